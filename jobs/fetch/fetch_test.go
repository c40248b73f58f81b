package fetch

import (
	"fmt"
	"io"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/internal/origintest"
)

func TestKnownVersionIsNotDownloaded(t *testing.T) {
	t.Parallel()
	client := newClient(t, Options{})
	target := serve(t, origintest.Versioned(`"v1"`, []byte(picture))) + "/real.jpg"
	link := serve(t, redirectTo(target))
	first := requirePicture(t, client, link)

	again, body, err := getWith(t, client, link, Request{Known: first.Validators})
	require.NoError(t, err)
	assert.Empty(t, body)
	assert.Equal(t, Result{Name: "real.jpg", NotModified: true, Validators: Validators{ETag: `"v1"`}, FinalURL: target}, again)

	changed, body, err := getWith(t, client, link, Request{Known: Validators{ETag: `"v0"`}})
	require.NoError(t, err)
	assert.Equal(t, picture, body)
	assert.Equal(t, first, changed)
}

func TestDateIsAConditionOnlyWithoutARedirect(t *testing.T) {
	t.Parallel()
	client := newClient(t, Options{})
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		http.ServeContent(w, r, "", time.Unix(1e9, 0), strings.NewReader(picture))
	})
	known := Request{Known: requirePicture(t, client, server).Validators}
	for link, want := range map[string]bool{server: true, serve(t, redirectTo(server)): false} {
		result, _, err := getWith(t, client, link, known)
		require.NoError(t, err)
		assert.Equal(t, want, result.NotModified)
	}
}

func TestVerdicts(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		query, answer string
		want          Error
	}{
		{"", "200 OK", Error{Code: "not_an_image", Message: "200 with an empty file", Transient: true}},
		{"", "202 Accepted", Error{Code: "not_an_image", Message: "202 with an empty file", Transient: true}},
		{"", "304 Not Modified", Error{Code: "http_status", HTTPStatus: 304}},
		{"", "404 Not Found", Error{Code: "http_status", HTTPStatus: 404}},
		{"", "403 Forbidden", Error{Code: "http_status", HTTPStatus: 403, Verdict: HostForbidden}},
		{"?Expires=9000000000", "403 Forbidden", Error{Code: "http_status", HTTPStatus: 403, Verdict: HostForbidden}},
		{"?Expires=1600000000", "403 Forbidden", Error{Code: "http_status", Message: "expired at 2020-09-13 12:26:40 UTC", HTTPStatus: 403}},
		{"", "403 Forbidden\r\ncf-mitigated: challenge", Error{Code: "http_status", Message: "challenges bots", HTTPStatus: 403, Verdict: HostChallenged}},
		{"", "202 Accepted\r\nx-amzn-waf-action: challenge", Error{Code: "http_status", Message: "challenges bots", HTTPStatus: 202, Verdict: HostChallenged}},
		{"", "502 Bad Gateway", Error{Code: "http_status", HTTPStatus: 502, Transient: true, Verdict: HostFailing}},
		{"", "503 Busy\r\nRetry-After: 3", Error{Code: "http_status", HTTPStatus: 503, Transient: true, Verdict: HostThrottled, RetryAfter: 3 * time.Second}},
		{"", "429 Slow Down", Error{Code: "http_status", HTTPStatus: 429, Transient: true, Verdict: HostThrottled}},
	} {
		client := newClient(t, Options{})
		link := serve(t, origintest.Raw("HTTP/1.1 "+tc.answer+"\r\nConnection: close\r\nContent-Length: 0\r\n\r\n")) + "/a.jpg" + tc.query
		_, _, err := get(t, client, link)
		got := *requireFault(t, err, tc.want.Code)
		assert.Contains(t, got.Message, tc.want.Message)
		got.Message, got.Host, got.Pause = tc.want.Message, "", 0
		assert.Equal(t, tc.want, got, tc.answer)

		if tc.want.HTTPStatus != 0 {
			assert.Equal(t, err, client.Probe(t.Context(), Request{URL: mustParse(t, link)}))
		}
	}
}

func TestProbeDoesNotWaitForTheBody(t *testing.T) {
	t.Parallel()
	server := serve(t, sendForever("", picture, "more", time.Millisecond))
	assert.NoError(t, newClient(t, Options{}).Probe(t.Context(), Request{URL: mustParse(t, server)}))
}

func TestLaterTriesWaitLonger(t *testing.T) {
	t.Parallel()
	const stall = 500 * time.Millisecond
	client := newClient(t, Options{StallTimeout: stall})
	_, _, err := get(t, client, serve(t, staySilent))
	assert.Contains(t, requireFault(t, err, "timeout").Message, "within 500ms")

	late := serve(t, func(w http.ResponseWriter, r *http.Request) {
		time.Sleep(stall + time.Millisecond)
		sendPicture(w, r)
	})
	result, _, err := getWith(t, client, late, Request{Try: 2})
	require.NoError(t, err)
	assert.True(t, result.Slow)
}

func TestHashInAFileName(t *testing.T) {
	t.Parallel()
	var requests atomic.Int32
	server := serve(t, func(w http.ResponseWriter, r *http.Request) {
		if requests.Add(1); r.URL.Path != "/Cup #1.jpg" {
			w.WriteHeader(http.StatusNotFound)
		}
		sendPicture(w, r)
	})
	client := newClient(t, Options{})
	assert.Equal(t, "Cup #1.jpg", requirePicture(t, client, server+"/Cup #1.jpg").Name)
	assert.EqualValues(t, 2, requests.Swap(0))

	_, _, err := get(t, client, server+"/gone.jpg#top")
	assert.Equal(t, 404, requireFault(t, err, "http_status").HTTPStatus)
	assert.EqualValues(t, 1, requests.Load(), "an ordinary fragment gets no second request")
}

func TestPageNamesItsPicture(t *testing.T) {
	t.Parallel()
	client := newClient(t, Options{})
	const page = "\uFEFF\n<!DOCTYPE html><head><meta content='/p.jpg?a=1&amp;b=2' property=og:image></head>"
	server := serve(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = io.WriteString(w, page) })
	_, _, err := get(t, client, server)
	assert.Contains(t, requireFault(t, err, "not_an_image").Message, fmt.Sprintf("og:image is %s/p.jpg?a=1&b=2", server))

	_, body, err := getWith(t, client, server, Request{Document: true})
	require.NoError(t, err)
	assert.Equal(t, page, body)
}

func TestRedirectToAPlaceholder(t *testing.T) {
	t.Parallel()
	_, _, err := get(t, newClient(t, Options{}), serve(t, redirectTo(serve(t, sendPicture)+"/removed.png"))+"/cat.jpg")
	assert.False(t, requireFault(t, err, "removed").Transient)

	cat := mustParse(t, "https://shop.example/cat.jpg")
	for name, want := range map[string]bool{
		"removed.png": true, "photo_unavailable_l.png": true, "image-not-found.jpg": true, "NoImage_300x300.gif": true,
		"shop_removed.png": true, "error404.png": true,
		"cat.jpg": false, "background-removed.png": false, "missing-you.jpg": false, "12404.jpg": false, "": false,
	} {
		assert.Equal(t, want, saysRemoved(mustParse(t, "https://shop.example/"+name), cat), name)
	}
	assert.False(t, saysRemoved(mustParse(t, "https://cdn.example/removed.png"), mustParse(t, "https://shop.example/removed.png")))
}

func TestBodyWithoutALengthIsMarked(t *testing.T) {
	t.Parallel()
	assert.True(t, requirePicture(t, newClient(t, Options{}), serve(t, origintest.Raw("HTTP/1.0 200 OK\r\n\r\n"+picture))).Unframed)
}
