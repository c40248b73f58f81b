package s3test

import (
	"io"
	"log"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"sync"
	"time"
)

const tooManyRequests = `<?xml version="1.0" encoding="UTF-8"?>
<Error><Code>TooManyRequests</Code><Message>Reduce your concurrent request rate for the same object.</Message></Error>`

// Proxy passes requests to a Server through wrap, and gives the bucket URL that
// leads that way.
func (s *Server) Proxy(wrap func(server http.Handler) http.Handler) string {
	// This proxy keeps the Host header, which is signed.
	forward := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: s.addr})
	forward.Transport = &http.Transport{DisableCompression: true, MaxIdleConnsPerHost: 64}
	forward.ErrorLog = log.New(io.Discard, "", 0)
	proxy := httptest.NewServer(wrap(forward))
	s.t.Cleanup(proxy.Close)
	return bucketURL(proxy.URL)
}

// Throttle is a way to a Server that answers 429 as R2 does.
type Throttle struct {
	// URL is the value for PICDOCK_BUCKET.
	URL string

	mu        sync.Mutex
	every     int
	writes    int
	refused   int
	lastWrite map[string]time.Time
}

// Throttle refuses a write that comes within a second of another to the same
// key. If every is not 0, it also refuses one in that many of all writes.
func (s *Server) Throttle(every int) *Throttle {
	throttle := &Throttle{every: every, lastWrite: map[string]time.Time{}}
	throttle.URL = s.Proxy(func(server http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method != http.MethodPut || throttle.admit(r.URL.Path) {
				server.ServeHTTP(w, r)
				return
			}
			_, _ = io.Copy(io.Discard, r.Body)
			w.Header().Set("Content-Type", "application/xml")
			w.WriteHeader(http.StatusTooManyRequests)
			_, _ = io.WriteString(w, tooManyRequests)
		})
	})
	return throttle
}

func (t *Throttle) admit(key string) bool {
	t.mu.Lock()
	defer t.mu.Unlock()
	t.writes++
	if time.Since(t.lastWrite[key]) < time.Second || t.every > 0 && t.writes%t.every == 0 {
		t.refused++
		return false
	}
	t.lastWrite[key] = time.Now()
	return true
}

// Refused counts the 429s so far.
func (t *Throttle) Refused() int {
	t.mu.Lock()
	defer t.mu.Unlock()
	return t.refused
}
