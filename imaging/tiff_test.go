package imaging

import (
	"bytes"
	"encoding/binary"
	"image/color"
	"maps"
	"math"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

type tiffTags map[int][]int

// testTIFF is a page of strips or tiles.
type testTIFF struct {
	tags   tiffTags
	blocks [][]byte
	big    bool
}

// newTIFF is of the card's size and in 8-bit RGB, unless its tags say otherwise.
func newTIFF(more tiffTags, samples int, blocks ...[]byte) testTIFF {
	all := tiffTags{tagWidth: {cardWidth}, tagHeight: {cardHeight}, tagCompression: {1}, tagPhotometric: {tiffRGB}, tagSamples: {samples}, tagBits: {8}}
	maps.Copy(all, more)
	all[tagBits] = slices.Repeat(all[tagBits], samples)
	return testTIFF{tags: all, blocks: blocks}
}

func (f testTIFF) file() []byte {
	all, file, word, count := maps.Clone(f.tags), []byte("MM\x00*...."), be32, be16
	if f.big {
		word = func(v int) []byte { return binary.BigEndian.AppendUint64(nil, uint64(v)) }
		file, count = []byte("MM\x00+\x00\x08\x00\x00........"), word
	}
	offsets, lengths, wordBytes := 273, 279, len(word(0))
	if all[tagTileWidth] != nil {
		offsets, lengths = 324, 325
	}
	for _, block := range f.blocks {
		all[offsets], all[lengths], file = append(all[offsets], len(file)), append(all[lengths], len(block)), append(file, block...)
	}
	var entries []byte
	for _, tag := range slices.Sorted(maps.Keys(all)) {
		kind, element, value := 3, be16, []byte(nil)
		if tag == offsets || tag == lengths {
			kind, element = 4, be32
		}
		for _, number := range all[tag] {
			value = append(value, element(number)...)
		}
		if len(value) > wordBytes {
			file, value = append(file, value...), word(len(file))
		}
		entries = slices.Concat(entries, be16(tag), be16(kind), word(len(all[tag])), value, make([]byte, wordBytes-len(value)))
	}
	copy(file[wordBytes:], word(len(file)))
	return slices.Concat(file, count(len(all)), entries, word(0))
}

func rgb8(c color.NRGBA) []byte { return []byte{c.R, c.G, c.B} }

// samplesOf codes each pixel of the card's part from left on, at a size.
func samplesOf(width, height, left, across int, code func(color.NRGBA) []byte) (samples []byte) {
	for i := range across * height {
		samples = append(samples, code(cardColours.at(min(width-1, left+i%across), i/across, width, height))...)
	}
	return samples
}

func cardSamples(code func(color.NRGBA) []byte) []byte {
	return samplesOf(cardWidth, cardHeight, 0, cardWidth, code)
}

// tiffKinds is the card at a size in the kinds that need libtiff, by what a refusal calls them.
func tiffKinds(width, height int) map[string]testTIFF {
	page := func(more tiffTags, samples int, blocks ...[]byte) testTIFF {
		more[tagWidth], more[tagHeight] = []int{width}, []int{height}
		return newTIFF(more, samples, blocks...)
	}
	whole := func(code func(color.NRGBA) []byte) []byte { return samplesOf(width, height, 0, width, code) }
	each := func(code func(level byte) []byte) []byte {
		return whole(func(c color.NRGBA) []byte { return slices.Concat(code(c.R), code(c.G), code(c.B)) })
	}
	const tileWidth = 64
	var planes, tiles [][]byte
	for channel := range 3 {
		one := func(c color.NRGBA) []byte { return rgb8(c)[channel:][:1] }
		planes = slices.AppendSeq(planes, slices.Chunk(whole(one), 24*width))
		for left := 0; left < width; left += tileWidth {
			tiles = append(tiles, append(samplesOf(width, height, left, tileWidth, one), make([]byte, tileWidth*(80-height))...))
		}
	}
	big := page(tiffTags{}, 3, whole(rgb8))
	big.big = true
	lab := map[color.NRGBA][]int8{red: {115, 61, 43}, green: {-91, -54, 48}, blue: {82, 34, -77}, white: {-14, 0, 0}}
	return map[string]testTIFF{
		"BigTIFF":                           big,
		"plane of its own":                  page(tiffTags{tagPlanar: {2}, tagStripRows: {24}}, 3, planes...),
		"each colour in a plane of its own": page(tiffTags{tagPlanar: {2}, tagTileWidth: {tileWidth}, tagTileHeight: {80}}, 3, tiles...),
		"extra channel":                     page(tiffTags{tagExtraSamples: {0}}, 4, whole(func(c color.NRGBA) []byte { return append(rgb8(c), 7) })),
		"JPEG-compressed":                   page(tiffTags{tagCompression: {tiffJPEG}, tagPhotometric: {tiffYCbCr}}, 3, asJPEG(cardColours.image(width, height))),
		"another unusual colour space":      page(tiffTags{tagPhotometric: {tiffYCbCr}, 530: {1, 1}}, 3, whole(ycc)),
		"CMYK": page(tiffTags{tagPhotometric: {tiffInks}}, 4, whole(func(c color.NRGBA) []byte {
			cyan, magenta, yellow, black := color.RGBToCMYK(c.R, c.G, c.B)
			return []byte{cyan, magenta, yellow, black}
		})),
		"Lab": page(tiffTags{tagPhotometric: {tiffSignedLab}}, 3, whole(func(c color.NRGBA) []byte {
			return []byte{byte(lab[c][0]), byte(lab[c][1]), byte(lab[c][2])}
		})),
		"floating-point": page(tiffTags{tagSampleFormat: {tiffFloat}, tagBits: {32}}, 3, each(func(level byte) []byte {
			return be32(int(math.Float32bits(float32(level) / 255)))
		})),
		"floating-point samples": page(tiffTags{tagSampleFormat: {tiffFloat}, tagBits: {16}}, 3, each(func(level byte) []byte {
			return be16(int(math.Float32bits(float32(level)/255*0x1p-112) >> 13))
		})),
		"signed": page(tiffTags{tagSampleFormat: {tiffSigned}, tagBits: {16}}, 3, each(func(level byte) []byte { return be16(int(level)*257 - 0x8000) })),
		"BitsPerSample": page(tiffTags{tagBits: {12}, tagExtraSamples: {tiffStraightAlpha}}, 4, whole(func(c color.NRGBA) []byte {
			return []byte{c.R, c.G >> 4, c.G << 4, c.B, 0x0f, 0xff}
		})),
	}
}

func TestEveryKindOfTIFFIsReadOrNamesTheLibrary(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for says, kind := range tiffKinds(cardWidth, cardHeight) {
			t.Run(says, func(t *testing.T) {
				if r.native.tiff() == nil {
					assertRefuses(t, r, kind.file(), CodeUnsupportedFormat, says)
					assertRefuses(t, r, kind.file(), CodeUnsupportedFormat, "apt install libtiff6")
					return
				}
				assertShowsCard(t, r, kind.file())
			})
		}
	})
}

func TestAFaxIsAsLightOrDarkAsItsTagSays(t *testing.T) {
	blank := append(bytes.Repeat([]byte{0xff}, cardHeight/8), 0x00, 0x10, 0x01) // each row as the one above, then the end
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for photometric, want := range map[int]string{tiffWhiteIsZero: "#ffffff", tiffBlackIsZero: "#000000"} {
			tags := tiffTags{tagCompression: {tiffGroup4}, tagPhotometric: {photometric}, tagBits: {1}}
			file := newTIFF(tags, 1, blank).file()
			assert.Equal(t, want, render(t, r, file).Color)
			assert.Equal(t, photometric == tiffBlackIsZero, must(r.WasMisrendered(file)))
			assertRefuses(t, r, newTIFF(tags, 1, blank[:2]).file(), CodeCorruptImage, "damaged")
		}
	})
}

func TestATIFFThatCannotBeShownSaysWhy(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		assertRefuses(t, r, asTIFF(card(), map[int]int{tagSubfileType: 1, tagSubIFDs: 8}, nil), CodeUnsupportedFormat, "camera raw")
		assertRefuses(t, r, asTIFF(card(), map[int]int{tagCompression: 34712}, nil), CodeUnsupportedFormat, "34712")
		if r.native.tiff() != nil {
			jpeg := tiffKinds(cardWidth, cardHeight)["JPEG-compressed"]
			jpeg.blocks[0] = jpeg.blocks[0][:len(jpeg.blocks[0])-60]
			assertRefuses(t, r, jpeg.file(), CodeCorruptImage, "before its last pixel")

			deep := tiffTags{tagWidth: {16000}, tagHeight: {16000}, tagTileWidth: {32000}, tagTileHeight: {32000}, tagSampleFormat: {tiffFloat}, tagBits: {64}}
			assertRefuses(t, r, newTIFF(deep, mostTIFFSamples, []byte{0}).file(), CodeTooManyPixels, "MB to decode")
		}
	})
}
