package main

import (
	"os"
	"path"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/imaging/corpustest"
)

// BenchmarkConvertingColours takes each of the corpus's JPEGs whose profile picdock converts through, and
// a photo that sharp has put into that profile. The first file with a profile also pays for its table.
func BenchmarkConvertingColours(b *testing.B) {
	renderer, photo := imaging.NewRenderer(defaultLimits), photos(b)[0]
	for _, row := range corpustest.AllRows(b) {
		if row.Format != "jpeg" || row.Expect != corpustest.Accept {
			continue
		}
		small := picture{filepath.Join(corpustest.Dir(b), row.Path), row.Read(b)}
		if len(corpustest.Profile(small.bytes)) == 0 {
			continue
		}
		started := cpuTime()
		converts, err := renderer.WasMisrendered(small.bytes) // which makes the table
		table := cpuTime() - started
		require.NoError(b, err)
		if !converts {
			continue
		}
		b.Run(strings.TrimSuffix(path.Base(row.Path), ".jpg"), func(b *testing.B) {
			dir := b.TempDir()
			file, err := runSharp[[]byte](b.Context(), []picture{photo, small}, sharpRequest{Task: "recolour", Folder: dir})
			require.NoError(b, err)
			require.Equal(b, corpustest.Profile(small.bytes), corpustest.Profile(file))
			large := picture{filepath.Join(dir, "photo.jpg"), file}
			require.NoError(b, os.WriteFile(large.path, file, 0o600))

			compareCPU(b, "file", renderer, small, 10)
			compareCPU(b, "photo", renderer, large, 3)
			b.ReportMetric(table.Seconds()*1000, "table-ms")
			b.ReportMetric(0, "ns/op")
		})
	}
}

// compareCPU has each render a picture once to warm up, and then count times.
func compareCPU(b *testing.B, name string, renderer *imaging.Renderer, p picture, count int) {
	_, err := p.render(b.Context(), renderer)
	require.NoError(b, err)
	ours, err := renderMany(b.Context(), renderer, []picture{p}, count, 1)
	require.NoError(b, err)
	theirs, err := runSharp[speed](b.Context(), []picture{p}, sharpRequest{Task: "speed", Count: count, AtOnce: 1})
	require.NoError(b, err)
	b.ReportMetric(ours.cpuEach(), name+"-cpu-ms")
	b.ReportMetric(ours.cpuEach()/theirs.cpuEach(), name+"-x-sharp")
}
