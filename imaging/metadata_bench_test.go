package imaging

import (
	"strings"
	"syscall"
	"testing"
	"time"

	"github.com/picdock/picdock/imaging/corpustest"
	"github.com/picdock/picdock/imaging/internal/raster"
)

// BenchmarkMetadataAndThumbHash gives what they add to Render's CPU time, for the corpus's photos and for
// copies at 500 pixels that keep the EXIF.
func BenchmarkMetadataAndThumbHash(b *testing.B) {
	r, files := NewRenderer(testLimits), map[string][][]byte{}
	for _, row := range corpustest.Rows(b) {
		if strings.HasPrefix(row.Path, "photos/") {
			photo := row.Read(b)
			small := must(r.RenderVariant(b.Context(), photo, row.Width, row.Height, Variant{Width: 500, Height: 375, Crop: true, Format: JPEG, Quality: 85})).Bytes
			files["photos"] = append(files["photos"], photo)
			files["500px"] = append(files["500px"], withSegment(small, markerEXIF, []byte(exifPrefix), exifBlocks(JPEG, photo)[0]))
		}
	}
	cpuOf := func(run func()) time.Duration {
		const runs = 10
		var before, after syscall.Rusage
		must(0, syscall.Getrusage(syscall.RUSAGE_SELF, &before))
		for range runs {
			run()
		}
		must(0, syscall.Getrusage(syscall.RUSAGE_SELF, &after))
		return time.Duration(after.Utime.Nano()+after.Stime.Nano()-before.Utime.Nano()-before.Stime.Nano()) / runs
	}
	for name, files := range files {
		var whole, describing time.Duration
		for _, file := range files {
			whole += cpuOf(func() { must(r.Render(b.Context(), file)) })
			must(0, r.withPicture(b.Context(), file, thumbEdge, func(arena *raster.Arena, _ *source, thumb raster.Picture) error {
				describing += cpuOf(func() {
					thumbHash(arena, thumb)
					ReadMetadata(JPEG, file)
				})
				return nil
			}))
		}
		b.ReportMetric(describing.Seconds()*1000/float64(len(files)), name+"-ms")
		b.ReportMetric(100*describing.Seconds()/(whole-describing).Seconds(), name+"-%")
	}
	b.ReportMetric(0, "ns/op")
}
