package imaging

import (
	"math"
	"slices"

	"github.com/picdock/picdock/imaging/internal/raster"
)

// SimilarDistance is the Hamming distance up to which two hashes are near duplicates.
const SimilarDistance = 8

const hashSide = 32

// cosines are the first eight waves of the discrete cosine transform.
var cosines = func() (waves [8][hashSide]float64) {
	for frequency := range waves {
		for i := range hashSide {
			waves[frequency][i] = math.Cos(math.Pi * float64(frequency) * (float64(i) + 0.5) / hashSide)
		}
	}
	return waves
}()

// perceptualHash has a bit for each of the 8 x 8 lowest frequencies of the picture's brightness,
// set if it is stronger than their median. Hashes are stored: a change here orphans them.
func perceptualHash(arena *raster.Arena, picture raster.Picture) uint64 {
	luma := picture.LumaOnWhite(arena, hashSide, hashSide)
	var strengths [64]float64
	for y := range hashSide {
		for across, wave := range &cosines {
			sum := 0.0
			for x, sample := range luma.Row(y) {
				sum += wave[x] * float64(sample)
			}
			for down := range cosines {
				strengths[8*down+across] += cosines[down][y] * sum
			}
		}
	}
	sorted := strengths
	slices.Sort(sorted[:])
	// In a plain or symmetric picture most strengths are zero, and noise must not set their bits.
	const noise = hashSide
	threshold := (sorted[31]+sorted[32])/2 + noise
	var hash uint64
	for i, strength := range strengths {
		if strength > threshold {
			hash |= 1 << i
		}
	}
	return hash
}
