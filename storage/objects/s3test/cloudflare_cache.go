package s3test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
)

// ZoneID names the one zone whose cache a fake Cloudflare purges.
const ZoneID = "9a7806061c88ada191ed06f989cc3dac"

var (
	badPurge      = answer{http.StatusBadRequest, 1012, "Request must contain one of purge_everything, files, tags, hosts or prefixes"}
	tooManyPurges = answer{http.StatusTooManyRequests, 1134, "Unable to purge, rate limit reached. Please wait and consider throttling your request speed"}
)

// Purged lists the URLs and prefixes that have been purged.
func (c *Cloudflare) Purged() []string {
	c.mu.Lock()
	defer c.mu.Unlock()
	return slices.Clone(c.purged)
}

// RefusePurges has the next few meet the rate limit.
func (c *Cloudflare) RefusePurges(count int) {
	c.mu.Lock()
	defer c.mu.Unlock()
	c.purgesToRefuse = count
}

// purge takes up to 100 whole URLs, or as many prefixes, which have no scheme and no query.
func (c *Cloudflare) purge(r *http.Request) answer {
	if c.purgesToRefuse > 0 {
		c.purgesToRefuse--
		return tooManyPurges
	}
	var request struct{ Files, Prefixes []string }
	if json.NewDecoder(r.Body).Decode(&request) != nil || (len(request.Files) == 0) == (len(request.Prefixes) == 0) ||
		len(request.Files)+len(request.Prefixes) > 100 ||
		slices.ContainsFunc(request.Files, func(file string) bool { return !strings.HasPrefix(file, "http") }) ||
		slices.ContainsFunc(request.Prefixes, func(prefix string) bool { return strings.Contains(prefix, "://") || strings.Contains(prefix, "?") }) {
		return badPurge
	}
	c.purged = slices.Concat(c.purged, request.Files, request.Prefixes)
	return answer{text: fmt.Sprintf(`{"id":%q}`, ZoneID)}
}
