package raster

import (
	"image"
	"image/color"
	"math"
	"math/rand/v2"
	"testing"

	"github.com/disintegration/imaging"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func noise(random *rand.Rand, n int) []byte {
	samples := make([]byte, n)
	for i := range samples {
		samples[i] = byte(random.IntN(256))
	}
	return samples
}

func TestTheVectorKernelAgreesWithThePortableOne(t *testing.T) {
	t.Parallel()
	if !hasVectors {
		t.Skip("this CPU has no vector kernel")
	}
	random := rand.New(rand.NewPCG(1, 2))
	for range 500 {
		width, weights := vectorWidth+random.IntN(100), make([]int16, 1+random.IntN(20))
		for i := range weights {
			weights[i] = int16(random.IntN(20_000) - 8_000) // sums that overshoot both ways
		}
		stride := width + random.IntN(5)
		src := noise(random, (len(weights)-1)*stride+width)
		want, got := make([]byte, width+1), make([]byte, width+1)
		blendPortable(want[:width], src, stride, weights)
		blendVectors(got[:width], src, stride, weights)
		require.Equal(t, want, got)
	}
}

func TestResizeAgreesWithAFloatingPointLanczos(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(3, 4))
	for range 20 {
		src := image.NewGray(image.Rect(0, 0, 1+random.IntN(120), 1+random.IntN(400)))
		for i := range src.Pix {
			src.Pix[i] = byte(64 + random.IntN(128)) // room for overshoot between the passes
		}
		want := imaging.Resize(src, 1+random.IntN(src.Rect.Dx()), 1+random.IntN(src.Rect.Dy()), imaging.Lanczos)

		arena := new(Arena)
		got, worst := FromImage(arena, src, src.Rect).Resize(arena, want.Rect.Dx(), want.Rect.Dy(), Upright), 0.0
		for y := range got.Height {
			for x := range got.Width {
				worst = max(worst, math.Abs(float64(want.NRGBAAt(x, y).G)-float64(got.Y.Row(y)[x])))
			}
		}
		assert.LessOrEqual(t, worst, 2.0, "%v to %v", src.Rect, want.Rect)
	}
}

func TestTurningMovesEverySampleExactly(t *testing.T) {
	t.Parallel()
	const width, height = 45, 131
	src := Gray(width, height, PlaneOver(noise(rand.New(rand.NewPCG(5, 6)), width*height), width, width, height))
	turn := func(p Picture, o Orientation) Picture {
		w, h := o.Size(p.Width, p.Height)
		return p.Resize(new(Arena), w, h, o)
	}
	for i := range 8 {
		o := Orientation{i&1 != 0, i&2 != 0, i&4 != 0}
		turned, wrong := turn(src, o), 0
		for at, sample := range src.Y.Pix {
			x, y := at%width, at/width
			if o.FlipX {
				x = width - 1 - x
			}
			if o.FlipY {
				y = height - 1 - y
			}
			if x, y = o.Size(x, y); turned.Y.Row(y)[x] != sample {
				wrong++
			}
		}
		assert.Zero(t, wrong, "%+v", o)
		assert.Equal(t, turn(turned, Anticlockwise).Y.Row(3)[:width], turn(src, o.Then(Anticlockwise)).Y.Row(3)[:width], "%+v", o)
	}
}

func TestTheBuilderConvertsAsJPEGDoes(t *testing.T) {
	t.Parallel()
	random := rand.New(rand.NewPCG(7, 8))
	for i := range 300 {
		rgb := noise(random, 3)
		if i < 8 { // the corners of the colour cube
			rgb = []byte{byte(255 * (i & 1)), byte(255 * (i >> 1 & 1)), byte(255 * (i >> 2))}
		}
		builder := NewBuilder(new(Arena), 1, 1, RGB)
		builder.Add(rgb)
		got := builder.Picture().Mean()
		y, cb, cr := color.RGBToYCbCr(rgb[0], rgb[1], rgb[2])
		assert.InDeltaSlice(t, []byte{y, cb, cr}, []byte{got.Y, got.Cb, got.Cr}, 1, "%v", rgb)
	}
}

func TestAReusedArenaLendsOnlyZeros(t *testing.T) {
	for range 3 * cap(idle) {
		arena := NewArena()
		buffer := arena.Bytes(100)
		require.Equal(t, make([]byte, 100), buffer)
		copy(buffer, "someone's picture")
		arena.Release()
	}
}
