package main

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/storagetest"
)

const (
	realListURLs = 4000
	// A rate is taken when this share of the live pictures is stored. The rest wait on the slowest hosts.
	measuredShare = 0.95
)

func (l webList) measured() int { return int(measuredShare * float64(l.live)) }

// listRun is a batch that has stored every live picture. It may still wait for dead hosts.
type listRun struct {
	perSecond              float64
	transactions, walBytes float64 // for each picture

	started time.Time
	stream  *apitest.Stream
}

func (i installation) runList(list webList) listRun {
	transactions := storagetest.Transactions(i.b, i.store)
	wal, _ := storagetest.DatabaseUse(i.b, i.store)
	run := listRun{started: time.Now()}
	run.stream = i.Follow(i.Key, i.QueueBatch(i.Key, apitest.Object{"urlList": list.urls}), 0)
	run.awaitPictures(i.b, list.measured())
	run.perSecond = float64(list.measured()) / time.Since(run.started).Seconds()
	run.awaitPictures(i.b, list.live-list.measured())
	walAfter, _ := storagetest.DatabaseUse(i.b, i.store)
	run.walBytes = float64(walAfter-wal) / float64(list.live)
	run.transactions = float64(storagetest.Transactions(i.b, i.store)-transactions) / float64(list.live)
	return run
}

func (r listRun) awaitPictures(b *testing.B, count int) {
	for count > 0 {
		event, ok := r.stream.Next()
		require.True(b, ok, "the batch ended with %d live pictures not stored", count)
		if event.Status == "success" {
			count--
		}
	}
}

// finish waits for the batch's end, and returns how long it took in all.
func (r listRun) finish(b *testing.B, list webList) time.Duration {
	events := r.stream.Rest()
	require.Equal(b, list.live, events[len(events)-1].SuccessCount, "every live picture is stored")
	return time.Since(r.started)
}

// BenchmarkRealList has the script and then picdock store the same list.
func BenchmarkRealList(b *testing.B) {
	list := serveWebList(b, realListURLs, smallPhotos(b))
	script, err := scriptSpeed(b.Context(), list.urls, list.measured(), b.TempDir())
	require.NoError(b, err)

	i := install(b)
	worker := i.Worker()
	run := i.runList(list)
	b.ReportMetric(run.finish(b, list).Seconds(), "end-s")
	_, peak := worker.MemoryMB()
	b.ReportMetric(run.perSecond, "picdock/s")
	b.ReportMetric(script.perSecond(), "script/s")
	b.ReportMetric(run.perSecond/script.perSecond(), "x-script")
	b.ReportMetric(run.transactions, "transactions/picture")
	b.ReportMetric(run.walBytes, "WAL-B/picture")
	b.ReportMetric(peak, "worker-MB")
}

// BenchmarkRealListOnS3 stores the list in an S3 server, in turns as it is and with a delay on every call.
func BenchmarkRealListOnS3(b *testing.B) {
	list := serveWebList(b, realListURLs, smallPhotos(b))
	var near, far []float64
	for range 3 {
		b.Run("near", func(b *testing.B) { near = append(near, storeOnS3(b, list, 0)) })
		b.Run("far", func(b *testing.B) { far = append(far, storeOnS3(b, list, 100*time.Millisecond)) })
	}
	fmt.Printf("medians: %.1f a second near, %.1f far, %.3f times\n", median(near), median(far), median(far)/median(near))
}

func storeOnS3(b *testing.B, list webList, delay time.Duration) (perSecond float64) {
	var writes, others atomic.Int64
	server := s3test.New(b)
	bucket := server.Proxy(func(s3 http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if r.Method == http.MethodPut {
				writes.Add(1)
			} else {
				others.Add(1)
			}
			time.Sleep(delay)
			s3.ServeHTTP(w, r)
		})
	})
	i := install(b, slices.Concat(server.Env, []string{"PICDOCK_BUCKET=" + bucket})...)
	i.Worker()
	writesBefore, othersBefore := writes.Load(), others.Load()
	run := i.runList(list)
	b.ReportMetric(run.perSecond, "picdock/s")
	b.ReportMetric(float64(writes.Load()-writesBefore)/float64(list.live), "writes/picture")
	b.ReportMetric(float64(others.Load()-othersBefore)/float64(list.live), "other-calls/picture")
	return run.perSecond
}

// BenchmarkRealListTimesTen has ten times the URLs and the hosts.
func BenchmarkRealListTimesTen(b *testing.B) {
	list := serveWebList(b, 10*realListURLs, smallPhotos(b))
	i := install(b)
	worker := i.Worker()
	run := i.runList(list)
	_, peak := worker.MemoryMB()
	b.ReportMetric(run.perSecond, "picdock/s")
	b.ReportMetric(run.transactions, "transactions/picture")
	b.ReportMetric(run.walBytes, "WAL-B/picture")
	b.ReportMetric(peak, "worker-MB")
}

// scriptSpeed times a Node script around sharp until it has stored count pictures in folder.
func scriptSpeed(ctx context.Context, urls []string, count int, folder string) (speed, error) {
	const atOnce = 256
	return runSharp[speed](ctx, nil, sharpRequest{Task: "download", URLs: urls, Count: count, AtOnce: atOnce, Folder: folder})
}
