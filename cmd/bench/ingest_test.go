package main

import (
	"cmp"
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"testing"
	"time"

	"github.com/disintegration/imaging"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/storagetest"
)

// These benchmarks time real processes. Each is one whole run: give -benchtime 1x.

func TestMain(m *testing.M) { rig.Main(m) }

// installation is a front on a Postgres of its own, with default settings.
type installation struct {
	*rig.Rig
	store *storage.Store
	b     *testing.B
}

func install(b *testing.B, settings ...string) installation {
	b.ReportMetric(0, "ns/op")
	postgres := rig.Postgres(b, b.TempDir())
	return installation{rig.New(b, postgres.URL, settings...), storagetest.Open(b, postgres.URL), b}
}

// timeBatch is from the POST to the final event.
func (i installation) timeBatch(urls []string) time.Duration {
	started := time.Now()
	_, final := i.Follow(i.Key, i.QueueBatch(i.Key, apitest.Object{"urlList": urls}), 0).Results()
	require.Equal(i.b, len(urls), final.SuccessCount)
	return time.Since(started)
}

func (i installation) perSecond(urls []string) float64 {
	return float64(len(urls)) / i.timeBatch(urls).Seconds()
}

func median[T cmp.Ordered](values []T) T { return slices.Sorted(slices.Values(values))[len(values)/2] }

func medianMs(runs int, run func(n int)) float64 {
	took := make([]time.Duration, runs)
	for n := range took {
		started := time.Now()
		run(n)
		took[n] = time.Since(started)
	}
	return median(took).Seconds() * 1000
}

// variants serves the pictures in turn, each time as a new file, by bytes after its end.
func variants(b *testing.B, pictures ...picture) *apitest.Origin {
	return apitest.NewOrigin(b, func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(pictures[apitest.FileNumber(r)%len(pictures)].bytes)
		_, _ = w.Write([]byte(r.URL.Path))
	})
}

// photos are the JPEGs in the folder PHOTOS, or samples.
func photos(b *testing.B) []picture {
	pictures, err := readPictures(os.Getenv("PHOTOS"))
	require.NoError(b, err)
	return pictures
}

// beside ingests count pictures, and has sharp render as many from memory, in turns.
func beside(b *testing.B, pictures []picture, count int) {
	i := install(b)
	worker := i.Worker()
	origin := variants(b, pictures...)
	i.timeBatch(origin.Files(0, len(pictures))) // sharp warms up too

	var fresh, known, sharp []float64
	for round := range 3 {
		urls := origin.Files((round+1)*count, count)
		fresh = append(fresh, i.perSecond(urls))
		known = append(known, i.perSecond(urls))
		speed, err := sharpSpeed(b.Context(), pictures, count)
		require.NoError(b, err)
		sharp = append(sharp, speed.perSecond())
	}
	_, peak := worker.MemoryMB()
	b.ReportMetric(median(fresh), "fresh/s")
	b.ReportMetric(median(known), "known/s")
	b.ReportMetric(median(sharp), "sharp/s")
	b.ReportMetric(median(fresh)/median(sharp), "x-sharp")
	b.ReportMetric(median(known)/median(fresh), "x-known")
	b.ReportMetric(peak, "worker-MB")
}

func BenchmarkIngestPhotos(b *testing.B) { beside(b, photos(b), 180) }

func BenchmarkIngest500Pixels(b *testing.B) { beside(b, smallPhotos(b), 1200) }

// smallPhotos are the photos at 500 pixels, as a list from the web has them.
func smallPhotos(b *testing.B) []picture {
	dir := b.TempDir()
	for _, photo := range photos(b) {
		full, err := imaging.Open(photo.path)
		require.NoError(b, err)
		small := imaging.Fit(full, 500, 500, imaging.Lanczos)
		require.NoError(b, imaging.Save(small, filepath.Join(dir, filepath.Base(photo.path)+".jpg"), imaging.JPEGQuality(85)))
	}
	small, err := readPictures(dir)
	require.NoError(b, err)
	return small
}

func BenchmarkOnePictureOnAnIdleSystem(b *testing.B) {
	i := install(b)
	i.Worker()
	origin := variants(b, picture{bytes: sample.JPEG(1, 500, 375)})
	took := make([]time.Duration, 31)
	for n := range took {
		time.Sleep(300 * time.Millisecond) // until it is idle again
		started := time.Now()
		require.Equal(b, "stored", i.Ingest(i.Key, origin.File(n))[0].Message)
		took[n] = time.Since(started)
	}
	b.ReportMetric(median(took).Seconds()*1000, "median-ms")
	b.ReportMetric(slices.Max(took).Seconds()*1000, "max-ms")
}

func BenchmarkLibraryOf200000(b *testing.B) {
	i := install(b)
	storagetest.FillLibrary(b, i.store, 200_000)
	for name, path := range map[string]string{
		"list":          "list",
		"first-cursor":  "list?after=",
		"last-cursor":   "list?after=21",
		"tags":          "tags",
		"tag-of-10":     "list?tag=rare-7",
		"tag-of-2000":   "list?tag=hundredth-7",
		"tag-of-all":    "list?tag=all",
		"word-of-1":     "list?q=123456",
		"word-of-20000": "list?q=glacier",
		"word-of-all":   "list?q=photo",
		"two-letters":   "list?q=zz",
		"similar":       "similar/list?pictureId=7",
	} {
		b.ReportMetric(medianMs(15, func(int) { i.Call(i.Key, "GET", "/api/picture/"+path, nil).Want(http.StatusOK) }), name+"-ms")
	}
}
