package fetch

import (
	"crypto/x509"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/internal/origintest"
)

func newTrustingClient(t testing.TB, authority *origintest.Authority, opts Options) *Client {
	client := newClient(t, opts)
	client.downloads.roots = x509.NewCertPool()
	client.downloads.roots.AddCert(authority.Root)
	return client
}

func TestTLSThatCurlAccepts(t *testing.T) {
	t.Parallel()
	authority := origintest.NewAuthority(t)
	client := newTrustingClient(t, authority, Options{})
	requirePicture(t, client, authority.Serve(origintest.Flaws{RSAKeyExchange: true}, sendPicture))
	requirePicture(t, client, authority.ServeRenegotiating([]byte(picture)))
}

func TestTLSFaultsAreNamedAndFinal(t *testing.T) {
	t.Parallel()
	authority, stranger := origintest.NewAuthority(t), origintest.NewAuthority(t)
	client := newTrustingClient(t, authority, Options{})
	unreached := func(http.ResponseWriter, *http.Request) { t.Error("a request was sent over bad TLS") }
	issuer := serve(t, authority.ServeIntermediate)
	for _, tc := range []struct{ server, message string }{
		{authority.Serve(origintest.Flaws{Expired: true}, unreached), "expired on 2021-02-03"},
		{authority.Serve(origintest.Flaws{WrongName: true}, unreached), "is for another name"},
		{authority.Serve(origintest.Flaws{WrongName: true, IssuerOnlyAt: issuer}, unreached), "is for another name"},
		{authority.Serve(origintest.Flaws{TLS10: true}, unreached), "only TLS 1.0 or 1.1"},
		{stranger.Serve(origintest.Flaws{}, unreached), "untrusted issuer"},
		{stranger.Serve(origintest.Flaws{IssuerOnlyAt: serve(t, stranger.ServeIntermediate)}, unreached), "untrusted issuer"},
		{authority.Serve(origintest.Flaws{IssuerOnlyAt: serve(t, http.NotFound)}, unreached), "lacks its issuer"},
	} {
		_, _, err := get(t, client, tc.server)
		fault := requireFault(t, err, "unreachable")
		assert.Contains(t, fault.Message, tc.message)
		assert.False(t, fault.Transient, tc.message)
		assert.Equal(t, HostNotAsked, fault.Verdict)
	}
}

func TestMissingIssuerIsFetchedOnceThroughTheGuard(t *testing.T) {
	t.Parallel()
	authority := origintest.NewAuthority(t)
	var requests atomic.Int32
	issuer := serve(t, func(w http.ResponseWriter, r *http.Request) {
		requests.Add(1)
		authority.ServeIntermediate(w, r)
	})
	client := newTrustingClient(t, authority, Options{})
	for range 2 {
		requirePicture(t, client, authority.Serve(origintest.Flaws{IssuerOnlyAt: issuer}, sendPicture))
	}
	assert.EqualValues(t, 1, requests.Swap(0))

	inside := serveInside(t)
	for _, address := range []string{inside, serve(t, redirectTo(inside))} {
		_, _, err := get(t, client, authority.Serve(origintest.Flaws{IssuerOnlyAt: address}, sendPicture))
		assert.Contains(t, requireFault(t, err, "unreachable").Message, "lacks its issuer")
	}
}

func TestHTTP1AfterHTTP2Fails(t *testing.T) {
	t.Parallel()
	authority := origintest.NewAuthority(t)
	for name, overHTTP2 := range map[string]http.HandlerFunc{
		"at once":     origintest.ResetHTTP2(sendPicture),
		"in the body": origintest.BreakAfter(5, sendPicture),
	} {
		var streams atomic.Int32
		server := authority.Serve(origintest.Flaws{}, func(w http.ResponseWriter, r *http.Request) {
			if r.ProtoMajor == 2 {
				streams.Add(1)
				overHTTP2(w, r)
			}
			sendPicture(w, r)
		})
		client := newTrustingClient(t, authority, Options{})
		requirePicture(t, client, server)
		requirePicture(t, client, server)
		assert.EqualValues(t, 1, streams.Load(), name)
	}
}

func TestSloppyHeaders(t *testing.T) {
	t.Parallel()
	client := newClient(t, Options{})
	for _, lines := range []string{
		"no colon here", "Bad Name: 1", ": no name", "Name : spaced", " folded onto nothing", "Name: a\x01b", "A: 1\r\n\tfolded",
		"Content-Length: 22, 22", "Content-Length: many", "Transfer-Encoding: identity", "Long: " + strings.Repeat("x", 70_000),
	} {
		requirePicture(t, client, serve(t, origintest.Raw("HTTP/1.1 200 OK\r\n"+lines+"\r\nConnection: close\r\n\r\n"+picture)))
	}
	requirePicture(t, client, serve(t, origintest.Raw("\r\nHTTP/1.1 103 Early Hints\nLink: x\n\nHTTP/1.1 200 OK\nodd\n\n"+picture)))

	_, _, err := get(t, client, serve(t, origintest.Raw("HTTP/1.1 200 OK\r\nContent-Length: 5, 22\r\n\r\n"+picture)))
	_ = requireFault(t, err, "unreachable")
}

// BenchmarkFetch counts the server's work too, which runs in the same process.
func BenchmarkFetch(b *testing.B) {
	file := []byte(strings.Repeat("x", 100_000))
	send := func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Content-Length", "100000")
		_, _ = w.Write(file)
	}
	authority := origintest.NewAuthority(b)
	for name, server := range map[string]string{"http": serve(b, send), "h2": authority.Serve(origintest.Flaws{}, send)} {
		b.Run(name, func(b *testing.B) {
			client := newTrustingClient(b, authority, Options{})
			u, err := Parse(server)
			require.NoError(b, err)
			var body buffer
			b.ReportAllocs()
			for b.Loop() {
				body.Buffer.Reset()
				_, err := client.Fetch(b.Context(), Request{URL: u}, &body)
				require.NoError(b, err)
			}
		})
	}
}
