package apitest

import (
	"net"
	"net/http"
	"net/http/httptest"
	"slices"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging/sample"
)

var smallPicture = sync.OnceValue(func() []byte { return sample.JPEG(1, 96, 64) })

// File returns a small picture that is another file for each n, by bytes after its end.
func File(n int) []byte { return strconv.AppendInt(slices.Clip(smallPicture()), int64(n), 10) }

// Origin is a web server on loopback that pictures are fetched from.
type Origin struct {
	URL string

	requests, open, mostOpen atomic.Int64
}

// NewOrigin starts an Origin that answers with handler, or if that is nil with ServeFile.
func NewOrigin(t testing.TB, handler http.HandlerFunc) *Origin {
	return NewOriginAt(t, "127.0.0.1", handler)
}

// NewSlowOrigin starts an Origin that serves each file after a delay.
func NewSlowOrigin(t testing.TB, delay time.Duration) *Origin {
	return NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-time.After(delay):
			ServeFile(w, r)
		case <-r.Context().Done():
		}
	})
}

// NewOriginAt is NewOrigin on another loopback address. It skips the test where there is none, as on macOS.
func NewOriginAt(t testing.TB, ip string, handler http.HandlerFunc) *Origin {
	require.True(t, net.ParseIP(ip).IsLoopback())
	listener, err := net.Listen("tcp", net.JoinHostPort(ip, "0"))
	if err != nil {
		t.Skip(err)
	}
	if handler == nil {
		handler = ServeFile
	}
	origin := &Origin{}
	server := &httptest.Server{Listener: listener, Config: &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		origin.requests.Add(1)
		open := origin.open.Add(1)
		defer origin.open.Add(-1)
		for most := origin.mostOpen.Load(); open > most && !origin.mostOpen.CompareAndSwap(most, open); {
			most = origin.mostOpen.Load()
		}
		handler(w, r)
	})}}
	server.Start()
	t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	origin.URL = server.URL
	return origin
}

// FileNumber is the n of a request for /n.jpg, or -1.
func FileNumber(r *http.Request) int {
	n, err := strconv.Atoi(strings.TrimSuffix(r.URL.Path[1:], ".jpg"))
	if err != nil {
		return -1
	}
	return n
}

// ServeFile answers /n.jpg with File(n), and anything else with 404.
func ServeFile(w http.ResponseWriter, r *http.Request) {
	if n := FileNumber(r); n >= 0 {
		_, _ = w.Write(File(n))
	} else {
		http.NotFound(w, r)
	}
}

// File is the URL of /n.jpg.
func (o *Origin) File(n int) string { return o.URL + "/" + strconv.Itoa(n) + ".jpg" }

// Files are the URLs of count files, from /first.jpg on.
func (o *Origin) Files(first, count int) []string {
	urls := make([]string, count)
	for i := range urls {
		urls[i] = o.File(first + i)
	}
	return urls
}

// Requests counts the requests so far.
func (o *Origin) Requests() int { return int(o.requests.Load()) }

// Open counts the requests that are being answered.
func (o *Origin) Open() int { return int(o.open.Load()) }

// MostOpen is the highest that Open has been.
func (o *Origin) MostOpen() int { return int(o.mostOpen.Load()) }
