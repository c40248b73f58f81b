package imaging

import (
	"bytes"
	"image"
	"image/color"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/imaging/corpustest"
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

// iccProfile has tags, which come as a name and a value in turn.
func iccProfile(channels, connection string, tags ...[]byte) []byte {
	profile := append(make([]byte, 128), be32(len(tags)/2)...)
	copy(profile[8:], "\x02\x10\x00\x00mntr"+channels+connection)
	copy(profile[36:], "acsp")
	copy(profile[68:], fixed("", 0.9642, 1, 0.8249))
	at, values := len(profile)+12*len(tags)/2, []byte(nil)
	for tag := range slices.Chunk(tags, 2) {
		profile, values = slices.Concat(profile, tag[0], be32(at+len(values)), be32(len(tag[1]))), append(values, tag[1]...)
	}
	return append(profile, values...)
}

// newProfile is an RGB profile with sRGB's green and blue.
func newProfile(red [3]float64, curve []byte) []byte {
	const xyz = "XYZ \x00\x00\x00\x00"
	return iccProfile("RGB ", "XYZ ", []byte("rXYZ"), fixed(xyz, red[:]...),
		[]byte("gXYZ"), fixed(xyz, 0.38515, 0.71687, 0.09708), []byte("bXYZ"), fixed(xyz, 0.14307, 0.06061, 0.7141),
		[]byte("rTRC"), curve, []byte("gTRC"), curve, []byte("bTRC"), curve)
}

// sepiaPress is a CMYK profile by which any coloured ink prints one brown, and black ink black.
func sepiaPress() []byte {
	var ramp, corners []byte
	for level := range 256 {
		ramp = append(ramp, byte(level))
	}
	for corner := range 16 {
		lab := []byte{102, 128 + 20, 128 + 30}
		if corner == 0 {
			lab = []byte{255, 128, 128}
		} else if corner&1 != 0 {
			lab = []byte{0, 128, 128}
		}
		corners = append(corners, lab...)
	}
	table := slices.Concat(fixed("mft1\x00\x00\x00\x00\x04\x03\x02\x00", 1, 0, 0, 0, 1, 0, 0, 0, 1), bytes.Repeat(ramp, 4), corners, bytes.Repeat(ramp, 3))
	return iccProfile("CMYK", "Lab ", []byte("A2B0"), table)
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
				assert.Equal(t, profile, corpustest.Profile(rendition.Bytes), name)
				assertQuarters(t, rendition, want)
			}
		}
	})
}

func assertConverts(t *testing.T, r *Renderer, file []byte, want quarters) {
	t.Helper()
	result := assertShows(t, r, file, cardWidth, cardHeight, want)
	assert.Empty(t, corpustest.Profile(result.Thumb.Bytes))
	assert.Empty(t, corpustest.Profile(result.Preview.Bytes))
	assert.Equal(t, want != cardColours, must(r.WasMisrendered(file)))
}

// The card, if its samples are linear light.
var linearCard = quarters{{229, 110, 110, 255}, {110, 219, 133, 255}, {96, 133, 229, 255}, {248, 248, 248, 255}}

func TestAProfileThatRenditionsCannotCarryIsConverted(t *testing.T) {
	linear := newProfile(srgbRed, tableCurve())
	large := append(newProfile(srgbRed, tableCurve(3*256)), bytes.Repeat([]byte("table"), 30_000)...)
	gray := image.NewGray(card().Rect)
	for i := range gray.Pix {
		gray.Pix[i] = 55
	}
	grayProfile, midGray := iccProfile("GRAY", "XYZ ", []byte("kTRC"), tableCurve()), color.NRGBA{128, 128, 128, 255}
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		assertConverts(t, r, asTIFF(card(), nil, linear), linearCard)
		assertConverts(t, r, jpegWithProfile(asJPEG(card()), linear), linearCard)
		assertConverts(t, r, webpWithProfile(asWebP(quarters{red, green, blue, nothing}.image(cardWidth, cardHeight), false), cardWidth, cardHeight, linear),
			quarters{linearCard[0], linearCard[1], linearCard[2], nothing})
		assertConverts(t, r, jpegWithProfile(asJPEG(card()), large), quarters{{184, 13, 13, 255}, {13, 160, 30, 255}, {5, 30, 184, 255}, {235, 235, 235, 255}})
		assertConverts(t, r, jpegWithProfile(asJPEG(gray), grayProfile), quarters{midGray, midGray, midGray, midGray})

		inks := func(c color.NRGBA) []byte {
			return map[color.NRGBA][]byte{red: {0, 255, 255, 255}, green: {255, 255, 0, 255}, blue: {255, 255, 255, 0}, white: {255, 255, 255, 255}}[c]
		}
		brown := color.NRGBA{136, 80, 46, 255}
		assertConverts(t, r, jpegWithProfile(blockJPEG{samples: inks, sampling: fourChannels}.file(), sepiaPress()),
			quarters{brown, brown, {A: 255}, {255, 255, 255, 255}})
	})
}

func TestAProfileThatIsSRGBOrOfNoUseChangesNothing(t *testing.T) {
	t.Parallel()
	wide, r := newProfile(p3Red, srgbCurve), NewRenderer(testLimits)
	endless := append(newProfile(p3Red, slices.Concat(tableCurve()[:8], be32(1<<32-1))), make([]byte, 20_000)...)
	for _, profile := range [][]byte{
		newProfile(srgbRed, srgbCurve), newProfile(srgbRed, tableCurve(0, 3334, 14027, 34245, 65535)), sepiaPress(), wide[:60], wide[:200], endless,
	} {
		assertConverts(t, r, jpegWithProfile(asJPEG(card()), profile), cardColours)
	}
}

// adobeEXIF is what a camera writes in its Adobe RGB mode.
var adobeEXIF = slices.Concat([]byte("MM\x00*"), be32(8),
	be16(1), be16(tagEXIFDirectory), be16(4), be32(1), be32(26), be32(0),
	be16(1), be16(40965), be16(4), be32(1), be32(44), be32(0),
	be16(1), be16(1), be16(2), be32(4), []byte("R03\x00"), be32(0))

func TestASpaceNamedWithoutAProfileIsConverted(t *testing.T) {
	p3Card := quarters{{218, 0, 26, 255}, {0, 183, 33, 255}, {17, 61, 208, 255}, white}
	gamma := func(g int) []byte { return newPNGChunk("gAMA", be32(g)) }
	p3 := newPNGChunk("cHRM", slices.Concat(be32(31270), be32(32900), be32(68000), be32(32000), be32(26500), be32(69000), be32(15000), be32(6000)))
	deep := everyFormat()["PNG 16-bit"]
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, png := range [][]byte{asPNG(card()), asPNG(paletted(card())), deep} {
			assertConverts(t, r, withPNGChunk(png, gamma(100_000)), linearCard)
			assertConverts(t, r, withPNGChunk(png, newPNGChunk("cICP", []byte{12, 13, 0, 1})), p3Card)
		}
		png := asPNG(card())
		assertConverts(t, r, withPNGChunk(png, slices.Concat(gamma(45455), p3)), quarters{{219, 0, 20, 255}, {0, 184, 29, 255}, {9, 58, 209, 255}, white})
		assertConverts(t, r, withPNGChunk(png, gamma(45455)), cardColours)
		assertConverts(t, r, withPNGChunk(png, slices.Concat(gamma(45455), newPNGChunk("cHRM", make([]byte, 32)))), cardColours)
		assertConverts(t, r, withPNGChunk(png, slices.Concat(gamma(100_000), newPNGChunk("sRGB", []byte{0}))), cardColours)
		for _, name := range []string{"card.heic", "card.avif"} {
			assertConverts(t, r, repacked(testdata(name), nil, videoColourBox(12, 13, 6, 1)), p3Card)
		}
		assertConverts(t, r, withSegment(asJPEG(card()), markerEXIF, []byte(exifPrefix), adobeEXIF),
			quarters{{233, 35, 35, 255}, {0, 181, 42, 255}, {0, 58, 205, 255}, white})
	})
}

func TestHDRIsToneMapped(t *testing.T) {
	grays := func(levels ...byte) (q quarters) {
		for i, level := range levels {
			q[i] = color.NRGBA{level, level, level, 255}
		}
		return q
	}
	// Black, the grey card, paper white and 1,000 nits, as ITU-R BT.2408 gives their levels.
	want := grays(0, 100, 225, 255)
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for transfer, levels := range map[byte]quarters{16: grays(0, 97, 148, 192), 18: grays(0, 97, 191, 255)} {
			assertConverts(t, r, withPNGChunk(asPNG(levels.image(cardWidth, cardHeight)), newPNGChunk("cICP", []byte{9, transfer, 0, 1})), want)
			png := corpustest.Decode(t, render(t, r, withPNGChunk(asPNG(card()), newPNGChunk("cICP", []byte{1, transfer, 0, 1}))).Preview.Bytes)
			asPNG := quarters{png.NRGBAAt(24, 16), png.NRGBAAt(72, 16), png.NRGBAAt(24, 48), png.NRGBAAt(72, 48)}
			for _, name := range []string{"card-10bit.heic", "card.avif"} {
				assertConverts(t, r, repacked(testdata(name), nil, videoColourBox(1, int(transfer), 6, 1)), asPNG)
			}
		}
	})
}
