package imaging

import (
	"image"
	"image/color"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/imaging/corpustest"
)

func TestALikenessIsFullSizeUprightAndWithoutEXIF(t *testing.T) {
	file := withSegment(asJPEG(cardColours.image(1501, 41)), markerEXIF, []byte(exifPrefix), exif(6), []byte("GPS 48.85N"))
	cutOut := quarters{red, green, blue, nothing}
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		likeness := must(r.Likeness(t.Context(), file))
		assert.Equal(t, JPEG, likeness.Format)
		assert.Equal(t, image.Pt(41, 1501), image.Pt(likeness.Width, likeness.Height))
		assert.Equal(t, image.Pt(41, 1501), corpustest.Decode(t, likeness.Bytes).Rect.Max)
		assertQuarters(t, likeness.Rendition, upright[6])
		assert.NotContains(t, string(likeness.Bytes), "Exif")
		assert.NotContains(t, string(likeness.Bytes), "GPS 48")

		assertQuarters(t, must(r.Likeness(t.Context(), asPNG(cutOut.image(64, 64)))).Rendition, cutOut)

		_, err := r.Likeness(t.Context(), file[:len(file)/2])
		requireFault(t, err, CodeCorruptImage, "cut short")
	})
}

func TestALikenessMeasuresSharpnessAndExposure(t *testing.T) {
	t.Parallel()
	measure := func(level func(x int) float64) *Likeness {
		picture := image.NewGray(image.Rect(0, 0, 128, 64))
		for i := range picture.Pix {
			picture.SetGray(i%128, i/128, color.Gray{Y: uint8(max(0, min(255, level(i%128))))})
		}
		return must(NewRenderer(testLimits).Likeness(t.Context(), asPNG(picture)))
	}
	bars := func(x int) float64 { return 50 * float64(x/8%2*2-1) }
	sharp := measure(func(x int) float64 { return 128 + bars(x) })
	assert.InDelta(t, 0.97, sharp.Sharpness, 0.02)
	assert.InDelta(t, 1, sharp.Exposure, 0.01)
	assert.Less(t, measure(func(x int) float64 { return 128 + 30*math.Sin(float64(x)*math.Pi/8) }).Sharpness, 0.2, "blurred")
	assert.Zero(t, measure(func(int) float64 { return 128 }).Sharpness)
	assert.Less(t, measure(func(x int) float64 { return bars(x) }).Exposure, 0.2, "dark")
	assert.Less(t, measure(func(x int) float64 { return 255 + bars(x) }).Exposure, 0.2, "burnt out")
}
