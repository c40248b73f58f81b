package fetch

import (
	"bytes"
	"io"
	"net/http"
	"net/http/httptest"
	"net/netip"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

const picture = "the bytes of a picture"

// newClient returns a client that may reach 127.0.0.1 and no other private address.
func newClient(t testing.TB, opts Options) *Client {
	opts.AllowNets = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	client := New(opts)
	t.Cleanup(client.downloads.preferred.CloseIdleConnections)
	t.Cleanup(client.downloads.http1.CloseIdleConnections)
	t.Cleanup(client.webhooks.CloseIdleConnections)
	return client
}

func serve(t testing.TB, handler http.HandlerFunc) string {
	server := httptest.NewServer(handler)
	t.Cleanup(server.Close)
	return server.URL
}

func sendPicture(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, picture) }

func staySilent(_ http.ResponseWriter, r *http.Request) {
	_, _ = io.Copy(io.Discard, r.Body)
	<-r.Context().Done()
}

func redirectTo(location string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", location)
		w.WriteHeader(http.StatusFound)
	}
}

// buffer is a Destination in memory.
type buffer struct{ bytes.Buffer }

func (b *buffer) Reset() error {
	b.Buffer.Reset()
	return nil
}

func get(t *testing.T, client *Client, link string) (Result, string, error) {
	t.Helper()
	return getWith(t, client, link, Request{})
}

func getWith(t *testing.T, client *Client, link string, req Request) (Result, string, error) {
	t.Helper()
	req.URL = mustParseLink(t, link)
	var body buffer
	result, err := client.Fetch(t.Context(), req, &body)
	return result, body.String(), err
}

// requirePicture fetches link, which must give the picture.
func requirePicture(t *testing.T, client *Client, link string) Result {
	t.Helper()
	result, body, err := get(t, client, link)
	require.NoError(t, err)
	require.Equal(t, picture, body)
	return result
}

func requireFault(t *testing.T, err error, code string) *Error {
	t.Helper()
	var fault *Error
	require.ErrorAs(t, err, &fault)
	require.Equal(t, code, fault.Code, fault.Message)
	return fault
}

func TestPostSendsHeadersAndBody(t *testing.T) {
	t.Parallel()
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		body, _ := io.ReadAll(r.Body)
		user, password, _ := r.BasicAuth()
		assert.Equal(t, []string{"POST", `{"a":1}`, "msg_1", "picdock/1", "me:secret"},
			[]string{r.Method, string(body), r.Header.Get("Webhook-Id"), r.UserAgent(), user + ":" + password})
		w.Header().Set("Retry-After", "30")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	u := mustParse(t, strings.Replace(server, "//", "//me:secret@", 1))
	reply, err := newClient(t, Options{UserAgent: "picdock/1"}).Post(t.Context(), u, http.Header{"webhook-id": {"msg_1"}}, []byte(`{"a":1}`))
	require.NoError(t, err)
	assert.Equal(t, Reply{Status: http.StatusTooManyRequests, RetryAfter: 30 * time.Second}, reply)
}

func TestPostFollowsNoRedirect(t *testing.T) {
	t.Parallel()
	target := serve(t, sendPicture)
	server := serve(t, redirectTo(target))
	reply, err := newClient(t, Options{}).Post(t.Context(), mustParse(t, server), nil, nil)
	require.NoError(t, err)
	assert.Equal(t, Reply{Status: http.StatusFound, Location: target}, reply)
}

func TestPostGivesUpOnSilence(t *testing.T) {
	t.Parallel()
	client := newClient(t, Options{})
	client.postTimeout = 50 * time.Millisecond
	_, err := client.Post(t.Context(), mustParse(t, serve(t, staySilent)), nil, []byte("{}"))
	assert.True(t, requireFault(t, err, "timeout").Transient)
}
