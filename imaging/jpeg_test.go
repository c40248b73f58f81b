package imaging

import (
	"bytes"
	"image"
	"image/color"
	"math/bits"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/imaging/corpustest"
)

// blockJPEG writes the card in the kinds of JPEG that image/jpeg cannot. Every block is flat, so
// only DC coefficients are coded.
type blockJPEG struct {
	samples     func(color.NRGBA) []byte
	sampling    []byte // for each component, across<<4 | down
	progressive bool
	restart     int // MCUs between restart markers
}

func ycc(c color.NRGBA) []byte {
	y, cb, cr := color.RGBToYCbCr(c.R, c.G, c.B)
	return []byte{y, cb, cr}
}

func invertedCMYK(c color.NRGBA) []byte {
	cyan, magenta, yellow, black := color.RGBToCMYK(c.R, c.G, c.B)
	return []byte{^cyan, ^magenta, ^yellow, ^black}
}

func ycck(c color.NRGBA) []byte {
	inks := invertedCMYK(c)
	return append(ycc(color.NRGBA{R: ^inks[0], G: ^inks[1], B: ^inks[2]}), inks[3])
}

func (b blockJPEG) file() []byte {
	frame, scan := slices.Concat([]byte{8}, be16(cardHeight), be16(cardWidth), []byte{byte(len(b.sampling))}), []byte{byte(len(b.sampling))}
	for i, factors := range b.sampling {
		frame, scan = append(frame, byte(i+1), factors, 0), append(scan, byte(i+1), 0)
	}
	marker, lastCoefficient := byte(markerBaseline), byte(63)
	if b.progressive {
		marker, lastCoefficient = marker+2, 0
	}
	out := appendSegment([]byte{0xff, markerStart}, markerQuantiser, []byte{0}, bytes.Repeat([]byte{8}, 64))
	out = appendSegment(out, marker, frame)
	// A DC size is its own 4-bit code. The only AC code, one zero bit, ends a block.
	out = appendSegment(out, markerHuffman, []byte{0x00, 0, 0, 0, 10}, make([]byte, 12), []byte{0, 1, 2, 3, 4, 5, 6, 7, 8, 9})
	out = appendSegment(out, markerHuffman, []byte{0x10, 1}, make([]byte, 15), []byte{0})
	if b.restart > 0 {
		out = appendSegment(out, markerInterval, be16(b.restart))
	}
	out = append(appendSegment(out, markerScan, scan, []byte{0, lastCoefficient, 0}), b.firstScan()...)
	for i := 0; b.progressive && i < len(b.sampling); i++ { // the AC scans, which are empty
		var w bitWriter
		for block := range cardWidth * cardHeight / 64 * blocks(b.sampling[i]) / blocks(b.sampling[0]) {
			w.restartAt(block, b.restart)
			w.write(0, 1)
		}
		out = append(appendSegment(out, markerScan, []byte{1, byte(i + 1), 0, 1, 63, 0}), w.flush()...)
	}
	return append(out, 0xff, markerEnd)
}

func blocks(factors byte) int { return int(factors>>4) * int(factors&15) }

func (b blockJPEG) firstScan() []byte {
	var w bitWriter
	var previous [4]int
	mcuWidth, mcuHeight := 8*int(b.sampling[0]>>4), 8*int(b.sampling[0]&15)
	for mcu := range cardWidth / mcuWidth * cardHeight / mcuHeight {
		if w.restartAt(mcu, b.restart) {
			previous = [4]int{}
		}
		samples := b.samples(cardColours.at(mcu*mcuWidth%cardWidth, mcu*mcuWidth/cardWidth*mcuHeight, cardWidth, cardHeight))
		for i, factors := range b.sampling {
			for range blocks(factors) {
				step := int(samples[i]) - 128 - previous[i]
				previous[i] += step
				size := bits.Len(uint(max(step, -step)))
				if step < 0 {
					step--
				}
				w.write(size, 4)
				w.write(step, size)
				if !b.progressive {
					w.write(0, 1)
				}
			}
		}
	}
	return w.flush()
}

type bitWriter struct {
	out     []byte
	pending byte
	count   int
}

func (w *bitWriter) write(value, size int) {
	for bit := size - 1; bit >= 0; bit-- {
		w.pending, w.count = w.pending<<1|byte(value>>bit&1), (w.count+1)%8
		if w.count == 0 {
			if w.out = append(w.out, w.pending); w.pending == 0xff {
				w.out = append(w.out, 0)
			}
		}
	}
}

func (w *bitWriter) flush() []byte {
	w.write(-1, (8-w.count)%8)
	return w.out
}

func (w *bitWriter) restartAt(mcu, interval int) bool {
	due := interval > 0 && mcu > 0 && mcu%interval == 0
	if due {
		w.out = append(w.flush(), 0xff, byte(markerRestart0+(mcu/interval-1)%8))
	}
	return due
}

var (
	sampling420   = []byte{0x22, 0x11, 0x11}
	fourChannels  = []byte{0x11, 0x11, 0x11, 0x11}
	restartedJPEG = blockJPEG{samples: ycc, sampling: sampling420, restart: 3}.file()
)

func withAdobe(file []byte, transform byte) []byte {
	return withSegment(file, markerAdobe, []byte("Adobe\x00\x64\x00\x00\x00\x00"), []byte{transform})
}

func replaced(file []byte, old, with string) []byte {
	if !bytes.Contains(file, []byte(old)) {
		panic("the fixture lacks " + old)
	}
	return bytes.Replace(file, []byte(old), []byte(with), 1)
}

func TestEveryKindOfJPEGHasTheRightColours(t *testing.T) {
	rgb := func(c color.NRGBA) []byte { return []byte{c.R, c.G, c.B} }
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for name, file := range map[string][]byte{
			"CMYK":                 withAdobe(blockJPEG{samples: invertedCMYK, sampling: fourChannels}.file(), 0),
			"CMYK without Adobe's": blockJPEG{samples: invertedCMYK, sampling: fourChannels}.file(),
			"YCCK":                 withAdobe(blockJPEG{samples: ycck, sampling: fourChannels}.file(), 2),
			"RGB":                  withAdobe(blockJPEG{samples: rgb, sampling: fourChannels[:3]}.file(), 0),
			"4:4:4":                blockJPEG{samples: ycc, sampling: fourChannels[:3]}.file(),
			"4:2:2":                blockJPEG{samples: ycc, sampling: []byte{0x21, 0x11, 0x11}}.file(),
			"4:4:0":                blockJPEG{samples: ycc, sampling: []byte{0x12, 0x11, 0x11}}.file(),
			"progressive":          blockJPEG{samples: ycc, sampling: sampling420, progressive: true}.file(),
			"restart markers":      restartedJPEG,
		} {
			t.Run(name, func(t *testing.T) { assertShowsCard(t, r, file) })
		}
	})
}

func TestKindsOfJPEGThatNeedTheLibraryAreReadOrNamed(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		standard := asJPEG(card())
		tables, scan := bytes.Index(standard, []byte{0xff, markerHuffman}), bytes.Index(standard, []byte{0xff, markerScan})
		for says, file := range map[string][]byte{
			"arithmetic":              testdata("card-arithmetic.jpg"),
			"unusual chroma sampling": blockJPEG{samples: ycc, sampling: []byte{0x31, 0x11, 0x11}}.file(),
			"restart markers":         blockJPEG{samples: ycc, sampling: sampling420, progressive: true, restart: 3}.file(),
			"Motion JPEG":             slices.Concat(standard[:tables], standard[scan:]),
		} {
			if r.native.jpeg() != nil {
				assertShowsCard(t, r, file)
				continue
			}
			assertRefuses(t, r, file, CodeUnsupportedFormat, says)
			assertRefuses(t, r, file, CodeUnsupportedFormat, "libjpeg-turbo")
		}
	})
}

func TestAHarmlessFlawInAJPEGChangesNothing(t *testing.T) {
	whole := restartedJPEG
	end := len(whole) - 2
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		want := assertShowsCard(t, r, whole)
		for name, file := range map[string][]byte{
			"no end marker":             whole[:end],
			"half an end marker":        whole[:end+1],
			"zeroed scan parameters":    replaced(whole, "\x03\x00\x00\x3f\x00", "\x03\x00\x00\x00\x00"),
			"bytes before a restart":    replaced(whole, "\xff\xd1", "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xd1"),
			"bytes before the end":      slices.Concat(whole[:end], make([]byte, 40), whole[end:]),
			"bytes between segments":    replaced(whole, "\xff\xc0", "junk\xff\xff\xc0"),
			"EXIF that points nowhere":  withSegment(whole, markerEXIF, []byte(exifPrefix+"MM\x00*\xff\xff\xff\xf0")),
			"an orientation of zero":    withSegment(whole, markerEXIF, []byte(exifPrefix), exif(0)),
			"a thumbnail inside EXIF":   withSegment(whole, markerEXIF, []byte(exifPrefix), exif(1), asJPEG(quarters{}.image(8, 8))),
			"an unknown JFIF version":   withSegment(whole, markerJFIF, []byte("JFIF\x00\x09\x09\x00\x00\x01\x00\x01\x00\x00")),
			"a video after the picture": slices.Concat(whole, newBox("ftyp", []byte("mp42")), newBox("mdat", []byte("\xff\xc0\xff\xda"))),
			"a second picture":          slices.Concat(whole, asJPEG(quarters{}.image(8, 8))),
		} {
			assert.Equal(t, want, render(t, r, file), name)
		}
	})
}

func TestAnotherFileMayFollowAJPEGThatHasNoEndMarker(t *testing.T) {
	video := slices.Concat(newBox("ftyp", []byte("mp42")), newBox("mdat", []byte("\xff\x31\xff\xc0\xff\xda\xff\xe1\x7f\xff")))
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, whole := range [][]byte{asJPEG(card()), restartedJPEG, blockJPEG{samples: ycc, sampling: sampling420, progressive: true}.file()} {
			want := render(t, r, whole)
			for _, trailer := range [][]byte{video, asPNG(card()), []byte("SEFH\x00\xff\x31\xff\xc4\xff\xff")} {
				assert.Equal(t, want, render(t, r, slices.Concat(whole[:len(whole)-2], trailer)))
			}
			assertRefuses(t, r, slices.Concat(whole[:len(whole)-30], video), CodeCorruptImage, "cut short")
		}
	})
}

func TestAJPEGThatLacksUpToOnePercentOfItsRowsIsAcceptedWithAWarning(t *testing.T) {
	// Every 16 rows take about as many bytes, so a share of the data is that share of the rows.
	const width, height = 512, 4800
	striped := cardColours.image(width, height)
	for y := range height {
		striped.SetNRGBA(0, y, color.NRGBA{G: byte(y % 16 * 16), A: 255})
	}
	whole := asJPEG(striped)
	data := len(whole) - bytes.Index(whole, []byte{0xff, markerScan})
	lacking := func(rows int) []byte { return whole[:len(whole)-data*rows/height] }
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		assert.Empty(t, render(t, r, whole).Warning)
		for rows, says := range map[int]string{8: "last 16 of its 4800 rows", 40: "last 48 of"} {
			result := assertShows(t, r, lacking(rows), width, height, cardColours)
			assert.True(t, result.RowsMissing)
			assert.Contains(t, result.Warning, says)
			preview := corpustest.Decode(t, result.Preview.Bytes)
			assertColour(t, white, preview.NRGBAAt(preview.Rect.Dx()-1, previewEdge-1), 9)
		}
		assertRefuses(t, r, lacking(60), CodeCorruptImage, "cut short")
	})
}

func TestAMidGreyJPEGWithStrayBytesIsWhole(t *testing.T) {
	grey := color.NRGBA{128, 128, 128, 255}
	flat := quarters{grey, grey, grey, grey}
	file := asJPEG(flat.image(cardWidth, cardHeight))
	file = slices.Insert(file, len(file)-2, make([]byte, 20)...)
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		assert.Empty(t, assertShows(t, r, file, cardWidth, cardHeight, flat).Warning)
	})
}

func TestAJPEGWithPixelsMissingIsRefusedWhateverElseItHas(t *testing.T) {
	strayed := replaced(restartedJPEG, "\xff\xd1", "\x00\x00\x00\x00\x00\x00\x00\x00\x00\x00\xff\xd1")
	arithmetic := testdata("card-arithmetic.jpg")
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, file := range [][]byte{
			slices.Concat(restartedJPEG[:len(restartedJPEG)-20], []byte{0xff, markerEnd}),
			strayed[:len(strayed)-20], // the library reports only the harmless flaw
			arithmetic[:len(arithmetic)-20],
		} {
			assertRefuses(t, r, file, CodeCorruptImage, "cut short")
		}
	})
}

func TestJPEGsThatBrowsersRefuseAreNamed(t *testing.T) {
	t.Parallel()
	r, progressive := NewRenderer(testLimits), blockJPEG{samples: ycc, sampling: sampling420, progressive: true}.file()
	assertRefuses(t, r, replaced(restartedJPEG, "\xff\xc0\x00\x11\x08", "\xff\xc1\x00\x11\x0c"), CodeUnsupportedFormat, "12-bit")
	assertRefuses(t, r, replaced(restartedJPEG, "\xff\xc0", "\xff\xc3"), CodeUnsupportedFormat, "lossless")
	scan := bytes.Index(progressive, []byte{0xff, markerScan})
	next := scan + 2 + bytes.Index(progressive[scan+2:], []byte{0xff, markerScan})
	endless := slices.Concat(progressive[:scan], bytes.Repeat(progressive[scan:next], maxScans+1))
	assertRefuses(t, r, endless, CodeUnsupportedFormat, "100 scans")
}

// Scaled planes are rounded up and padded. Taking their size for the picture's would shift it.
func TestShrinkingInTheDecoderKeepsEdgesInPlace(t *testing.T) {
	t.Parallel()
	const width, height, edge = 4*previewEdge + 1, 17, 4 * 1400
	picture := image.NewYCbCr(image.Rect(0, 0, width, height), image.YCbCrSubsampleRatio420)
	for i := range picture.Y {
		picture.Y[i] = 50
		if i%width >= edge {
			picture.Y[i] = 200
		}
	}
	copy(picture.Cb, bytes.Repeat([]byte{128}, len(picture.Cb)))
	copy(picture.Cr, picture.Cb)
	for orientation, want := range map[int]float64{1: 1399.76, 2: 40.24} {
		file := withSegment(asJPEG(picture), markerEXIF, []byte(exifPrefix), exif(orientation))
		preview, before := corpustest.Decode(t, render(t, NewRenderer(testLimits), file).Preview.Bytes), 0.0
		first, last := float64(preview.NRGBAAt(0, 1).G), float64(preview.NRGBAAt(previewEdge-1, 1).G)
		for x := range previewEdge {
			before += (last - float64(preview.NRGBAAt(x, 1).G)) / (last - first)
		}
		assert.InDelta(t, want, before, 0.15, "where the edge lies, with orientation %d", orientation)
	}
}
