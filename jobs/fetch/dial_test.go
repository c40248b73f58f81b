package fetch

import (
	"context"
	"net"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
)

// resolveTo makes every name stand for addresses, and counts the lookups.
func resolveTo(client *Client, addresses ...string) *atomic.Int32 {
	var lookups atomic.Int32
	client.dialer.lookup = func(context.Context, string, string) (addrs []netip.Addr, err error) {
		lookups.Add(1)
		for _, address := range addresses {
			addrs = append(addrs, netip.MustParseAddr(address))
		}
		if addrs == nil {
			err = &net.DNSError{IsNotFound: true}
		}
		return addrs, err
	}
	return &lookups
}

func byName(server string) string {
	return strings.NewReplacer("127.0.0.1", "cdn.test", "127.0.0.2", "cdn.test").Replace(server)
}

func TestNameIsLookedUpOnceAndJudgedAtEachDial(t *testing.T) {
	t.Parallel()
	inside := serveInside(t)
	client := newClient(t, Options{})
	lookups := resolveTo(client, "127.0.0.2", "127.0.0.1")
	requirePicture(t, client, byName(serve(t, sendPicture)))

	_, _, err := get(t, client, byName(inside))
	assert.Equal(t, HostRefused, requireFault(t, err, "unreachable").Verdict, "only the admitted address is dialled")
	assert.EqualValues(t, 1, lookups.Load())
}

func TestMissingNameIsRemembered(t *testing.T) {
	t.Parallel()
	client := newClient(t, Options{})
	lookups := resolveTo(client)
	for range 2 {
		_, _, err := get(t, client, "http://cdn.test/")
		assert.Equal(t, "there is no host named cdn.test", requireFault(t, err, "unreachable").Message)
	}
	assert.EqualValues(t, 1, lookups.Load())
}

func TestDeadAddressIsPassedOver(t *testing.T) {
	t.Parallel()
	client := newClient(t, Options{})
	client.dialer.guard.allowed = []netip.Prefix{netip.MustParsePrefix("127.0.0.0/8")}
	resolveTo(client, "127.0.0.3", "127.0.0.1")
	requirePicture(t, client, byName(serve(t, sendPicture)))
}

func TestCacheKeepsToItsBudget(t *testing.T) {
	t.Parallel()
	c := newCache[int](10 * (entryOverhead + 101))
	for n := range 100 {
		c.put(string(rune(n%50)), n, 100, time.Hour)
	}
	assert.Len(t, c.entries, 10)
	last, _ := c.get(string(rune(49)))
	assert.Equal(t, 99, last)

	c.put("a", 1, 100, -time.Second)
	_, ok := c.get("a")
	assert.False(t, ok)
}
