package jobs

import (
	"cmp"
	"context"
	"errors"
	"sync"
	"time"

	"golang.org/x/sync/semaphore"

	"github.com/picdock/picdock/jobs/fetch"
)

// Hundreds of large downloads at once would fill TMPDIR, and share a slow link
// until all ran out of time. So each needs one of a worker's few places.

const (
	largeDownload = 1 << 20
	fewestPlaces  = 16
	// placePatience leaves a job the time for a whole download.
	placePatience = 4 * time.Minute
)

var errNoPlace = errors.New("no place is free for a large download")

// largeDownloads is a worker's places, and who waits for one.
type largeDownloads struct {
	places *semaphore.Weighted

	mu      sync.Mutex
	waiting map[string]int // by host
}

func newLargeDownloads(downloads int) *largeDownloads {
	return &largeDownloads{places: semaphore.NewWeighted(int64(max(fewestPlaces, downloads/8))), waiting: map[string]int{}}
}

func (l *largeDownloads) hasWaiting(host string) bool {
	l.mu.Lock()
	defer l.mu.Unlock()
	return l.waiting[host] > 0
}

func (l *largeDownloads) count(host string, change int) {
	l.mu.Lock()
	defer l.mu.Unlock()
	if l.waiting[host] += change; l.waiting[host] == 0 {
		delete(l.waiting, host)
	}
}

func (l *largeDownloads) await(ctx context.Context, host string) (placed bool) {
	l.count(host, 1)
	defer l.count(host, -1)
	ctx, cancel := context.WithTimeout(ctx, placePatience)
	defer cancel()
	return l.places.Acquire(ctx, 1) == nil
}

// fetch downloads a file. If that is large and no place is free, it hangs up, waits for
// one and asks again: a server would not keep the connection open for that long.
func (v *visit) fetch(ctx context.Context, request fetch.Request, body *incoming) (fetch.Result, error) {
	large := v.w.largeDownloads
	if v.hasPlace || v.t.Urgent || v.t.Probe {
		return v.w.fetcher.Fetch(ctx, request, body)
	}
	// A host whose other files wait is not asked just to be hung up on.
	if !large.hasWaiting(v.t.Host) {
		first := request
		first.Expect = func(size int64) error {
			if size > largeDownload && !v.hasPlace {
				if v.hasPlace = large.places.TryAcquire(1); !v.hasPlace {
					return errNoPlace
				}
			}
			return nil
		}
		if result, err := v.w.fetcher.Fetch(ctx, first, body); !errors.Is(err, errNoPlace) {
			return result, err
		}
	}
	if v.hasPlace = large.await(ctx, v.t.Host); !v.hasPlace {
		return fetch.Result{}, cmp.Or[error](ctx.Err(), &turnedAway{v.t.Host})
	}
	v.at = stop{} // the host may have closed meanwhile, so it is entered anew
	request, err := v.begin(ctx, request)
	if err != nil {
		return fetch.Result{}, err
	}
	return v.w.fetcher.Fetch(ctx, request, body)
}

// leavePlace is for when the file has left TMPDIR.
func (v *visit) leavePlace() {
	if v.hasPlace {
		v.w.largeDownloads.places.Release(1)
	}
}
