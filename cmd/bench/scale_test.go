package main

import (
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/storagetest"
)

func BenchmarkBatchOf100000(b *testing.B) {
	i := install(b)
	i.Worker()
	body := apitest.Object{"urlList": apitest.NewOrigin(b, nil).Files(0, 100_000)}
	var id string
	b.ReportMetric(medianMs(1, func(int) { id = i.QueueBatch(i.Key, body) }), "accept-ms")
	i.Eventually("it is under way", func() bool { return i.Batch(i.Key, id).SuccessCount > 100 })
	b.ReportMetric(medianMs(1, func(int) {
		i.Call(i.Key, "POST", "/api/picture/batches/"+id+"/cancel", nil).Want(http.StatusOK)
		require.Zero(b, i.Batch(i.Key, id).PendingCount)
	}), "cancel-ms")
}

// Its files are 96 pixels wide, so that the queue and the database are nearly all of the cost.
func BenchmarkBatchOf20000Beside2000(b *testing.B) {
	i := install(b)
	worker := i.Worker()
	origin := apitest.NewOrigin(b, nil)
	small := i.perSecond(origin.Files(0, 2000))
	_, smallPeak := worker.MemoryMB()

	wal, size := storagetest.DatabaseUse(b, i.store)
	rate := make(chan float64)
	go func() { rate <- i.perSecond(origin.Files(2000, 20_000)) }()
	var large float64
	var slowestSingle time.Duration
	for n := 22_000; large == 0; n++ {
		select {
		case large = <-rate:
		case <-time.After(5 * time.Second):
			slowestSingle = max(slowestSingle, i.timeBatch(origin.Files(n, 1)))
		}
	}
	_, largePeak := worker.MemoryMB()
	walAfter, sizeAfter := storagetest.DatabaseUse(b, i.store)

	b.ReportMetric(small, "2000/s")
	b.ReportMetric(large, "20000/s")
	b.ReportMetric(small/large, "x-time-per-URL")
	b.ReportMetric(smallPeak, "2000-MB")
	b.ReportMetric(largePeak, "20000-MB")
	b.ReportMetric(slowestSingle.Seconds()*1000, "slowest-single-ms")
	b.ReportMetric(float64(walAfter-wal)/20_000, "WAL-B/picture")
	b.ReportMetric(float64(sizeAfter-size)/20_000, "DB-B/picture")
}

func BenchmarkAHostWithThreeSlots(b *testing.B) {
	i := install(b, "PICDOCK_HOST_CONCURRENCY=3")
	for range 3 {
		i.Worker()
	}
	origin := apitest.NewSlowOrigin(b, 200*time.Millisecond)
	b.ReportMetric(i.perSecond(origin.Files(0, 120)), "requests/s")
	b.ReportMetric(float64(origin.MostOpen()), "most-open")
}

// One worker's default downloads would fill these hosts' slots, and leave nothing for the others to add.
func BenchmarkFourWorkersOnSlowOrigins(b *testing.B) {
	i := install(b, "PICDOCK_DOWNLOADS=32")
	origins := make([]*apitest.Origin, 32)
	for n := range origins {
		origins[n] = apitest.NewSlowOrigin(b, 2*time.Second)
	}
	urls := func(first int) (urls []string) {
		for n, origin := range origins {
			urls = append(urls, origin.Files(first+n*80, 80)...)
		}
		return urls
	}
	i.Worker()
	one := i.perSecond(urls(0))
	for range 3 {
		i.Worker()
	}
	four := i.perSecond(urls(10_000))
	b.ReportMetric(one, "one/s")
	b.ReportMetric(four, "four/s")
	b.ReportMetric(four/one, "x")
}

func BenchmarkAThousandStreams(b *testing.B) {
	i := install(b)
	id := i.QueueBatch(i.Key, apitest.Object{"urlList": apitest.NewOrigin(b, nil).Files(0, 300)})
	before, _ := i.Front.MemoryMB()
	streams := make([]*apitest.Stream, 1000)
	for n := range streams {
		streams[n] = i.Follow(i.Key, id, 0)
	}
	b.ReportMetric(float64(storagetest.Listeners(b, i.store)), "LISTEN-connections")

	// Only one stream is read until the batch has ended.
	b.ReportMetric(medianMs(1, func(int) {
		i.Worker()
		streams[0].Results()
	}), "batch-of-300-ms")
	for _, stream := range streams[1:] {
		stream.Results()
	}
	_, peak := i.Front.MemoryMB()
	b.ReportMetric(peak-before, "added-MB")
}
