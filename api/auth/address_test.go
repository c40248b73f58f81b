package auth

import (
	"net/http"
	"net/netip"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestForwardedAddressIsBelievedOnlyFromATrustedProxy(t *testing.T) {
	t.Parallel()
	guard := &Guard{cfg: Config{TrustedProxies: []netip.Prefix{netip.MustParsePrefix("10.0.0.0/8")}}}
	for name, test := range map[string]struct {
		peer      string
		forwarded []string
		want      string
	}{
		"an untrusted peer":        {"192.0.2.1:9", []string{"203.0.113.7"}, "192.0.2.1"},
		"a proxy":                  {"10.0.0.1:9", []string{"203.0.113.7"}, "203.0.113.7"},
		"a proxy's own request":    {"10.0.0.1:9", nil, "10.0.0.1"},
		"a client's own claim":     {"10.0.0.1:9", []string{"198.51.100.1, 203.0.113.7"}, "203.0.113.7"},
		"two proxies, two headers": {"10.0.0.1:9", []string{"198.51.100.1", "203.0.113.7,10.0.0.2"}, "203.0.113.7"},
		"a port":                   {"10.0.0.1:9", []string{"[2001:db8::1]:4711"}, "2001:db8::1"},
		"IPv4 within IPv6":         {"[::ffff:10.0.0.1]:9", []string{"::ffff:203.0.113.7"}, "203.0.113.7"},
		"a zone":                   {"[fe80::1%eth0]:9", nil, "fe80::1"},
		"no address":               {"10.0.0.1:9", []string{"203.0.113.7, unknown"}, "invalid IP"},
	} {
		r := &http.Request{RemoteAddr: test.peer, Header: http.Header{"X-Forwarded-For": test.forwarded}}
		require.Equal(t, test.want, guard.ClientAddr(r).String(), name)
	}
}
