package fetch

import (
	"cmp"
	"fmt"
	"math"
	"slices"
	"strconv"
	"strings"
)

const (
	defaultHostLimit = 8

	// wikimediaLimit is what Wikimedia's robot policy allows for media, over
	// all of its hosts together.
	wikimediaLimit = 2
	wikimediaLane  = "wikimedia.org:443"
	// wikimediaRate is one download's share, in bytes a second, of the policy's 25 Mbit/s.
	wikimediaRate = 25_000_000 / 8 / wikimediaLimit
)

var wikimediaDomains = []string{
	"mediawiki.org", "wikibooks.org", "wikidata.org", "wikimedia.org", "wikinews.org", "wikipedia.org",
	"wikiquote.org", "wikisource.org", "wikiversity.org", "wikivoyage.org", "wiktionary.org",
}

// Lane is the name that u's limits and health are kept under. It is Host,
// except that all of Wikimedia's hosts share one.
func (u *URL) Lane() string {
	if isWikimedia(u.hostname) {
		return wikimediaLane
	}
	return u.Host()
}

func isWikimedia(hostname string) bool {
	return slices.ContainsFunc(wikimediaDomains, func(domain string) bool { return inDomain(hostname, domain) })
}

func inDomain(hostname, domain string) bool {
	sub, ok := strings.CutSuffix(strings.TrimSuffix(hostname, "."), domain)
	return ok && (sub == "" || strings.HasSuffix(sub, "."))
}

// HostLimits says how many downloads may run at once against each host. The
// zero value gives 8, and 2 for Wikimedia's hosts.
type HostLimits struct{ setting perHost[int] }

// ParseHostLimits reads a setting such as "8", "8,cdn.example.com=32" or
// "cdn.example.com:8443=32".
func ParseHostLimits(setting string) (HostLimits, error) {
	limits, err := parsePerHost(setting, "1 or more, as in 8,cdn.example.com=32", func(text string) (int, bool) {
		limit, err := strconv.Atoi(text)
		return limit, err == nil && limit >= 1
	})
	return HostLimits{limits}, err
}

// For gives the limit of a URL.Lane or a URL.Host.
func (l HostLimits) For(lane string) int {
	if limit := l.setting.namedFor(lane); limit != 0 {
		return limit
	}
	general := cmp.Or(l.setting.general, defaultHostLimit)
	if isWikimedia(withoutPort(lane)) {
		return min(general, wikimediaLimit)
	}
	return general
}

// HostRates says how many requests a second each host may get. The zero value
// sets no rate.
type HostRates struct{ setting perHost[float64] }

// ParseHostRates reads a setting such as "5" or "5,slow.example.com=0.5".
func ParseHostRates(setting string) (HostRates, error) {
	rates, err := parsePerHost(setting, "requests a second, 0.001 or more, as in 5,slow.example.com=0.5", func(text string) (float64, bool) {
		rate, err := strconv.ParseFloat(text, 64)
		return rate, err == nil && rate >= 0.001 && !math.IsInf(rate, 0)
	})
	return HostRates{rates}, err
}

// For gives the requests a second of a URL.Lane, or zero if it has no rate.
func (r HostRates) For(lane string) float64 {
	return cmp.Or(r.setting.namedFor(lane), r.setting.general)
}

// perHost is a setting with a number for all hosts and numbers for single ones.
// Zero stands for none.
type perHost[N int | float64] struct {
	general N
	named   map[string]N // by "host" or "host:port"
	// wikimedia is the lowest number that one of Wikimedia's hosts was given.
	wikimedia N
}

func parsePerHost[N int | float64](setting, hint string, parseNumber func(string) (N, bool)) (perHost[N], error) {
	parsed := perHost[N]{named: map[string]N{}}
	for entry := range strings.SplitSeq(setting, ",") {
		if entry = strings.TrimSpace(entry); entry == "" {
			continue
		}
		host, text, named := strings.Cut(entry, "=")
		if !named {
			text = entry
		}
		number, ok := parseNumber(strings.TrimSpace(text))
		if !ok {
			return perHost[N]{}, fmt.Errorf("%q should be N or host=N, where N is %s", entry, hint)
		}
		if !named {
			if parsed.general != 0 {
				return perHost[N]{}, fmt.Errorf("%q is a second limit for all hosts; write host=N for a single host", entry)
			}
			parsed.general = number
			continue
		}
		host, port, err := parseHostPort(strings.TrimSpace(host))
		if err != nil {
			return perHost[N]{}, fmt.Errorf("%q should start with a host or host:port, as in cdn.example.com=32", entry)
		}
		parsed.named[strings.TrimSuffix(host+":"+port, ":")] = number
		if isWikimedia(host) {
			parsed.wikimedia = min(cmp.Or(parsed.wikimedia, number), number)
		}
	}
	return parsed, nil
}

func (p perHost[N]) namedFor(lane string) N {
	if lane == wikimediaLane {
		return p.wikimedia
	}
	return cmp.Or(p.named[lane], p.named[withoutPort(lane)])
}

func withoutPort(host string) string {
	if colon := strings.LastIndexByte(host, ':'); colon >= 0 {
		return host[:colon]
	}
	return host
}
