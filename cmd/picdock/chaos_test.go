//go:build chaos

package main

import (
	"fmt"
	"net/http"
	"sync/atomic"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/storagetest"
)

// These runs take minutes and are about time itself, so `make chaos` runs them and `make test` does not.

// trickle sends a picture at a steady 4 KB/s for the given time.
func trickle(t *testing.T, lasting time.Duration) *apitest.Origin {
	return apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(apitest.File(-1))
		for end := time.Now().Add(lasting); time.Now().Before(end) && r.Context().Err() == nil; time.Sleep(250 * time.Millisecond) {
			_, _ = w.Write(make([]byte, 1000))
			_ = http.NewResponseController(w).Flush()
		}
	})
}

// requireWhole checks that a batch of distinct files gave one event and one picture for each.
func requireWhole(t *testing.T, r *rig.Rig, events []apitest.Event, pictures int) {
	items, final := apitest.CheckEvents(t, events)
	for _, item := range items {
		require.Equal(t, "stored", item.Message, item.Data)
	}
	require.Equal(t, pictures, r.Pictures(r.Key, "").Total)
	require.Contains(t, r.Run("fsck"), fmt.Sprintf("blobs: %d,", pictures))
	t.Logf("%d URLs, %d events, fsck clean", final.Total, len(items))
}

func awaitEnd(t *testing.T, r *rig.Rig, id string, within time.Duration) {
	started := time.Now()
	for r.Batch(r.Key, id).Status == ingest.BatchRunning {
		require.Less(t, time.Since(started), within)
		time.Sleep(100 * time.Millisecond)
	}
}

func TestChaosWorkersKilledEveryFewSeconds(t *testing.T) {
	r := rig.New(t, "", "PICDOCK_HOST_CONCURRENCY=24")
	workers := []*rig.Process{r.Worker(), r.Worker(), r.Worker()}
	origin := apitest.NewSlowOrigin(t, 100*time.Millisecond)
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 2000)})
	stream := r.Follow(r.Key, id, 0)

	started, kills := time.Now(), 0
	for ; r.Batch(r.Key, id).Status == ingest.BatchRunning; kills++ {
		require.Less(t, time.Since(started), 10*time.Minute)
		time.Sleep(3 * time.Second)
		workers[kills%3].Kill()
		workers[kills%3] = r.Worker()
	}
	t.Logf("%d kills in %.0f s; at most %d of 24 downloads were open", kills, time.Since(started).Seconds(), origin.MostOpen())
	require.LessOrEqual(t, origin.MostOpen(), 24)
	requireWhole(t, r, stream.Rest(), 2000)
}

func TestChaosAKilledWorkersSlotsComeFree(t *testing.T) {
	r := rig.New(t, "")
	doomed := r.Worker()
	origin := apitest.NewSlowOrigin(t, 5*time.Second)
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 8)})
	r.Eventually("the host is full", func() bool { return origin.Open() == 8 })
	r.Worker()

	doomed.Kill()
	killed := time.Now()
	r.Eventually("its slots are in use again", func() bool { return origin.Requests() == 16 })
	t.Logf("slots free after %.1f s", time.Since(killed).Seconds())
	require.Less(t, time.Since(killed), 20*time.Second)
	awaitEnd(t, r, id, 90*time.Second-time.Since(killed))
	t.Logf("items, of 5 s each, done after %.1f s", time.Since(killed).Seconds())
	requireWhole(t, r, r.Follow(r.Key, id, 0).Rest(), 8)
}

func TestChaosPostgresAndTheFrontRestart(t *testing.T) {
	dir := t.TempDir()
	postgres := rig.Postgres(t, dir)
	r := rig.New(t, postgres.URL)
	workers := []*rig.Process{r.Worker(), r.Worker(), r.Worker()}
	steady := trickle(t, 3*time.Minute)
	steadyID := r.QueueBatch(r.Key, apitest.Object{"urlList": []string{steady.URL}})
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": apitest.NewSlowOrigin(t, 100*time.Millisecond).Files(0, 2000)})

	var events []apitest.Event
	stream := r.Follow(r.Key, id, 0)
	readUpTo := func(count int) {
		for len(events) < count {
			event, ok := stream.Next()
			require.True(t, ok, "the stream broke")
			events = append(events, event)
		}
	}
	for i, outage := range []time.Duration{0, 20 * time.Second} {
		readUpTo(400 * (i + 1))
		postgres.Stop()
		time.Sleep(outage)
		postgres = rig.Postgres(t, dir)
	}
	readUpTo(1500)
	r.Front.Kill()
	events = append(events, stream.Rest()...)
	r.Serve()
	events = append(events, r.Follow(r.Key, id, len(events)).Rest()...)

	awaitEnd(t, r, steadyID, 4*time.Minute)
	require.Equal(t, []int{1, 1}, []int{r.Batch(r.Key, steadyID).SuccessCount, steady.Requests()}, "the 3-minute download succeeds, once")
	requireWhole(t, r, events, 2001)
	for _, worker := range workers {
		require.False(t, worker.Exited())
	}
}

func TestChaosADrainLeavesNothingToRescue(t *testing.T) {
	databaseURL := storagetest.EmptyDatabaseURL(t)
	r := rig.New(t, databaseURL)
	busy := r.Worker()
	steady := trickle(t, 25*time.Second) // longer than a drain waits
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": append(apitest.NewSlowOrigin(t, 50*time.Millisecond).Files(0, 500), steady.URL)})
	r.Eventually("it is busy", func() bool { return steady.Open() == 1 && r.Batch(r.Key, id).SuccessCount > 20 })

	signaled := time.Now()
	require.Zero(t, busy.Signal(syscall.SIGTERM))
	t.Logf("drained in %.1f s", time.Since(signaled).Seconds())
	require.Less(t, time.Since(signaled), 25*time.Second)
	store := storagetest.Open(t, databaseURL)
	for _, queue := range []string{"fetch", "render", "promote"} {
		require.Zero(t, storagetest.Jobs(t, store, queue, "running")+storagetest.Jobs(t, store, queue, "retryable"))
	}

	next := r.Worker()
	requireWhole(t, r, r.Follow(r.Key, id, 0).Rest(), 501)
	require.NotContains(t, next.Output(), "rescued")
}

func TestChaosTheBucketStopsForHalfAMinute(t *testing.T) {
	server := s3test.New(t)
	throttle := server.Throttle(10)
	r := rig.New(t, "", append(server.Env, "PICDOCK_BUCKET="+throttle.URL)...)
	r.Worker()
	r.Worker()
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": apitest.NewSlowOrigin(t, 50*time.Millisecond).Files(0, 200)})
	r.Eventually("the batch is under way", func() bool { return r.Batch(r.Key, id).SuccessCount > 50 })

	server.Stop()
	time.Sleep(30 * time.Second)
	require.Positive(t, r.Batch(r.Key, id).PendingCount)
	server.Start()
	requireWhole(t, r, r.Follow(r.Key, id, 0).Rest(), 200)
	t.Logf("%d writes were answered 429", throttle.Refused())
}

func TestChaosThreeWorkersObeyOneRetryAfter(t *testing.T) {
	r := rig.New(t, "", "PICDOCK_HOST_CONCURRENCY=3")
	for range 3 {
		r.Worker()
	}
	var seen, early atomic.Int32
	var refusedAt atomic.Pointer[time.Time]
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		// A request that left before the 429 arrived is no new one.
		if at := refusedAt.Load(); at != nil && time.Since(*at) > 50*time.Millisecond && time.Since(*at) < 5*time.Second {
			early.Add(1)
		}
		time.Sleep(200 * time.Millisecond)
		if seen.Add(1) == 20 {
			refusedAt.Store(new(time.Now()))
			w.Header().Set("Retry-After", "5")
			w.WriteHeader(http.StatusTooManyRequests)
		}
		apitest.ServeFile(w, r)
	})
	requireWhole(t, r, r.StartBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 50)}).Rest(), 50)
	require.Equal(t, []int{0, 3, 51}, []int{int(early.Load()), origin.MostOpen(), origin.Requests()})
}
