package fetch

import (
	"errors"
	"fmt"
	"log/slog"
	"net/http"
	"slices"
	"strings"

	"golang.org/x/net/http/httpguts"
)

const (
	ownHost = "*"

	maxHeaderHosts = 100
	maxHeaderBytes = 32 << 10
)

// reservedHeaders belong to the connection, or to how picdock asks for a file.
var reservedHeaders = []string{
	"Accept-Encoding", "Connection", "Content-Length", "Expect", "Host", "If-Match", "If-Modified-Since", "If-None-Match",
	"If-Range", "If-Unmodified-Since", "Keep-Alive", "Proxy-Authenticate", "Proxy-Authorization", "Proxy-Connection",
	"Range", "Te", "Trailer", "Transfer-Encoding", "Upgrade",
}

// Headers are a batch's own request headers, by host and then by name. A host
// is "name", "name:port", or "*" for the host of the URL that was asked for.
type Headers map[string]map[string]string

// LogValue keeps the headers, which may be tokens, out of logs.
func (Headers) LogValue() slog.Value { return slog.StringValue("[hidden]") }

// Validate reports what cannot be sent. Its error never quotes a value, or a
// malformed name, which may be a value in the wrong place.
func (h Headers) Validate() error {
	if len(h) > maxHeaderHosts {
		return fmt.Errorf("headers can name at most %d hosts", maxHeaderHosts)
	}
	size := 0
	for host, fields := range h {
		if _, _, err := parseHostPort(host); err != nil && host != ownHost {
			return errors.New(`each key of headers should be a host such as "cdn.example.com", a host:port, or "*" for each URL's own host`)
		}
		seen := map[string]bool{}
		for name, value := range fields {
			if size += len(name) + len(value) + len(": \r\n"); size > maxHeaderBytes {
				return fmt.Errorf("headers are over the limit of %d bytes", maxHeaderBytes)
			}
			if !httpguts.ValidHeaderFieldName(name) {
				return fmt.Errorf("a header for %s has no valid name; a name has no spaces or colons, as in Referer or X-Api-Key", host)
			}
			name = http.CanonicalHeaderKey(name)
			switch {
			case name == "User-Agent":
				return errors.New("the header User-Agent cannot be set: picdock always says who it is, and PICDOCK_CONTACT adds your address")
			case slices.Contains(reservedHeaders, name):
				return fmt.Errorf("the header %s cannot be set: picdock manages it", name)
			case !httpguts.ValidHeaderFieldValue(value):
				return fmt.Errorf("the header %s for %s has a line break or a control character", name, host)
			case seen[name]:
				return fmt.Errorf("the header %s is given twice for %s", name, host)
			}
			seen[name] = true
		}
	}
	return nil
}

// addTo sets the headers that are meant for u, which is asked or a redirect
// from it. The more exactly a host is named, the later its headers are set.
func (h Headers) addTo(header http.Header, u, asked *URL) {
	if len(h) == 0 || asked.scheme == "https" && u.scheme == "http" {
		return
	}
	own := u.Host() == asked.Host()
	var byRank [3]map[string]string
	if own {
		byRank[0] = h[ownHost]
	}
	for host, fields := range h {
		hostname, port, err := parseHostPort(host)
		switch {
		case err != nil || hostname != u.hostname:
		case port == u.port:
			byRank[2] = fields
		case port == "" && (own || u.hasDefaultPort() && (u.hostname != asked.hostname || asked.hasDefaultPort())):
			byRank[1] = fields
		}
	}
	for _, fields := range byRank {
		for name, value := range fields {
			header.Set(name, strings.TrimSpace(value))
		}
	}
}
