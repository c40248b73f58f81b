package imaging

import (
	"bytes"
	"image"
	"image/color"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging/corpustest"
	"github.com/picdock/picdock/imaging/exiftest"
)

// variantOf makes a variant, and gives it in a format that corpustest reads.
func variantOf(t *testing.T, r *Renderer, file []byte, v Variant) Rendition {
	t.Helper()
	whole := render(t, r, file)
	v.Quality = 90
	variant, err := r.RenderVariant(t.Context(), file, whole.Width, whole.Height, v)
	require.NoError(t, err)
	again := render(t, r, variant.Bytes)
	assert.Equal(t, []any{v.Format, v.Width, v.Height, Metadata{}}, []any{again.Format, again.Width, again.Height, again.Metadata})
	if v.Format == AVIF {
		return again.Preview
	}
	return variant
}

func TestAVariantIsUprightWithoutEXIFInEveryFormat(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		turned := exiftest.Shot{Model: "X100", Orientation: 6, Located: true}.In(asJPEG(card()))
		for _, format := range []Format{JPEG, WEBP, PNG, AVIF} {
			for _, v := range []Variant{{Width: 43, Height: 65}, {Width: 63, Height: 41, Crop: true}} {
				v.Format = format
				assertQuarters(t, variantOf(t, r, turned, v), quarters{blue, red, white, green})
			}
			variantOf(t, r, turned, Variant{Width: 1, Height: 1, Crop: true, Format: format})
		}
	})
}

func TestACropKeepsTheMiddle(t *testing.T) {
	t.Parallel()
	flag := quarters{red, red, red, red}.image(300, 100)
	for y := range 100 {
		for x := 100; x < 200; x++ {
			flag.SetNRGBA(x, y, cardColours.at(x-100, y, 100, 100))
		}
	}
	for _, format := range []Format{JPEG, PNG} {
		assertQuarters(t, variantOf(t, NewRenderer(testLimits), asPNG(flag), Variant{Width: 50, Height: 50, Crop: true, Format: format}), cardColours)
	}
}

func TestAVariantKeepsTransparencyOrLiesOnWhite(t *testing.T) {
	t.Parallel()
	r, holed := NewRenderer(testLimits), quarters{red, nothing, blue, green}
	file := asPNG(paletted(holed.image(cardWidth, cardHeight)))
	for _, format := range []Format{WEBP, PNG, AVIF} {
		assertQuarters(t, variantOf(t, r, file, Variant{Width: 48, Height: 48, Crop: true, Format: format}), holed)
	}
	assertQuarters(t, variantOf(t, r, file, Variant{Width: 48, Height: 48, Crop: true, Format: JPEG}), quarters{red, {255, 255, 255, 255}, blue, green})
}

func TestAVariantKeepsAWideGamutsColours(t *testing.T) {
	t.Parallel()
	r, profile := NewRenderer(testLimits), newProfile(p3Red, srgbCurve)
	file := jpegWithProfile(asJPEG(card()), profile)
	encoded := func(format Format) []byte {
		return variantOf(t, r, file, Variant{Width: 48, Height: 32, Format: format}).Bytes
	}
	assert.Equal(t, profile, corpustest.Profile(encoded(JPEG)))
	assert.Equal(t, profile, corpustest.Profile(encoded(WEBP)))
	assert.Equal(t, profile, corpustest.Profile(render(t, r, encoded(PNG)).Preview.Bytes))
	converted := encoded(AVIF)
	assert.False(t, bytes.Contains(converted, profile))
	assertColour(t, color.NRGBA{219, 0, 25, 255}, corpustest.Decode(t, converted).NRGBAAt(12, 8), 9)
}

func TestVariantsOfAStripAreAtLeastOnePixel(t *testing.T) {
	t.Parallel()
	for _, size := range []image.Point{{2000, 1}, {1, 2000}} {
		strip := asPNG(cardColours.image(size.X, size.Y))
		for _, format := range []Format{JPEG, WEBP, PNG} {
			for _, crop := range []bool{false, true} {
				variantOf(t, NewRenderer(testLimits), strip, Variant{Width: min(size.X, 99), Height: min(size.Y, 99), Crop: crop, Format: format})
			}
		}
	}
}
