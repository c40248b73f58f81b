package fetch

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestHeadersGoOnlyToTheirHost(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		host, asked, sent string
		want              bool
	}{
		{"*", "https://a.example/1", "https://a.example/2", true},
		{"*", "https://a.example/1", "https://b.example/1", false},
		{"*", "https://a.example/1", "https://cdn.a.example/1", false},
		{"*", "https://a.example/1", "https://a.example:8443/1", false},
		{"*", "https://a.example:8443/1", "http://a.example:8443/1", false},
		{"A.example", "https://a.example:8443/1", "https://a.example:8443/1", true},
		{"a.example", "https://b.example/1", "https://b.example/1", false},
		{"a.example", "https://a.example/1", "https://b.example/1", false},
		{"a.example", "https://a.example/1", "https://a.example:8443/1", false},
		{"a.example", "https://a.example:8443/1", "https://a.example/1", false},
		{"a.example", "https://a.example/1", "http://a.example/1", false},
		{"a.example", "http://a.example/1", "https://a.example/1", true},
		{"a.example", "https://b.example/1", "https://a.example/1", true},
		{"a.example:8443", "https://a.example:8443/1", "https://a.example:8443/1", true},
		{"a.example:8443", "https://a.example:8443/1", "https://a.example/1", false},
	} {
		header := http.Header{}
		Headers{tc.host: {"x-token": "secret"}}.addTo(header, mustParse(t, tc.sent), mustParse(t, tc.asked))
		assert.Equal(t, tc.want, header.Get("X-Token") == "secret", tc)
	}
}

func TestHeadersStopAtARedirect(t *testing.T) {
	t.Parallel()
	other := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Empty(t, r.Header.Get("X-Token")+r.Referer())
		sendPicture(w, r)
	})
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		assert.Equal(t, "secret https://shop.example/", r.Header.Get("X-Token")+" "+r.Referer())
		redirectTo(map[string]string{"/": "/next", "/next": other}[r.URL.Path])(w, r)
	})
	headers := Headers{"*": {"X-Token": "general", "Referer": "https://shop.example/"}, "127.0.0.1": {"X-Token": "secret"}}
	_, body, err := getWith(t, newClient(t, Options{}), server, Request{Headers: headers})
	require.NoError(t, err)
	assert.Equal(t, picture, body)
}

func TestBadHeadersAreRefusedWithoutQuoting(t *testing.T) {
	t.Parallel()
	for message, headers := range map[string]Headers{
		"should be a host": {"https://secret.example/": {"A": "1"}},
		"no valid name":    {"*": {"Bearer secret": ""}},
		"line break":       {"*": {"A": "secret\r\nB: 2"}},
		"says who it is":   {"*": {"user-agent": "secret"}},
		"manages it":       {"*": {"range": "secret"}},
		"twice":            {"*": {"a": "secret", "A": "secret"}},
		"over the limit":   {"*": {"A": strings.Repeat("secret", 6000)}},
	} {
		err := headers.Validate()
		require.ErrorContains(t, err, message)
		assert.NotContains(t, err.Error(), "secret")
	}
	assert.NoError(t, Headers{"*": {"Referer": "x"}, "cdn.example:8443": {"Authorization": "Bearer x"}}.Validate())
}
