package fetch

import (
	"cmp"
	"fmt"
	"strconv"
	"strings"
)

const (
	defaultHostLimit = 8

	// wikimediaLimit is what Wikimedia's robot policy allows for media.
	wikimediaLimit = 2
)

var wikimediaDomains = []string{
	"mediawiki.org", "wikibooks.org", "wikidata.org", "wikimedia.org", "wikinews.org", "wikipedia.org",
	"wikiquote.org", "wikisource.org", "wikiversity.org", "wikivoyage.org", "wiktionary.org",
}

// HostLimits says how many downloads may run at once against each host. The
// zero value gives 8, and 2 for Wikimedia's hosts.
type HostLimits struct {
	general int
	named   map[string]int // by "host" or "host:port"
}

// ParseHostLimits reads a setting such as "8", "8,cdn.example.com=32" or
// "cdn.example.com:8443=32".
func ParseHostLimits(setting string) (HostLimits, error) {
	limits := HostLimits{named: map[string]int{}}
	for entry := range strings.SplitSeq(setting, ",") {
		if entry = strings.TrimSpace(entry); entry == "" {
			continue
		}
		host, number, named := strings.Cut(entry, "=")
		if !named {
			number = entry
		}
		limit, err := strconv.Atoi(strings.TrimSpace(number))
		if err != nil || limit < 1 {
			return HostLimits{}, fmt.Errorf("%q should be N or host=N, where N is 1 or more, as in 8,cdn.example.com=32", entry)
		}
		if !named {
			if limits.general != 0 {
				return HostLimits{}, fmt.Errorf("%q is a second limit for all hosts; write host=N for a single host", entry)
			}
			limits.general = limit
			continue
		}
		host, port, err := parseHostPort(strings.TrimSpace(host))
		if err != nil {
			return HostLimits{}, fmt.Errorf("%q should start with a host or host:port, as in cdn.example.com=32", entry)
		}
		limits.named[strings.TrimSuffix(host+":"+port, ":")] = limit
	}
	return limits, nil
}

// For gives the limit of a URL.Host.
func (l HostLimits) For(host string) int {
	hostname := host
	if colon := strings.LastIndexByte(host, ':'); colon >= 0 {
		hostname = host[:colon]
	}
	if limit := cmp.Or(l.named[host], l.named[hostname]); limit != 0 {
		return limit
	}
	general := cmp.Or(l.general, defaultHostLimit)
	for _, domain := range wikimediaDomains {
		if hostname == domain || strings.HasSuffix(hostname, "."+domain) {
			return min(general, wikimediaLimit)
		}
	}
	return general
}
