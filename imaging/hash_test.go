package imaging

import (
	"image/jpeg"
	"io"
	"math/bits"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/imaging/corpustest"
	"github.com/picdock/picdock/imaging/sample"
)

func distance(a, b uint64) int { return bits.OnesCount64(a ^ b) }

// assertHashesTellApart wants each file near a small, coarse copy of itself, and far from the others.
func assertHashesTellApart(t *testing.T, files [][]byte) {
	t.Helper()
	r := NewRenderer(testLimits)
	var hashes []uint64
	farthestCopy, nearestOther := 0, 64
	for _, file := range files {
		original := render(t, r, file)
		coarse := written(func(w io.Writer) error {
			return jpeg.Encode(w, corpustest.Decode(t, original.Thumb.Bytes), &jpeg.Options{Quality: 40})
		})
		farthestCopy = max(farthestCopy, distance(original.Hash, render(t, r, coarse).Hash))
		for _, other := range hashes {
			nearestOther = min(nearestOther, distance(original.Hash, other))
		}
		hashes = append(hashes, original.Hash)
	}
	t.Logf("copies are at most %d bits apart, and other pictures at least %d", farthestCopy, nearestOther)
	assert.LessOrEqual(t, farthestCopy, SimilarDistance)
	assert.Greater(t, nearestOther, SimilarDistance)
}

func TestHashesTellCopiesFromOtherLandscapes(t *testing.T) {
	t.Parallel()
	var files [][]byte
	for seed := range 8 {
		files = append(files, sample.JPEG(seed, 300, 200))
	}
	assertHashesTellApart(t, files)
}

func TestHashesTellCopiesFromOtherPhotosOfTheCorpus(t *testing.T) {
	t.Parallel()
	var files [][]byte
	for _, row := range corpustest.Rows(t) {
		if strings.HasPrefix(row.Path, "photos/") {
			files = append(files, row.Read(t))
		}
	}
	assertHashesTellApart(t, files)
}

// Hashes are stored and compared for years, on any machine.
func TestAHashStaysTheSame(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		assert.Equal(t, uint64(0xecdb4e06dc383321), render(t, r, sample.PNG(1, 300, 200)).Hash)
	})
}
