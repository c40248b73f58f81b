//go:build chaos

package main

import (
	"bytes"
	"crypto/sha256"
	"fmt"
	"image"
	"image/png"
	"io"
	"net/http"
	"path/filepath"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/storagetest"
)

// midBatch starts two workers on a batch, and returns when it is a third done.
func midBatch(t *testing.T, r *rig.Rig, size int) *apitest.Stream {
	r.Worker()
	r.Worker()
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": apitest.NewSlowOrigin(t, 100*time.Millisecond).Files(0, size)})
	stream := r.Follow(r.Key, id, 0)
	r.Eventually("the batch is under way", func() bool { return r.Batch(r.Key, id).SuccessCount > size/3 })
	return stream
}

func TestChaosOpenConnectionsGoSilent(t *testing.T) {
	link := storagetest.NewLink(t, storagetest.EmptyDatabaseURL(t))
	r := rig.New(t, link.URL)
	stream := midBatch(t, r, 300)
	link.Silence()
	silenced := time.Now()
	events := stream.Rest()
	t.Logf("the batch ended %.1f s later", time.Since(silenced).Seconds())
	require.Less(t, time.Since(silenced), 30*time.Second)
	requireWhole(t, r, events, 300)
}

func TestChaosConnectionsAreLeftReadOnly(t *testing.T) {
	databaseURL := storagetest.EmptyDatabaseURL(t)
	r := rig.New(t, databaseURL)
	stream := midBatch(t, r, 300)
	storagetest.SetReadOnly(t, databaseURL, true)
	time.Sleep(15 * time.Second)
	r.Call("", "GET", "/readyz", nil).Want(http.StatusServiceUnavailable)
	r.Call(r.Key, "POST", "/api/picture/batches", apitest.Object{"urlList": []string{r.URL}}).Want(http.StatusServiceUnavailable)

	storagetest.SetReadOnly(t, databaseURL, false)
	usable := time.Now()
	events := stream.Rest()
	t.Logf("the batch ended %.1f s after new connections could write", time.Since(usable).Seconds())
	require.Less(t, time.Since(usable), 30*time.Second)
	requireWhole(t, r, events, 300)
	r.Call("", "GET", "/readyz", nil).Want(http.StatusOK)
}

// behindProxy is an installation on S3 whose requests first go to before, which reports whether it has answered.
func behindProxy(t *testing.T, before func(http.ResponseWriter, *http.Request) bool) *rig.Rig {
	server := s3test.New(t)
	bucketURL := server.Proxy(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if !before(w, r) {
				next.ServeHTTP(w, r)
			}
		})
	})
	return rig.New(t, "", append(server.Env, "PICDOCK_BUCKET="+bucketURL)...)
}

// replaceDead starts a worker whenever the last has died, until the batch ends.
func replaceDead(t *testing.T, r *rig.Rig, worker *atomic.Pointer[rig.Process], id string) {
	for started := time.Now(); r.Batch(r.Key, id).Status == ingest.BatchRunning; time.Sleep(100 * time.Millisecond) {
		require.Less(t, time.Since(started), 3*time.Minute)
		if worker.Load().Exited() {
			worker.Store(r.Start("worker"))
		}
	}
}

// It takes four, since the first crash on a small file is never counted.
func TestChaosKillsDuringABucketWrite(t *testing.T) {
	for name, size := range map[string]int{"of a small file": 0, "of a large file": 5 << 20} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			var worker atomic.Pointer[rig.Process]
			var writes atomic.Int32
			r := behindProxy(t, func(_ http.ResponseWriter, r *http.Request) bool {
				if r.Method == http.MethodPut && strings.Contains(r.URL.Path, string(library.Thumbs)) && writes.Add(1) <= 4 {
					worker.Load().Kill()
				}
				return false
			})
			worker.Store(r.Worker())
			id := r.QueueBatch(r.Key, apitest.Object{"urlList": []string{serving(t, padded(size)).File(0)}})
			replaceDead(t, r, &worker, id)
			requireWhole(t, r, r.Follow(r.Key, id, 0).Rest(), 1)
			require.EqualValues(t, 5, writes.Load())
		})
	}
}

func TestChaosAFileThatKillsEveryWorker(t *testing.T) {
	var slow bytes.Buffer
	require.NoError(t, png.Encode(&slow, image.NewGray(image.Rect(0, 0, 12000, 12000))))
	poison := slices.Concat(slow.Bytes(), make([]byte, 5<<20))
	hash := fmt.Sprintf("%x", sha256.Sum256(append(slices.Clip(poison), '0')))
	databaseURL := storagetest.EmptyDatabaseURL(t)
	r := rig.New(t, databaseURL)
	store, worker, kills := storagetest.Open(t, databaseURL), r.Worker(), 0
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": append(apitest.NewOrigin(t, nil).Files(0, 39), serving(t, poison).File(0))})
	for started := time.Now(); storagetest.Ended(t, store) < 40; time.Sleep(5 * time.Millisecond) {
		require.Less(t, time.Since(started), 3*time.Minute)
		if storagetest.Jobs(t, store, "render_large", "running") > 0 && storagetest.IsDecoding(t, store, hash) {
			worker.Kill()
			time.Sleep(time.Second)
			worker, kills = r.Worker(), kills+1
		}
	}
	items, final := r.Follow(r.Key, id, 0).Results()
	require.Equal(t, []any{"internal", 39, 3}, []any{items[39].ErrorCode, final.SuccessCount, kills})
	t.Log(items[39].Message)
}

// padded is a small picture in a file of about this size.
func padded(size int) []byte { return slices.Concat(apitest.File(0), make([]byte, size)) }

// serving is an origin of distinct files that all begin with these bytes.
func serving(t *testing.T, start []byte) *apitest.Origin {
	return apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(start)
		_, _ = w.Write([]byte(strconv.Itoa(apitest.FileNumber(r))))
	})
}

func TestChaosSixteenHeavyFilesStayWithinTheBound(t *testing.T) {
	r := rig.New(t, "")
	worker := r.Worker("GOMAXPROCS=8", "PICDOCK_DECODE_MEMORY=64MiB")
	requireWhole(t, r, r.StartBatch(r.Key, apitest.Object{"urlList": serving(t, padded(90<<20)).Files(0, 16)}).Rest(), 16)
	_, peak := worker.MemoryMB()
	t.Logf("%.0f MB at the peak", peak)
	require.Less(t, peak, float64(64+100+400))
}

func TestChaosSmallFilesBehindAStuckBucketStayWithinTheBound(t *testing.T) {
	r := behindProxy(t, func(_ http.ResponseWriter, r *http.Request) bool {
		stuck := r.Method == http.MethodPut && strings.Contains(r.URL.Path, string(library.Thumbs))
		if stuck {
			_, _ = io.Copy(io.Discard, r.Body)
			<-r.Context().Done()
		}
		return stuck
	})
	worker, origin := r.Worker("GOMAXPROCS=8", "PICDOCK_DECODE_MEMORY=64MiB"), serving(t, padded(1_000_000))
	r.QueueBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 2000)})
	for before := -1; origin.Requests() > before || before == 0; time.Sleep(5 * time.Second) {
		before = origin.Requests()
	}
	_, peak := worker.MemoryMB()
	t.Logf("%.0f MB at the peak, with %d files fetched", peak, origin.Requests())
	require.Less(t, origin.Requests(), 2000, "fetching stops running ahead")
	require.Less(t, peak, float64(64+32+400))
}

func TestChaosSlowDeletesMakeSteadyProgress(t *testing.T) {
	var deleted atomic.Int32
	r := behindProxy(t, func(w http.ResponseWriter, r *http.Request) bool {
		switch r.Method {
		case http.MethodDelete:
			time.Sleep(450 * time.Millisecond)
			deleted.Add(1)
		case http.MethodPost:
			w.WriteHeader(http.StatusNotImplemented)
		}
		return r.Method == http.MethodPost
	})
	r.Worker()
	origin := apitest.NewOrigin(t, nil)
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 300)})
	awaitEnd(t, r, id, apitest.Patience)
	for _, action := range []string{"trash", "delete"} {
		r.Call(r.Key, "POST", "/api/picture/bulk", apitest.Object{"filter": apitest.Object{"batchId": id}, "action": action}).Want(http.StatusOK)
	}
	r.Eventually("deletes are under way", func() bool { return deleted.Load() > 0 })

	started := time.Now()
	resent := r.StartBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 50)})
	r.Ingest(r.Key, origin.Files(1000, 20)...)
	t.Logf("another batch took %.1f s", time.Since(started).Seconds())
	require.Less(t, time.Since(started), 10*time.Second)
	events := resent.Rest()
	r.Eventually("the rest is deleted", func() bool { return deleted.Load() >= 250*4 })
	t.Logf("all settled after %.1f s", time.Since(started).Seconds())
	requireWhole(t, r, events, 70)
}

func TestChaosAFaultOfOursCostsTheOriginAFewDownloads(t *testing.T) {
	for cause, start := range map[string]func(*testing.T) (*rig.Rig, *rig.Process){
		"check TMPDIR": func(t *testing.T) (*rig.Rig, *rig.Process) {
			r := rig.New(t, "")
			return r, r.Worker("TMPDIR=" + filepath.Join(t.TempDir(), "missing"))
		},
		"will be fetched again": func(t *testing.T) (*rig.Rig, *rig.Process) {
			r := behindProxy(t, func(_ http.ResponseWriter, r *http.Request) bool {
				return r.Method == http.MethodPut && strings.Contains(r.URL.Path, library.WorkPrefix) // accepted, and lost
			})
			return r, r.Worker()
		},
	} {
		t.Run(cause, func(t *testing.T) {
			r, worker := start(t)
			origin := serving(t, padded(40<<20)) // too large to be held in memory
			id := r.QueueBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 1)})
			time.Sleep(10 * time.Second)
			t.Logf("%d downloads in 10 s", origin.Requests())
			require.Contains(t, []int{2, 3}, origin.Requests())
			require.Contains(t, worker.Output(), cause)
			require.Equal(t, ingest.BatchRunning, r.Batch(r.Key, id).Status)
		})
	}
}
