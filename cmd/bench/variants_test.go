package main

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/storagetest"
)

const variantWidth = 640

// cpuOf is the CPU time that each process has used, to a hundredth of a second. It needs Linux.
func cpuOf(b *testing.B, pids []int) map[int]time.Duration {
	used := map[int]time.Duration{}
	for _, pid := range pids {
		stat, _ := os.ReadFile(fmt.Sprintf("/proc/%d/stat", pid)) // it may have ended
		if _, rest, found := strings.Cut(string(stat), ") "); found {
			for _, field := range strings.Fields(rest)[11:13] { // in user code, and in the kernel
				ticks, err := strconv.Atoi(field)
				require.NoError(b, err)
				used[pid] += time.Duration(ticks) * 10 * time.Millisecond
			}
		}
	}
	if len(used) == 0 {
		b.Skip("measuring other processes needs /proc")
	}
	return used
}

func cpuSince(before, after map[int]time.Duration) (used time.Duration) {
	for pid, total := range after {
		used += total - before[pid]
	}
	return used
}

// keptAlive reads a link over a connection that stays open, as a browser's or a CDN's does.
func keptAlive(ctx context.Context, link string) (made bool, err error) {
	request, err := http.NewRequestWithContext(ctx, http.MethodGet, link, nil)
	if err != nil {
		return false, err
	}
	response, err := http.DefaultClient.Do(request)
	if err != nil {
		return false, err
	}
	defer response.Body.Close()
	_, err = io.Copy(io.Discard, response.Body)
	return response.Header.Get("ETag") != "", err
}

func (i installation) read(link string) {
	made, err := keptAlive(i.b.Context(), link)
	require.NoError(i.b, err)
	require.True(i.b, made, link)
}

// BenchmarkFirstVariant has picdock and sharp each make a JPEG 640 pixels wide of every photo. sharp only
// renders, from memory. picdock's whole cost adds the request, the job, Postgres and a durable write.
func BenchmarkFirstVariant(b *testing.B) {
	const rounds = 10
	i, originals := install(b), photos(b)
	worker := i.Worker()
	var pictures []apitest.Picture
	var made [][]byte
	for _, original := range originals {
		p := i.Upload(i.Key, original.bytes, nil)
		pictures, made = append(pictures, p), append(made, i.Download(fmt.Sprint(p.OriginalURL, "&w=", variantWidth)))
	}
	count := rounds * len(pictures)

	ours := []int{i.Front.PID(), worker.PID()}
	oursBefore, postgresBefore := cpuOf(b, ours), cpuOf(b, storagetest.ServerProcesses(b, i.store))
	firstMs := medianMs(count, func(n int) { // each a little wider, so that it is new
		i.read(fmt.Sprint(pictures[n%len(pictures)].OriginalURL, "&w=", variantWidth+1+n/len(pictures)))
	})
	whole := speed{Pictures: count, CPU: cpuSince(oursBefore, cpuOf(b, ours))}
	whole.CPU += cpuSince(postgresBefore, cpuOf(b, storagetest.ServerProcesses(b, i.store)))

	renderer, rendering := imaging.NewRenderer(defaultLimits), speed{Pictures: count}
	for _, p := range pictures {
		preview, started := i.Download(p.URL), cpuTime()
		for range rounds {
			_, err := renderer.RenderVariant(b.Context(), preview, p.PicWidth, p.PicHeight, imaging.Variant{
				Width: variantWidth, Height: variantWidth * p.PicHeight / p.PicWidth, Format: imaging.JPEG, Quality: imaging.DefaultQuality(imaging.JPEG),
			})
			require.NoError(b, err)
		}
		rendering.CPU += cpuTime() - started
	}

	sharp, err := runSharp[speed](b.Context(), originals, sharpRequest{Task: "speed", Count: 3 * len(originals), AtOnce: 1, Width: variantWidth})
	require.NoError(b, err)
	comparisons, err := runSharp[[]comparison](b.Context(), originals, sharpRequest{Task: "compare", Previews: made, Width: variantWidth})
	require.NoError(b, err)
	worst, mean, bytes := 0.0, 0.0, 0.0
	for _, c := range comparisons {
		difference := c.Picdock.PSNR - c.Sharp.PSNR
		worst, mean = min(worst, difference), mean+difference/float64(len(comparisons))
		bytes += float64(c.Picdock.Bytes) / float64(c.Sharp.Bytes) / float64(len(comparisons))
	}
	b.ReportMetric(firstMs, "median-ms")
	b.ReportMetric(rendering.cpuEach(), "render-cpu-ms")
	b.ReportMetric(whole.cpuEach(), "whole-cpu-ms")
	b.ReportMetric(sharp.cpuEach(), "sharp-cpu-ms")
	b.ReportMetric(rendering.cpuEach()/sharp.cpuEach(), "render-x-sharp")
	b.ReportMetric(whole.cpuEach()/sharp.cpuEach(), "whole-x-sharp")
	b.ReportMetric(worst, "worst-dB")
	b.ReportMetric(mean, "mean-dB")
	b.ReportMetric(bytes, "x-sharps-bytes")
}

// BenchmarkStoredVariant reads a thumbnail and two variants in turns.
func BenchmarkStoredVariant(b *testing.B) {
	i := install(b)
	i.Worker()
	p := i.Upload(i.Key, photos(b)[0].bytes, nil)
	links := map[string]string{"thumbnail": p.ThumbnailURL, "256": p.URL + "&w=256&h=256&fm=webp", "640": fmt.Sprint(p.URL, "&w=", variantWidth)}
	took := map[string][]float64{}
	for range 1001 {
		for name, link := range links {
			took[name] = append(took[name], medianMs(1, func(int) { i.read(link) }))
		}
	}
	for name := range links {
		b.ReportMetric(median(took[name]), name+"-ms")
	}
}

// BenchmarkBatchBesideAWalkThroughWidths times batches alone, and while 32 clients
// ask for one new width of a photo after another.
func BenchmarkBatchBesideAWalkThroughWidths(b *testing.B) {
	const files, clients = 600, 32
	i := install(b)
	i.Worker()
	origin, batches := variants(b, picture{bytes: sample.JPEG(1, 500, 375)}), 0
	rate := func() float64 {
		batches++
		return i.perSecond(origin.Files(batches*files, files))
	}
	rate()
	alone := (rate() + rate()) / 2
	b.ReportMetric(alone, "alone/s")

	originals := photos(b)
	for n, walk := range []struct {
		name, parameters string
		first            int64
	}{{"small", "", 100}, {"large", "&fm=png", 1500}, {"avif", "&fm=avif", 1500}} {
		p := i.Upload(i.Key, originals[n%len(originals)].bytes, nil)
		ctx, stop := context.WithCancel(b.Context())
		var walked atomic.Int64
		var walkers sync.WaitGroup
		for range clients {
			walkers.Go(func() {
				for ctx.Err() == nil {
					_, _ = keptAlive(ctx, fmt.Sprint(p.OriginalURL, walk.parameters, "&w=", walk.first+walked.Add(1))) // it ends by being cut off
				}
			})
		}
		b.ReportMetric(rate()/alone, "x-beside-"+walk.name)
		stop()
		walkers.Wait()
		kept, err := filepath.Glob(filepath.Join(i.BucketDir, library.VariantKey(p.SHA256, "*")))
		require.NoError(b, err)
		require.LessOrEqual(b, len(kept), library.VariantsPerBlob)
	}
}

func BenchmarkSortByTakenOf200000(b *testing.B) {
	i := install(b)
	storagetest.FillLibrary(b, i.store, 200_000)
	storagetest.DatePictures(b, i.store)
	for name, query := range map[string]string{
		"numbered": "current=1", "first": "after=", "middle": "after=1_750000000000000", "undated": "after=100000_-62135596800000000", "tag": "after=&tag=hundredth-7",
	} {
		b.ReportMetric(medianMs(15, func(int) { require.NotEmpty(b, i.Pictures(i.Key, "sort=taken&"+query).Records) }), name+"-ms")
	}
}
