package imaging

import (
	"bytes"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func fixed(kind string, values ...float64) []byte {
	out := []byte(kind)
	for _, v := range values {
		out = append(out, be32(int(v*65536))...)
	}
	return out
}

func tableCurve(values ...int) []byte {
	out := append([]byte("curv\x00\x00\x00\x00"), be32(len(values))...)
	for _, v := range values {
		out = append(out, be16(v)...)
	}
	return out
}

var (
	srgbRed, p3Red = [3]float64{0.43607, 0.22249, 0.01392}, [3]float64{0.51512, 0.24120, -0.00105}
	srgbCurve      = fixed("para\x00\x00\x00\x00\x00\x03\x00\x00", 2.4, 1/1.055, 0.055/1.055, 1/12.92, 0.04045)
)

// newProfile is an RGB profile with sRGB's green and blue.
func newProfile(red [3]float64, curve []byte) []byte {
	const xyz = "XYZ \x00\x00\x00\x00"
	names := []string{"rXYZ", "gXYZ", "bXYZ", "gTRC"}
	values := [][]byte{fixed(xyz, red[:]...), fixed(xyz, 0.38515, 0.71687, 0.09708), fixed(xyz, 0.14307, 0.06061, 0.7141), curve}
	profile := append(make([]byte, profileHeader), be32(len(names))...)
	copy(profile[16:], "RGB ")
	copy(profile[36:], "acsp")
	at := len(profile) + 12*len(names)
	for i, name := range names {
		profile, at = slices.Concat(profile, []byte(name), be32(at), be32(len(values[i]))), at+len(values[i])
	}
	return append(profile, slices.Concat(values...)...)
}

func profileOf(t *testing.T, rendition Rendition) []byte {
	t.Helper()
	src, err := NewRenderer(testLimits).open(rendition.Format, rendition.Bytes, previewEdge)
	require.NoError(t, err)
	return src.profile
}

func TestAWideProfileIsInBothRenditions(t *testing.T) {
	profile := append(newProfile(p3Red, srgbCurve), 7) // of an odd length, which RIFF pads
	iccp := newPNGChunk("iCCP", append([]byte("P3\x00\x00"), deflated(profile)...))
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for name, file := range map[string][]byte{
			"JPEG": withSegment(withSegment(asJPEG(card()), markerProfile, []byte(profilePrefix+"\x01\x02"), profile[:100]),
				markerProfile, []byte(profilePrefix+"\x02\x02"), profile[100:]), // its parts out of order
			"PNG":             withPNGChunk(asPNG(card()), iccp),
			"transparent PNG": withPNGChunk(asPNG(quarters{red, green, blue, nothing}.image(cardWidth, cardHeight)), iccp),
			"WebP":            extendedWebP(cardWidth, cardHeight, webpProfileFlag, appendRIFFChunk(nil, "ICCP", profile), asWebP(card(), false)[riffHeader:]),
			"TIFF":            asTIFF(card(), nil, profile),
			"HEIC":            repacked(testdata("card.heic"), nil, newBox("colr", []byte("prof"), profile)),
			"AVIF":            repacked(testdata("card.avif"), nil, newBox("colr", []byte("prof"), profile)),
		} {
			result, want := render(t, r, file), cardColours
			if result.Preview.Format == WEBP {
				want[3] = nothing
			}
			for _, rendition := range []Rendition{result.Thumb, result.Preview} {
				assert.Equal(t, profile, profileOf(t, rendition), name)
				assertQuarters(t, rendition, want)
			}
		}
	})
}

func TestAProfileOfManySegmentsSurvives(t *testing.T) {
	t.Parallel()
	profile := append(newProfile(p3Red, srgbCurve), bytes.Repeat([]byte("table"), 30_000)...)
	result := assertShowsCard(t, NewRenderer(testLimits), asTIFF(card(), nil, profile))
	assert.Equal(t, profile, profileOf(t, result.Preview))
}

func TestOnlyAnRGBProfileOtherThanSRGBIsKept(t *testing.T) {
	t.Parallel()
	wide := newProfile(p3Red, srgbCurve)
	assert.True(t, worthKeeping(wide))
	assert.True(t, worthKeeping(newProfile(srgbRed, tableCurve(256))), "linear light")
	assert.False(t, worthKeeping(newProfile(srgbRed, srgbCurve)))
	assert.False(t, worthKeeping(newProfile(srgbRed, tableCurve(0, 3334, 14027, 34245, 65535))))
	assert.False(t, worthKeeping(replaced(wide, "RGB ", "CMYK")))
	assert.False(t, worthKeeping(wide[:60]))

	result := render(t, NewRenderer(testLimits), asTIFF(card(), nil, newProfile(srgbRed, srgbCurve)))
	assert.Empty(t, profileOf(t, result.Thumb))
}
