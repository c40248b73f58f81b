package imaging

import (
	"bytes"
	"image"
	"image/color"
	"slices"
	"testing"
)

func TestAFlawThatBrowsersPassOverInAGIFIsPassedOver(t *testing.T) {
	t.Parallel()
	r, place := NewRenderer(testLimits), "\x2c\x00\x00\x00\x00\x60\x00\x40\x00"
	whole := asGIF(card().Rect.Max, card())

	surplus := replaced(whole, place, "\x2c\x00\x00\x00\x00\x60\x00\x20\x00")
	assertShows(t, r, surplus, cardWidth, cardHeight, quarters{red, green})
	assertRefuses(t, r, replaced(whole, place, "\x2c\x00\x00\x00\x00\x60\x00\x41\x00"), CodeCorruptImage, "before its last pixel")

	flags, black := bytes.Index(whole, []byte(place))+len(place), color.NRGBA{A: 255}
	twoColours := slices.Concat(whole[:flags], []byte{0x80}, whole[flags+1:][:2*3], whole[flags+1+8*3:])
	assertShows(t, r, twoColours, cardWidth, cardHeight, quarters{red, green, black, black})
}

func TestAnInterlacedGIFIsPutInOrder(t *testing.T) {
	t.Parallel()
	passes := image.NewNRGBA(card().Rect)
	passes.Pix = passes.Pix[:0]
	for _, pass := range [][2]int{{0, 8}, {4, 8}, {2, 4}, {1, 2}} {
		for y := pass[0]; y < cardHeight; y += pass[1] {
			passes.Pix = append(passes.Pix, card().Pix[y*passes.Stride:][:passes.Stride]...)
		}
	}
	file := replaced(asGIF(card().Rect.Max, passes), "\x60\x00\x40\x00\x82", "\x60\x00\x40\x00\xc2")
	assertShowsCard(t, NewRenderer(testLimits), file)
}
