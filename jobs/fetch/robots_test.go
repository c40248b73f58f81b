package fetch

import (
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestRobotRules(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct{ text, allowed, forbidden string }{
		{"User-agent: *\nDisallow: /a\nAllow: /a/b", "/a/b.jpg", "/a/c.jpg"},
		{"User-agent: *\nDisallow: /a\nAllow: /a\nDisallow: /b", "/a", "/b"},
		{"User-agent: *\nDisallow: /*.gif$", "/a.gif?x", "/x/a.gif.gif"},
		{"User-agent: *\nDisallow: /\n\nUser-agent: PicDock/1\nDisallow: /b", "/a", "/b"},
		{"User-agent: picdock\nDisallow: /a\nUser-agent: x\nDisallow: /c\nUser-agent: y\nUser-agent: picdock\nDisallow: /b", "/c", "/b"},
		{"\uFEFFuser-agent:* # all\rdisallow:\rdisallow: /caf%c3%a9/%7E", "/cafe", "/café/~a"},
	} {
		rules := parseRobots(tc.text)
		assert.True(t, rules.allow(tc.allowed), tc.text)
		assert.False(t, rules.allow(tc.forbidden), tc.text)
	}
}

func TestRobotsTag(t *testing.T) {
	t.Parallel()
	for tag, want := range map[string]bool{
		"noai": true, "nofollow, NoImageIndex": true, "picdock: noimageai": true, "max-snippet: 5, noindex": true,
		"nofollow": false, "googlebot: nofollow, noindex": false, "max-image-preview: none": false,
	} {
		assert.Equal(t, want, optsOut(http.Header{"X-Robots-Tag": {tag}}), tag)
	}
}

func TestRespectRobots(t *testing.T) {
	t.Parallel()
	var asked atomic.Int32
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/robots.txt":
			asked.Add(1)
			assert.Empty(t, r.Header.Get("X-Token"))
			_, _ = io.WriteString(w, "User-agent: *\nDisallow: /private\n"+strings.Repeat("#\n", maxRobotsBytes)+"Disallow: /\n")
			return
		case "/moved":
			redirectTo("/private")(w, r)
		case "/tagged":
			w.Header().Set("X-Robots-Tag", "noai")
		}
		sendPicture(w, r)
	})
	client := newClient(t, Options{MaxBytes: 100})
	polite := Request{RespectRobots: true, Headers: Headers{"*": {"X-Token": "secret"}}}
	for _, path := range []string{"/private", "/moved", "/tagged"} {
		requirePicture(t, client, server+path)
		_, _, err := getWith(t, client, server+path, polite)
		assert.False(t, requireFault(t, err, "opted_out").Transient)
	}
	_, _, err := getWith(t, client, server+"/public", polite)
	require.NoError(t, err)
	assert.EqualValues(t, 1, asked.Load())
}

func TestRobotsThatCannotBeRead(t *testing.T) {
	t.Parallel()
	status := func(code int) http.HandlerFunc {
		return func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(code) }
	}
	client, server := newClient(t, Options{}), serve(t, inTurn(status(503), status(404), sendPicture))
	_, _, err := getWith(t, client, server, Request{RespectRobots: true})
	assert.True(t, requireFault(t, err, "opted_out").Transient)
	_, body, err := getWith(t, client, server, Request{RespectRobots: true})
	require.NoError(t, err)
	assert.Equal(t, picture, body)
}
