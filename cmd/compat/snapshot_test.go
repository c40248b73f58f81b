//go:build compat

package compat

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

// read is a GET request.
type read struct{ token, path string }

var (
	// Reading itself changes these.
	restlessFields = []string{"lastUsedAt", "lastUsedIp", "totalRequests", "last_used_at", "url_expires_at"}
	// A link may be spelled anew, so it is compared by what it leads to.
	linkFields = []string{"url", "thumbnailUrl", "originalUrl", "signed_url", "thumbnail_url"}
)

// snapshot is what a front answers to a tenant's reads.
type snapshot struct {
	values map[string]string // by request and place in the answer
	links  map[string]string // what each link leads to, as a hash
}

func takeSnapshot(r *rig.Rig, n *tenant) snapshot {
	s := snapshot{values: map[string]string{}, links: map[string]string{}}
	for _, read := range n.reads() {
		s.note(r, read.path+" ", "", apitest.Decode[any](r.Call(read.token, "GET", read.path, nil).Want(http.StatusOK)))
	}
	return s
}

func (s snapshot) note(r *rig.Rig, place, field string, value any) {
	switch value := value.(type) {
	case object:
		for name, member := range value {
			deadLink := value["trashTime"] != nil && slices.Contains(linkFields, name)
			if !deadLink && !slices.Contains(restlessFields, name) {
				s.note(r, place+"."+name, name, member)
			}
		}
	case []any:
		s.values[place] = fmt.Sprint("a list of ", len(value))
		for i, element := range value {
			s.note(r, fmt.Sprintf("%s[%d]", place, i), "", element)
		}
	default:
		s.values[place] = fmt.Sprintf("%#v", value)
		if link, _ := value.(string); slices.Contains(linkFields, field) && isOwnLink(r, link) {
			s.links[link] = hashOfLink(r, link)
			s.values[place] = s.links[link]
		}
	}
}

// requireKeptBy checks that today's front gives every value that a release's
// front gave. It may give more, and must serve the links that the release handed out.
func (s snapshot) requireKeptBy(t *testing.T, today *rig.Rig, n *tenant) {
	t.Helper()
	now := takeSnapshot(today, n)
	for place, value := range s.values {
		assert.Equal(t, value, now.values[place], place)
	}
	s.requireLinksServedBy(t, today)
}

func (s snapshot) requireLinksServedBy(t *testing.T, r *rig.Rig) {
	t.Helper()
	assert.NotEmpty(t, s.links)
	for link, hash := range s.links {
		assert.Equal(t, hash, hashOfLink(r, link), link)
	}
}

// publicURL is the base of every link: the address of the installation's first front.
func publicURL(r *rig.Rig) string {
	for _, setting := range r.Env {
		if url, ok := strings.CutPrefix(setting, "PICDOCK_URL="); ok {
			return url
		}
	}
	return r.URL
}

func isOwnLink(r *rig.Rig, link string) bool { return strings.HasPrefix(link, publicURL(r)+"/") }

// hashOfLink downloads a link from r's own front, as a load balancer might have it.
func hashOfLink(r *rig.Rig, link string) string {
	return fmt.Sprintf("a link to %x", sha256.Sum256(r.Download(strings.TrimPrefix(link, publicURL(r)))))
}
