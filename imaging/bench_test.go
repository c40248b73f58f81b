package imaging

import (
	"strings"
	"testing"

	"github.com/picdock/picdock/imaging/corpustest"
)

// BenchmarkPhotos renders the corpus's photos in turn. Use a multiple of their number, as -benchtime 24x.
func BenchmarkPhotos(b *testing.B) {
	var photos [][]byte
	for _, row := range corpustest.Rows(b) {
		if strings.HasPrefix(row.Path, "photos/") {
			photos = append(photos, row.Read(b))
		}
	}
	for name, r := range map[string]*Renderer{"native": NewRenderer(testLimits), "portable": portableRenderer()} {
		must(r.Render(b.Context(), photos[0]))
		b.Run(name, func(b *testing.B) {
			for i := 0; b.Loop(); i++ {
				must(r.Render(b.Context(), photos[i%len(photos)]))
			}
		})
	}
}
