package imaging

import (
	"bytes"
	"image/color"
	"testing"
)

// cropBox keeps width x height pixels at the card's top left.
func cropBox(width, height int) []byte {
	return newBox("clap", be32(width), be32(1), be32(height), be32(1), be32(width-cardWidth), be32(2), be32(height-cardHeight), be32(2))
}

func videoColourBox(transfer, matrix int, fullRange byte) []byte {
	return newBox("colr", []byte("nclx"), be16(1), be16(transfer), be16(matrix), []byte{fullRange << 7})
}

func TestHEIFIsCroppedAndTurnedOnce(t *testing.T) {
	turn := func(quarters byte) []byte { return newBox("irot", []byte{quarters}) }
	mirror := func(axis byte) []byte { return newBox("imir", []byte{axis}) }
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, file := range [][]byte{testdata("card.heic"), testdata("card.avif")} {
			for orientation, properties := range map[int][][]byte{
				1: {turn(0)}, 2: {mirror(1)}, 3: {turn(2)}, 4: {mirror(0)},
				5: {turn(1), mirror(0)}, 6: {turn(3)}, 7: {turn(1), mirror(1)}, 8: {turn(1)},
			} {
				assertOriented(t, r, repacked(file, exif(6), properties...), orientation)
			}
			assertShows(t, r, repacked(file, nil, cropBox(96, 32), turn(1)), 32, 96, quarters{green, green, red, red})
		}
	})
}

func TestHEICFollowsItsMatrixAndRange(t *testing.T) {
	// The card's own samples, read as limited-range BT.709.
	want := quarters{{228, 47, 31, 255}, {20, 172, 47, 255}, {16, 59, 224, 255}, color.NRGBA{255, 255, 255, 255}}
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		assertShows(t, r, repacked(testdata("card.heic"), nil, videoColourBox(13, 1, 0)), cardWidth, cardHeight, want)
	})
}

func TestHEIFThatWouldComeOutWrongIsRefused(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, name := range []string{"card.heic", "card.avif"} {
			assertRefuses(t, r, repacked(testdata(name), nil, videoColourBox(16, 9, 1)), CodeUnsupportedFormat, "HDR")

			garbled := testdata(name)
			data := must(readHEIF(garbled)).primary().data
			copy(data, bytes.Repeat([]byte{0x55}, len(data)))
			assertRefuses(t, r, garbled, CodeCorruptImage, "damaged")
		}
		// The grid's own size is what a decoder allocates.
		assertRefuses(t, r, replaced(testdata("odd-alpha.heic"), "\x00\x00\x00\x00\x00\x1d\x00\x23", "\x00\x00\x00\x00\x70\x00\x70\x00"), CodeCorruptImage, "size")
	})
}
