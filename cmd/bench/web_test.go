package main

import (
	"fmt"
	"math"
	"math/rand/v2"
	"net"
	"net/http"
	"sort"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// The shape of a list from the web.
const (
	urlsPerHost  = 5
	largestShare = 0.02 // of the URLs, on one host
	missingShare = 0.08
	deadEvery    = 20 // hosts; in turn they refuse connections and stay silent

	// Answers are log-normal: one in ten takes over a second, and one in a hundred over two.
	medianAnswer = 400 * time.Millisecond
	answerSpread = 0.7
)

// webList is URLs on many loopback hosts, which a port each tells apart.
type webList struct {
	urls []string
	live int // how many give a picture, each a file of its own
}

// hostSizes shares the URLs among hosts by a power law, the largest first.
func hostSizes(urls int) []int {
	sizesAt := func(thousandths int) (sizes []int, total int) {
		for rank := range urls / urlsPerHost {
			size := max(1, int(math.Round(largestShare*float64(urls)/math.Pow(float64(rank+1), float64(thousandths)/1000))))
			sizes, total = append(sizes, size), total+size
		}
		return sizes, total
	}
	sizes, total := sizesAt(sort.Search(2000, func(thousandths int) bool {
		_, total := sizesAt(thousandths)
		return total <= urls
	}))
	for rank := range urls - total {
		sizes[len(sizes)-1-rank]++
	}
	return sizes
}

// serveWebList gives the same list each time, but for the ports.
func serveWebList(b testing.TB, urls int, pictures []picture) (list webList) {
	server := &http.Server{Handler: http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		var n, status int
		var wait time.Duration
		_, _ = fmt.Sscanf(r.URL.Path, "/%d/%d/%d.jpg", &wait, &status, &n)
		time.Sleep(wait)
		if status != http.StatusOK {
			http.NotFound(w, r)
			return
		}
		file := pictures[n%len(pictures)].bytes
		w.Header().Set("Content-Length", fmt.Sprint(len(file)+len(r.URL.Path)))
		_, _ = w.Write(file)
		_, _ = w.Write([]byte(r.URL.Path))
	})}
	b.Cleanup(func() { server.Close() })

	random := rand.New(rand.NewPCG(1, 2))
	for rank, size := range hostSizes(urls) {
		listener, err := net.Listen("tcp", "127.0.0.1:0")
		require.NoError(b, err)
		isDead := rank%deadEvery == deadEvery/2
		switch {
		case !isDead:
			go server.Serve(listener) //nolint:errcheck // it ends only by being closed
		case rank/deadEvery%2 == 0:
			b.Cleanup(func() { listener.Close() }) // the kernel accepts, and nothing answers
		default:
			defer listener.Close() // not yet, or the next host could get its port
		}
		for range size {
			status := http.StatusOK
			if random.Float64() < missingShare {
				status = http.StatusNotFound
			} else if !isDead {
				list.live++
			}
			wait := time.Duration(float64(medianAnswer) * math.Exp(answerSpread*random.NormFloat64()))
			list.urls = append(list.urls, fmt.Sprintf("http://%s/%d/%d/%d.jpg", listener.Addr(), wait, status, len(list.urls)))
		}
	}
	random.Shuffle(len(list.urls), func(i, j int) { list.urls[i], list.urls[j] = list.urls[j], list.urls[i] })
	return list
}

func TestTheWebListHasALongTail(t *testing.T) {
	for _, urls := range []int{4000, 40_000} {
		sizes := hostSizes(urls)
		var total, small int
		for _, size := range sizes {
			if total += size; size < 5 {
				small++
			}
		}
		require.Equal(t, []int{urls, urls / 5, urls / 50}, []int{total, len(sizes), sizes[0]})
		require.Greater(t, small, len(sizes)/2)
	}
}
