package fetch

import (
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// No address in this test is dialled.
func TestGuardJudgesAddresses(t *testing.T) {
	t.Parallel()
	private := strings.FieldsSeq(`0.0.0.0 10.1.2.3 100.64.0.1 127.0.0.1 127.9.9.9 169.254.169.254 172.16.0.1 192.168.1.1
		198.18.0.1 224.0.0.1 255.255.255.255 :: ::1 ::ffff:127.0.0.1 ::ffff:10.0.0.1 ::10.0.0.1 fe80::1%eth0 fd00::1
		ff02::1 64:ff9b::10.0.0.1 2002:a00:1::`)
	for address := range private {
		assert.False(t, guard{}.admits(netip.MustParseAddr(address)), address)
	}
	for address := range strings.FieldsSeq("93.184.216.34 172.32.0.1 ::ffff:93.184.216.34 64:ff9b::93.184.216.34 2606:2800:220:1::1") {
		assert.True(t, guard{}.admits(netip.MustParseAddr(address)), address)
	}

	office := guard{allowed: []netip.Prefix{netip.MustParsePrefix("10.1.0.0/16"), netip.MustParsePrefix("fd00::/8")}}
	for address, want := range map[string]bool{"10.1.2.3": true, "::ffff:10.1.2.3": true, "fd00::1": true, "10.2.0.1": false, "::1": false} {
		assert.Equal(t, want, office.admits(netip.MustParseAddr(address)), address)
	}
}

func TestLoopbackIsBlockedHoweverItIsSpelled(t *testing.T) {
	t.Parallel()
	var requests atomic.Int32
	server := serve(t, func(http.ResponseWriter, *http.Request) { requests.Add(1) })
	client := New(Options{})
	for _, host := range []string{"127.0.0.1", "localhost", "LOCALHOST", "[::ffff:127.0.0.1]", "2130706433", "0x7f.1"} {
		u := mustParse(t, strings.Replace(server, "127.0.0.1", host, 1))
		_, err := client.Download(t.Context(), u, io.Discard, nil)
		fault := requireFault(t, err, "blocked_address")
		assert.Contains(t, fault.Message, "PICDOCK_ALLOW_NETS")
		assert.False(t, fault.Transient)

		_, err = client.Post(t.Context(), u, nil, nil)
		_ = requireFault(t, err, "blocked_address")
	}
	assert.Zero(t, requests.Load())
}

// serveInside starts a server that newClient's guard refuses, and fails the test if it is reached.
func serveInside(t *testing.T) string {
	listener, err := net.Listen("tcp", "127.0.0.2:0")
	if err != nil {
		t.Skip("this system has no second loopback address:", err)
	}
	inside := &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(func(http.ResponseWriter, *http.Request) {
		t.Error("the blocked server was reached")
	})}}
	inside.Start()
	t.Cleanup(inside.Close)
	return inside.URL
}

func TestRedirectInsideIsBlocked(t *testing.T) {
	t.Parallel()
	inside := serveInside(t)
	_, _, err := get(t, newClient(t, Options{}), serve(t, redirectTo(inside)))
	require.Equal(t, mustParse(t, inside).Host(), requireFault(t, err, "blocked_address").Host)
}
