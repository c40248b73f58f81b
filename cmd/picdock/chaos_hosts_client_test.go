//go:build chaos

package main

import (
	"fmt"
	"io"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/andybalholm/brotli"
	"github.com/klauspost/compress/zstd"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/internal/origintest"
	"github.com/picdock/picdock/storage/ingest"
)

const originToken = "a-token-for-one-origin"

// clientCases are the hosts that a good HTTP client copes with.
var clientCases = []hostCase{
	{"a Referer and a token", needsHeaders},
	{"dead URLs redirect to one picture", placeholders},
	{"downloads break at 90%", breaksAt90},
	{"the file changes while it is resumed", changesInMidDownload},
	{"no length, and cut short once", servedAfter(func(w http.ResponseWriter, r *http.Request) {
		file := requested(r)
		origintest.Raw("HTTP/1.1 200 OK\r\nConnection: close\r\n\r\n"+string(file[:len(file)*3/4]))(w, r)
	})},
	{"an empty 200 once", servedAfter(answer(200))},
	{"an empty 202 once", servedAfter(answer(202))},
	{"a list is sent again", sentAgain},
	{"links copied from pages", copiedLinks},
	{"a page", func(t *trial) {
		host := t.always(origintest.Raw("HTTP/1.1 200 OK\r\n\r\n<!doctype html><meta property=og:image content=/real.jpg>"))
		t.ingest(host.URL+"/page").allFail("not_an_image", host.URL+"/real.jpg")
	}},
	{"RSA key exchange", overTLS(origintest.Flaws{RSAKeyExchange: true}, apitest.ServeFile)},
	{"HTTP/2 resets", overTLS(origintest.Flaws{}, origintest.ResetHTTP2(apitest.ServeFile))},
	{"a missing intermediate", func(t *trial) {
		overTLS(origintest.Flaws{IssuerOnlyAt: t.always(t.authority.ServeIntermediate).URL}, apitest.ServeFile)(t)
	}},
	{"a renegotiation", func(t *trial) { t.ingest(t.authority.ServeRenegotiating(apitest.File(1))).allStored() }},
	{"an expired certificate", badTLS(origintest.Flaws{Expired: true}, "expired on")},
	{"a wrong name", badTLS(origintest.Flaws{WrongName: true}, "another name")},
	{"TLS 1.0", badTLS(origintest.Flaws{TLS10: true}, "TLS 1.0")},
	{"a header with no colon", servedBy(func(w http.ResponseWriter, r *http.Request) {
		origintest.Raw(fmt.Sprintf("HTTP/1.1 200 OK\r\nno colon\r\nConnection: close\r\n\r\n%s", requested(r)))(w, r)
	})},
	{"Brotli", servedBy(encoded("br", func(w io.Writer) io.WriteCloser { return brotli.NewWriter(w) }))},
	{"Zstandard", servedBy(encoded("zstd", func(w io.Writer) io.WriteCloser {
		encoder, _ := zstd.NewWriter(w)
		return encoder
	}))},
	{"signed links", signedLinks},
}

func requested(r *http.Request) []byte { return apitest.File(apitest.FileNumber(r)) }

// requireFiles checks that the pictures have the very bytes that their URLs name.
func (r results) requireFiles() {
	for _, item := range r.allStored().items {
		number, err := strconv.Atoi(strings.TrimSuffix(item.URL[strings.LastIndexByte(item.URL, '/')+1:], ".jpg"))
		require.NoError(r.t, err)
		require.True(r.t, slices.Equal(apitest.File(number), r.t.app.Download(r.t.app.Picture(r.t.key, item.PictureID).OriginalURL)), item.URL)
	}
}

func servedBy(handler http.HandlerFunc) func(*trial) {
	return func(t *trial) { t.ingest(t.urls(t.always(handler).URL, 10)...).requireFiles() }
}

// servedAfter gives each URL's first request to first.
func servedAfter(first http.HandlerFunc) func(*trial) {
	var asked sync.Map
	return servedBy(func(w http.ResponseWriter, r *http.Request) {
		if _, again := asked.LoadOrStore(r.URL.Path, true); again {
			apitest.ServeFile(w, r)
		} else {
			first(w, r)
		}
	})
}

func encoded(encoding string, newWriter func(io.Writer) io.WriteCloser) http.HandlerFunc {
	return func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Encoding", encoding)
		body := newWriter(w)
		_, _ = body.Write(requested(r))
		body.Close()
	}
}

func overTLS(flaws origintest.Flaws, handler http.HandlerFunc) func(*trial) {
	return func(t *trial) { t.ingest(t.urls(t.authority.Serve(flaws, handler), 10)...).requireFiles() }
}

func badTLS(flaws origintest.Flaws, message string) func(*trial) {
	return func(t *trial) {
		r := t.ingest(t.urls(t.authority.Serve(flaws, apitest.ServeFile), 10)...).allFail("unreachable", message)
		assert.NotContains(t, r.items[0].Message, "tried")
	}
}

func needsHeaders(t *trial) {
	other := t.watch(func(r *http.Request, _ time.Duration, _ []visit) refusal {
		assert.Empty(t, r.Referer()+r.Header.Get("Authorization"))
		return nil
	})
	host := t.watch(func(r *http.Request, _ time.Duration, _ []visit) refusal {
		switch {
		case r.Referer() == "":
			return answer(403)
		case r.Header.Get("Authorization") != originToken:
			return answer(401)
		}
		return when(place(r)%2 == 0, answer(302, "Location", other.URL+r.URL.Path))
	})
	urls := t.urls(host.URL, 20)
	t.ingest(urls...).allFail("http_status", "403")
	_, finish := t.start(apitest.Object{"urlList": urls, "headers": apitest.Object{
		"*": apitest.Object{"Referer": "https://shop.example/"}, host.name(): apitest.Object{"Authorization": originToken},
	}})
	finish().allStored()
	assert.Equal(t, 10, other.Requests())
}

func placeholders(t *trial) {
	host := t.watch(func(r *http.Request, _ time.Duration, _ []visit) refusal {
		if place(r) < 0 {
			return origintest.Versioned(`"1"`, apitest.File(2))
		}
		return answer(302, "Location", []string{"/removed.png", "/logo.png"}[place(r)/20])
	})
	urls := t.urls(host.URL, 40)
	t.ingest(urls[:20]...).allFail("removed", "gone")
	r := t.ingest(urls[20:]...)
	diagnostics := apitest.Data[ingest.Diagnostics](t.app.Call(t.key, "GET", "/api/admin/batches/"+r.batchID+"/diagnostics", nil))
	require.Len(t, diagnostics.CommonFiles, 1)
	assert.Equal(t, 20, diagnostics.CommonFiles[0].Count)
}

func breakAt90(etag string, file []byte) http.HandlerFunc {
	return origintest.BreakAfter(len(file)*9/10, origintest.Versioned(etag, file))
}

func breaksAt90(t *trial) {
	host := t.always(func(w http.ResponseWriter, r *http.Request) { breakAt90(`"1"`, requested(r))(w, r) })
	t.ingest(t.urls(host.URL, 20)...).requireFiles()
	assert.Equal(t, 40, host.Requests())
}

func changesInMidDownload(t *trial) {
	host := t.watch(func(r *http.Request, _ time.Duration, earlier []visit) refusal {
		if len(earlier) == 0 {
			return breakAt90(`"1"`, make([]byte, len(requested(r))))
		}
		return origintest.Versioned(`"2"`, requested(r))
	})
	t.ingest(t.urls(host.URL, 1)...).requireFiles()
}

func sentAgain(t *trial) {
	var bodies atomic.Int32
	host := t.always(func(w http.ResponseWriter, r *http.Request) {
		origintest.Versioned(strconv.Quote(r.URL.Path), requested(r))(w, r)
		if w.Header().Get("Content-Length") != "" {
			bodies.Add(1)
		}
	})
	urls := t.urls(host.URL, 50)
	first := t.ingest(urls...).allStored()
	for i, item := range t.ingest(urls...).items {
		require.Equal(t, []string{"already stored", first.items[i].PictureID}, []string{item.Message, item.PictureID})
	}
	assert.Equal(t, []int{50, 100}, []int{int(bodies.Load()), host.Requests()})
}

func copiedLinks(t *trial) {
	files := map[string]int{"/Cup%20%231.jpg": 3, "/a.jpg?w=1&h=2": 4, "/b.jpg?w=1&h=2": 5, "/c.jpg": 6, "/d.jpg": 7}
	server := t.authority.Serve(origintest.Flaws{}, func(w http.ResponseWriter, r *http.Request) {
		if n, ok := files[r.RequestURI]; ok {
			_, _ = w.Write(apitest.File(n))
		} else {
			http.NotFound(w, r)
		}
	})
	host := strings.TrimPrefix(server, "https://")
	t.ingest(server+"/Cup #1.jpg", server+"/a.jpg?w=1&amp;h=2", server+"/b.jpg?w=1&#038;h=2", "//"+host+"/c.jpg", host+"/d.jpg").allStored()
}

// signedLinks puts two signed links last in a list: one that has expired, and one that soon will.
func signedLinks(t *trial) {
	host := t.watch(func(r *http.Request, _ time.Duration, earlier []visit) refusal {
		expiry, err := strconv.ParseInt(r.FormValue("Expires"), 10, 64)
		if err != nil {
			return nil
		}
		assert.Less(t, len(earlier), 40, "a signed link waited its turn")
		return when(expiry < time.Now().Unix(), answer(403))
	})
	urls := t.urls(host.URL, 100)
	urls[98] += fmt.Sprint("?Signature=x&Expires=", time.Now().Unix()+300)
	urls[99] += fmt.Sprint("?Signature=x&Expires=", time.Now().Unix()-60)
	t.ingest(urls...).failOnly(func(i int) bool { return i == 99 }, "http_status", "the link expired")
}
