package main

import (
	"bytes"
	"cmp"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/color"
	"image/png"
	"net/http"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging/corpustest"
	"github.com/picdock/picdock/imaging/sample"
)

// stripes is a translucent square that takes no memory.
type stripes struct {
	model color.Model
	side  int
}

var stripeColours = [2]color.Color{color.NRGBA{200, 60, 30, 255}, color.NRGBA{30, 90, 200, 128}}

func (s stripes) ColorModel() color.Model { return s.model }
func (s stripes) Bounds() image.Rectangle { return image.Rect(0, 0, s.side, s.side) }
func (s stripes) At(x, y int) color.Color { return stripeColours[(x+y)/500%2] }

func BenchmarkEightHugePNGs(b *testing.B) {
	for name, model := range map[string]color.Model{"8-bit": color.NRGBAModel, "16-bit": color.NRGBA64Model} {
		b.Run(name, func(b *testing.B) {
			var file bytes.Buffer
			require.NoError(b, (&png.Encoder{CompressionLevel: png.BestSpeed}).Encode(&file, stripes{model, 10_000}))
			i := install(b)
			worker := i.Worker("GOMAXPROCS=4") // which gives it 8 render slots
			i.timeBatch(variants(b, picture{bytes: file.Bytes()}).Files(0, 8))
			_, peak := worker.MemoryMB()
			b.ReportMetric(peak, "worker-MB")
		})
	}
}

// BenchmarkPhotosIn512MB gives a worker eight cores, and the settings that such a limit leads to.
func BenchmarkPhotosIn512MB(b *testing.B) {
	i := install(b, "PICDOCK_DB_CONNECTIONS=8")
	worker := i.Worker("GOMAXPROCS=8", "PICDOCK_DECODE_MEMORY=96MiB", "GOMEMLIMIT=358MiB")
	i.timeBatch(variants(b, photos(b)...).Files(0, 72))
	_, peak := worker.MemoryMB()
	b.ReportMetric(peak, "worker-MB")
	require.Less(b, peak, 512.0)
}

// BenchmarkPassingHugePictures queues more of the corpus's largest picture than a worker has render
// slots, and times small ones until the first two of them are stored.
func BenchmarkPassingHugePictures(b *testing.B) {
	huge := slices.MaxFunc(corpustest.AllRows(b), func(x, y corpustest.Row) int { return cmp.Compare(x.Width*x.Height, y.Width*y.Height) })
	i := install(b)
	worker := i.Worker("GOMAXPROCS=2")
	sent := 0
	small := func(int) { // an upload, since a small download never needs a render slot
		sent++
		i.Upload(i.Key, apitest.File(sent), nil)
	}
	b.ReportMetric(medianMs(9, small), "alone-ms")

	started, batch := time.Now(), i.QueueBatch(i.Key, apitest.Object{"urlList": variants(b, picture{bytes: huge.Read(b)}).Files(0, 6)})
	var took []float64
	for progress := i.Batch(i.Key, batch); progress.SuccessCount < 2; progress = i.Batch(i.Key, batch) {
		require.Zero(b, progress.FailedCount)
		took = append(took, medianMs(1, small))
		time.Sleep(500 * time.Millisecond)
	}
	_, peak := worker.MemoryMB()
	b.ReportMetric(median(took), "median-ms")
	b.ReportMetric(slices.Max(took), "worst-ms")
	b.ReportMetric(time.Since(started).Seconds(), "huge-s")
	b.ReportMetric(peak, "worker-MB")
}

func BenchmarkRefusingAHugeHeader(b *testing.B) {
	file := sample.PNG(1, 8, 8)
	header := file[12:33] // the chunk's type, its 13 bytes and its checksum
	binary.BigEndian.PutUint32(header[4:], 60_000)
	binary.BigEndian.PutUint32(header[8:], 60_000)
	binary.BigEndian.PutUint32(header[17:], crc32.ChecksumIEEE(header[:17]))

	i := install(b)
	i.Worker()
	origin := apitest.NewOrigin(b, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(file) })
	b.ReportMetric(medianMs(15, func(n int) {
		require.Equal(b, "too_many_pixels", i.Ingest(i.Key, origin.File(n))[0].ErrorCode)
	}), "median-ms")
}
