package imaging

import (
	"bytes"
	"encoding/binary"
	"image/color"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
)

func le32(values ...int) (out []byte) {
	for _, v := range values {
		out = binary.LittleEndian.AppendUint32(out, uint32(v))
	}
	return out
}

func bmpOf(header, table, pixels []byte) []byte {
	return slices.Concat([]byte("BM"), le32(0, 0, bmpFileHeader+len(header)+len(table)), header, table, pixels)
}

// bmpHeader is for the card, stored from the top down unless it is in runs.
func bmpHeader(size, depth, compression int, masks ...int) []byte {
	height := -cardHeight
	if compression == bmpRunLength8 || compression == bmpRunLength4 {
		height = cardHeight
	}
	header := le32(append([]int{size, cardWidth, height, 1 | depth<<16, compression, 0, 0, 0, 0, 0}, masks...)...)
	return append(header, make([]byte, size-len(header))...)
}

var bmpPalette = []byte{40, 40, 200, 0, 60, 180, 40, 0, 200, 60, 30, 0, 240, 240, 240, 0}

func bmpKinds() map[string][]byte {
	const half, rows = cardWidth / 2, cardHeight / 2
	halves := func(first, second []byte) []byte {
		return append(bytes.Repeat(first, rows), bytes.Repeat(second, rows)...)
	}
	pairs := func(a, b byte, count int) []byte {
		return append(bytes.Repeat([]byte{a}, count), bytes.Repeat([]byte{b}, count)...)
	}
	sixteen := func(greenBits int) []byte {
		return cardSamples(func(c color.NRGBA) []byte {
			return le32(int(c.R)*31/255<<(5+greenBits) | int(c.G)*(1<<greenBits-1)/255<<5 | int(c.B)*31/255)[:2]
		})
	}
	return map[string][]byte{
		"OS/2": bmpOf(le32(bmpOS2Header, cardWidth|cardHeight<<16, 1|4<<16), []byte{40, 40, 200, 60, 180, 40, 200, 60, 30, 240, 240, 240},
			halves(pairs(0x22, 0x33, half/2), pairs(0x00, 0x11, half/2))),
		"2 bits": bmpOf(bmpHeader(40, 2, bmpPlain), bmpPalette, halves(pairs(0x00, 0x55, half/4), pairs(0xaa, 0xff, half/4))),
		"runs of 8 bits": bmpOf(bmpHeader(40, 8, bmpRunLength8), bmpPalette,
			halves([]byte{half, 2, 0, 3, 3, 3, 3, 0, half, 3, 0, 0}, []byte{half, 0, half, 1, 0, 0})),
		"runs of 4 bits": bmpOf(bmpHeader(40, 4, bmpRunLength4), bmpPalette,
			halves([]byte{half, 0x22, 0, 5, 0x33, 0x33, 0x30, 0, half - 5, 0x33, 0, 0}, []byte{half, 0x00, half, 0x11, 0, 0})),
		"555": bmpOf(bmpHeader(40, 16, bmpPlain), nil, sixteen(5)),
		"565": bmpOf(bmpHeader(40, 16, bmpMasks), le32(0xf800, 0x07e0, 0x001f), sixteen(6)),
		"masks of its own": bmpOf(bmpHeader(bmpV5Header, 32, bmpMasks, 0x3ff, 0x3ff<<10, 0x3ff<<20, 3<<30), nil,
			cardSamples(func(c color.NRGBA) []byte { return le32(int(c.R)<<2 | int(c.G)<<12 | int(c.B)<<22 | 3<<30) })),
		"alpha left at zero": bmpOf(bmpHeader(bmpV5Header, 32, bmpPlain), nil, cardSamples(func(c color.NRGBA) []byte { return []byte{c.B, c.G, c.R, 0} })),
	}
}

func TestEveryKindOfBMPIsRead(t *testing.T) {
	t.Parallel()
	r := NewRenderer(testLimits)
	for name, file := range bmpKinds() {
		t.Run(name, func(t *testing.T) {
			assertShowsCard(t, r, file)
			assertRefuses(t, r, file[:len(file)-20], CodeCorruptImage, "cut short")
		})
	}
	assertRefuses(t, r, bmpOf(bmpHeader(40, 0, 4), nil, asJPEG(card())), CodeUnsupportedFormat, "compression 4")
}

func TestWhatABMPLeavesOutLooksAsInABrowser(t *testing.T) {
	t.Parallel()
	r := NewRenderer(testLimits)
	topRight := append([]byte{0, 2, 0, cardHeight / 2}, bytes.Repeat([]byte{0, 2, cardWidth / 2, 0, cardWidth / 2, 1, 0, 0}, cardHeight/2)...)
	assertShows(t, r, bmpOf(bmpHeader(40, 8, bmpRunLength8), bmpPalette, topRight), cardWidth, cardHeight, quarters{1: green})
	pastThePalette := bmpOf(bmpHeader(40, 8, bmpPlain), bmpPalette, bytes.Repeat([]byte{200}, cardWidth*cardHeight))
	assert.Equal(t, "#000000", render(t, r, pastThePalette).Color)
}
