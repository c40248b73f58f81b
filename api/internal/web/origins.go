package web

import (
	"net/url"
	"slices"
	"strings"

	"golang.org/x/net/idna"
)

const (
	anyPort       = ":*"
	longestOrigin = 300
)

// ParseOrigin spells a site as a browser's Origin header does. Its port may be *, for any.
func ParseOrigin(text string) (origin string, ok bool) {
	text, wild := strings.CutSuffix(strings.TrimSuffix(strings.TrimSpace(text), "/"), anyPort)
	site, err := url.Parse(text)
	if err != nil || len(text) > longestOrigin || (site.Scheme != "http" && site.Scheme != "https") ||
		!strings.EqualFold(text, site.Scheme+"://"+site.Host) || site.Hostname() == "" || (wild && site.Port() != "") {
		return "", false
	}
	host := strings.ToLower(site.Hostname())
	if strings.Contains(host, ":") {
		host = "[" + host + "]"
	} else if host, err = idna.Lookup.ToASCII(host); err != nil {
		return "", false
	}
	origin = site.Scheme + "://" + host
	switch port := site.Port(); {
	case wild:
		return origin + anyPort, true
	case port == "", site.Scheme == "http" && port == "80", site.Scheme == "https" && port == "443":
		return origin, true
	default:
		return origin + ":" + port, true
	}
}

// OriginEntries gives the entries of a list that would allow a request's Origin
// header: itself, and its host on any port. What is no site has none.
func OriginEntries(header string) []string {
	site, err := url.Parse(header)
	if origin, ok := ParseOrigin(header); err != nil || !ok || origin != header || strings.HasSuffix(header, anyPort) {
		return nil
	}
	return []string{header, strings.TrimSuffix(header, ":"+site.Port()) + anyPort}
}

// OriginListed reports whether a list from ParseOrigin allows a request's Origin header.
func OriginListed(list []string, header string) bool {
	return slices.ContainsFunc(OriginEntries(header), func(entry string) bool { return slices.Contains(list, entry) })
}
