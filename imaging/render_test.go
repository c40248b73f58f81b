package imaging

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging/corpustest"
	"github.com/picdock/picdock/imaging/internal/native"
)

func TestEveryFormatRenders(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for name, file := range everyFormat() {
			t.Run(name, func(t *testing.T) {
				result := assertShowsCard(t, r, file)
				assert.Equal(t, Format(strings.Fields(name)[0]), result.Format)
				assert.Equal(t, WEBP, must(Sniff(result.Thumb.Bytes)))
				assert.Equal(t, JPEG, must(Sniff(result.Preview.Bytes)))
			})
		}
	})
}

func TestGrayPicturesKeepTheirLevels(t *testing.T) {
	var want quarters
	for i, c := range cardColours {
		want[i] = color.NRGBAModel.Convert(color.GrayModel.Convert(c)).(color.NRGBA)
	}
	gray := image.NewGray(card().Rect)
	draw.Draw(gray, gray.Rect, card(), image.Point{}, draw.Src)
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, file := range [][]byte{asJPEG(gray), asPNG(gray), testdata("card-gray.avif")} {
			assertShows(t, r, file, cardWidth, cardHeight, want)
		}
	})
}

func TestEveryFormatCutShortIsRefused(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for name, file := range everyFormat() {
			t.Run(name, func(t *testing.T) {
				for _, length := range []int{24, len(file) / 2, len(file) * 3 / 4} {
					assertRefuses(t, r, file[:length], CodeCorruptImage, "cut short")
				}
			})
		}
	})
}

// upright is what the card looks like under each EXIF orientation.
var upright = map[int]quarters{
	1: {red, green, blue, white}, 2: {green, red, white, blue}, 3: {white, blue, green, red}, 4: {blue, white, red, green},
	5: {red, blue, green, white}, 6: {blue, red, white, green}, 7: {white, green, blue, red}, 8: {green, white, red, blue},
}

func assertOriented(t *testing.T, r *Renderer, file []byte, orientation int) *Result {
	t.Helper()
	if orientation >= 5 {
		return assertShows(t, r, file, cardHeight, cardWidth, upright[orientation])
	}
	return assertShows(t, r, file, cardWidth, cardHeight, upright[orientation])
}

func TestEXIFTurnsAPictureInAnyContainerAndIsLeftBehind(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		jpeg := asJPEG(card())
		for orientation := range upright {
			assertOriented(t, r, withSegment(jpeg, markerEXIF, []byte(exifPrefix), exif(orientation)), orientation)
		}
		block := append(exif(6), "GPS 48.85N"...)
		for name, file := range map[string][]byte{
			"JPEG": withSegment(jpeg, markerEXIF, []byte(exifPrefix), block),
			"PNG":  withPNGChunk(asPNG(card()), newPNGChunk("eXIf", block)),
			"WebP": extendedWebP(cardWidth, cardHeight, 0x08, asWebP(card(), false)[riffHeader:], appendRIFFChunk(nil, "EXIF", block)),
			"TIFF": asTIFF(card(), map[int]int{tagOrientation: 6}, nil),
			"HEIC": repacked(testdata("card.heic"), block),
			"AVIF": repacked(testdata("card.avif"), block),
			"little-endian": withSegment(jpeg, markerEXIF,
				[]byte(exifPrefix+"II*\x00\x08\x00\x00\x00\x01\x00\x12\x01\x03\x00\x01\x00\x00\x00\x06\x00\x00\x00")),
		} {
			t.Run(name, func(t *testing.T) {
				result := assertOriented(t, r, file, 6)
				assert.NotContains(t, string(result.Thumb.Bytes)+string(result.Preview.Bytes), "GPS 48")
			})
		}
	})
}

func TestRenditionsFitTheirSquaresAndAreNeverEnlarged(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, c := range []struct{ original, thumb, preview image.Point }{
			{image.Pt(1, 1), image.Pt(1, 1), image.Pt(1, 1)},
			{image.Pt(301, 75), image.Pt(256, 64), image.Pt(301, 75)},
			{image.Pt(100, 1500), image.Pt(17, 256), image.Pt(96, 1440)},
			{image.Pt(1000, 1), image.Pt(256, 1), image.Pt(1000, 1)},
			{image.Pt(1, 70_000), image.Pt(1, 256), image.Pt(1, 1440)},
		} {
			result := render(t, r, asPNG(quarters{red, red, red, red}.image(c.original.X, c.original.Y)))
			assert.Equal(t, c.thumb, corpustest.Decode(t, result.Thumb.Bytes).Rect.Max)
			assert.Equal(t, c.preview, corpustest.Decode(t, result.Preview.Bytes).Rect.Max)
			assert.Equal(t, "#c82828", result.Color)
		}
	})
}

func TestTransparencyStaysWithNoDarkFringe(t *testing.T) {
	const side = 330
	orange := color.NRGBA{255, 160, 0, 255}
	disc := image.NewNRGBA(image.Rect(0, 0, side, side))
	for i := range side * side {
		if x, y := i%side-side/2, i/side-side/2; x*x+y*y < 120*120 {
			disc.SetNRGBA(i%side, i/side, orange)
		}
	}
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		result := render(t, r, asPNG(disc))
		assert.Equal(t, WEBP, result.Preview.Format)
		for _, rendition := range []Rendition{result.Thumb, result.Preview} {
			picture := corpustest.Decode(t, rendition.Bytes)
			assert.Zero(t, picture.NRGBAAt(5, 5).A)
			darkest := byte(255)
			for pixel := range slices.Chunk(picture.Pix, 4) {
				if pixel[3] > 32 {
					darkest = min(darkest, pixel[0])
				}
			}
			assert.Greater(t, darkest, byte(225))
		}
	})
}

func TestEveryFormatKeepsItsTransparency(t *testing.T) {
	want := quarters{red, green, blue, nothing}
	picture := want.image(29, 35)
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for name, file := range map[string][]byte{
			"PNG": asPNG(picture), "PNG palette": asPNG(paletted(picture)), "GIF": asGIF(picture.Rect.Max, picture),
			"WebP": asWebP(picture, false), "WebP lossless": asWebP(picture, true), "TIFF": asTIFF(picture, nil, nil),
			"HEIC": testdata("odd-alpha.heic"), "AVIF": testdata("odd-alpha.avif"),
		} {
			t.Run(name, func(t *testing.T) { assertShows(t, r, file, 29, 35, want) })
		}
		halfRed := color.NRGBA{200, 40, 40, 128}
		assertShows(t, r, asPNG(quarters{halfRed, green, blue, white}.image(64, 64)), 64, 64, quarters{halfRed, green, blue, white})
		assert.Equal(t, "#ffffff", render(t, r, asPNG(quarters{}.image(8, 8))).Color)
	})
}

func TestLossyWebPKeepsBlackAndWhite(t *testing.T) {
	black, pureWhite := color.NRGBA{A: 255}, color.NRGBA{255, 255, 255, 255}
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		result := render(t, r, asWebP(quarters{black, pureWhite, black, pureWhite}.image(64, 64), false))
		for _, rendition := range []Rendition{result.Thumb, result.Preview} {
			picture := corpustest.Decode(t, rendition.Bytes)
			assertColour(t, black, picture.NRGBAAt(8, 8), 2)
			assertColour(t, pureWhite, picture.NRGBAAt(56, 56), 2)
		}
	})
}

// animatedWebP has a first frame that fills the top right quarter, and a second that is garbage.
func animatedWebP() []byte {
	frame := func(chunk []byte) []byte {
		return appendRIFFChunk(nil, "ANMF", append([]byte{24, 0, 0, 0, 0, 0, 47, 0, 0, 31, 0, 0, 100, 0, 0, 0}, chunk...))
	}
	return extendedWebP(cardWidth, cardHeight, 0x02, appendRIFFChunk(nil, "ANIM", make([]byte, 6)),
		frame(asWebP(quarters{green, green, green, green}.image(48, 32), false)[riffHeader:]),
		frame(appendRIFFChunk(nil, "VP8 ", []byte("never decoded"))))
}

func TestAnAnimationShowsItsFirstFrameOnItsCanvas(t *testing.T) {
	first := quarters{green, green, green, green}.image(48, 32)
	first.Rect = first.Rect.Add(image.Pt(48, 0))
	gif := asGIF(card().Rect.Max, first, card())
	overhung := asGIF(card().Rect.Max, card())
	overhung[6]-- // the canvas's width
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		assertShows(t, r, gif[:len(gif)-10], cardWidth, cardHeight, quarters{1: green})
		assertShows(t, r, animatedWebP(), cardWidth, cardHeight, quarters{1: green})
		assertShowsCard(t, r, testdata("card-animated.avif"))
		assertShowsCard(t, r, overhung)
	})
}

func TestAHugeClaimIsRefusedWithoutWaitingForMemory(t *testing.T) {
	t.Parallel()
	const side = 60_000
	r := NewRenderer(testLimits)
	require.True(t, r.memory.free.TryAcquire(testLimits.DecodeMemory))
	size, huge := string(be16(cardHeight))+string(be16(cardWidth)), string(be16(side))+string(be16(side))
	ispe := func(width, height int) string {
		return "ispe\x00\x00\x00\x00" + string(be32(width)) + string(be32(height))
	}
	for _, file := range [][]byte{
		rawPNG(side, side, pngRGB, nil)[:pngHeaderEnd],
		replaced(asJPEG(card()), size, huge),
		asGIF(image.Pt(side, side), card()),
		extendedWebP(side, side, 0),
		asTIFF(card(), map[int]int{tagWidth: side, tagHeight: side}, nil),
		replaced(asBMP(card()), "\x60\x00\x00\x00\x40\x00", "\x60\xea\x00\x00\x60\xea"),
		replaced(testdata("card.heic"), ispe(cardWidth, cardHeight), ispe(side, side)),
		replaced(testdata("card.avif"), ispe(cardWidth, cardHeight), ispe(side, side)),
	} {
		assertRefuses(t, r, file, CodeTooManyPixels, "60000 x 60000 pixels, over the limit of 256000000")
	}
	assertRefuses(t, r, rawPNG(maxSide+1, 1, pngRGB, nil), CodeTooManyPixels, "a side")

	exact := Limits{MaxPixels: cardWidth * cardHeight, DecodeMemory: 1 << 20}
	assertShowsCard(t, NewRenderer(exact), asPNG(card()))
	exact.MaxPixels--
	assertRefuses(t, NewRenderer(exact), asPNG(card()), CodeTooManyPixels, "96 x 64")
}

func TestAPanicFailsOnlyItsOwnPicture(t *testing.T) {
	t.Parallel()
	r := NewRenderer(testLimits)
	r.native.deflate = func() *native.Deflate { panic("index out of range") }
	assertRefuses(t, r, asPNG(card()), CodeCorruptImage, "index out of range")
	assertShowsCard(t, r, asJPEG(card()))
	assert.True(t, r.memory.free.TryAcquire(testLimits.DecodeMemory), "all is handed back")
}

func TestRenderingLeavesTheOriginalAlone(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for name, file := range everyFormat() {
			before := bytes.Clone(file)
			render(t, r, file)
			assert.Equal(t, before, file, name)
		}
	})
}

func TestCodecsNameALibraryOrWhatToInstall(t *testing.T) {
	t.Parallel()
	for _, codec := range Codecs() {
		assert.NotEqual(t, codec.Library == "", codec.Advice == "", codec.Name)
		t.Log(codec)
	}
	assert.Contains(t, portableRenderer().native.codecs()[0].Advice, "libturbojpeg0")
}

func TestAFileThatALibraryCannotReadGoesToThePortablePath(t *testing.T) {
	t.Parallel()
	r := NewRenderer(testLimits)
	if r.native.tiff() == nil {
		t.Skip("this machine lacks libtiff")
	}
	file := newTIFF(tiffTags{tagPlanar: {0}}, 3, cardSamples(rgb8)).file()
	_, err := r.open(TIFF, file, previewEdge)
	require.ErrorContains(t, err, "PlanarConfiguration", "libtiff refuses this harmless flaw")
	assertShowsCard(t, r, file)
}
