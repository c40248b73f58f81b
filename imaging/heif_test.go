package imaging

import (
	"bytes"
	"image/color"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/imaging/corpustest"
)

// cropBox keeps width x height pixels at the card's top left.
func cropBox(width, height int) []byte {
	return newBox("clap", be32(width), be32(1), be32(height), be32(1), be32(width-cardWidth), be32(2), be32(height-cardHeight), be32(2))
}

func videoColourBox(primaries, transfer, matrix int, fullRange byte) []byte {
	return newBox("colr", []byte("nclx"), be16(primaries), be16(transfer), be16(matrix), []byte{fullRange << 7})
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
		assertShows(t, r, repacked(testdata("card.heic"), nil, videoColourBox(1, 13, 1, 0)), cardWidth, cardHeight, want)
	})
}

func TestHEIFThatWouldComeOutWrongIsRefused(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, name := range []string{"card.heic", "card.avif"} {
			garbled := testdata(name)
			data := must(readHEIF(garbled)).primary().data
			copy(data, bytes.Repeat([]byte{0x55}, len(data)))
			assertRefuses(t, r, garbled, CodeCorruptImage, "damaged")
		}
		// The grid's own size is what a decoder allocates.
		assertRefuses(t, r, replaced(testdata("odd-alpha.heic"), "\x00\x00\x00\x00\x00\x1d\x00\x23", "\x00\x00\x00\x00\x70\x00\x70\x00"), CodeCorruptImage, "size")
	})
}

// derived makes a grid or an overlay of copies of a plain file's picture, each with the data given.
// Its turn is listed before its size, as Sony's cameras list it.
func derived(file []byte, kind string, width, height int, description []byte, tiles ...[]byte) []byte {
	picture, version, count := must(readHEIF(file)).primary(), be32(0), len(tiles)+1
	config := picture.properties[slices.IndexFunc(picture.properties, func(p box) bool { return p.is("hvcC") || p.is("av1C") })]
	properties := newBox("ipco", newBox("irot", []byte{0}), newBox(string(config.name), config.body),
		newBox("ispe", picture.property("ispe")), newBox("ispe", version, be32(width), be32(height)))
	var entries, places, links, parts, data []byte
	for i, body := range append([][]byte{description}, tiles...) {
		id, itemKind, own := be16(i+1), kind, []byte{2, 0x81, 4}
		if i > 0 {
			itemKind, own, parts = picture.kind, []byte{3, 0x81, 0x82, 3}, append(parts, id...)
		}
		entries = append(entries, newBox("infe", be32(2<<24), id, be16(0), []byte(itemKind+"\x00"))...)
		places = slices.Concat(places, id, be16(1), be16(0), be16(1), be32(len(data)), be32(len(body)))
		links, data = slices.Concat(links, id, own), append(data, body...)
	}
	return append(newBox("ftyp", findBox(file, "ftyp").body), newBox("meta", version,
		newBox("pitm", version, be16(1)),
		newBox("iloc", be32(1<<24), be16(0x4400), be16(count), places),
		newBox("iinf", version, be16(count), entries),
		newBox("iref", version, newBox("dimg", be16(1), be16(len(tiles)), parts)),
		newBox("iprp", properties, newBox("ipma", version, be32(count), links)),
		newBox("idat", data),
	)...)
}

// asGrid has two rows of two tiles, of which the lower and the right are half shown.
func asGrid(file []byte, tiles ...[]byte) []byte {
	const width, height = cardWidth * 3 / 2, cardHeight * 3 / 2
	return derived(file, "grid", width, height, slices.Concat([]byte{0, 0, 1, 1}, be16(width), be16(height)), tiles...)
}

func asOverlay(file, tile []byte) []byte {
	background := slices.Concat(be16(200*257), be16(40*257), be16(40*257), be16(0xffff))
	return derived(file, "iovl", cardWidth, cardHeight,
		slices.Concat([]byte{0, 0}, background, be16(cardWidth), be16(cardHeight), be16(cardWidth/2), be16(-cardHeight/2)), tile)
}

func TestAPictureOfTilesIsWholeOrRefused(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, file := range [][]byte{testdata("card.heic"), testdata("card.avif")} {
			tile := must(readHEIF(file)).primary().data
			grid := asGrid(file, tile, tile, tile, tile)
			assertShows(t, r, grid, cardWidth*3/2, cardHeight*3/2, quarters{red, red, red, red})
			assertColour(t, white, corpustest.Decode(t, render(t, r, grid).Preview.Bytes).NRGBAAt(72, 48), 9)
			assertShows(t, r, asOverlay(file, tile), cardWidth, cardHeight, quarters{red, blue, red, red})

			for _, broken := range [][]byte{make([]byte, len(tile)), bytes.Repeat([]byte{0x55}, len(tile)), tile[:len(tile)/2]} {
				assertRefuses(t, r, asGrid(file, tile, tile, broken, tile), CodeCorruptImage, "damaged")
			}
			assertRefuses(t, r, asGrid(file, tile, tile, tile), CodeCorruptImage, "do not cover")
		}
	})
}

func TestAnAnimatedAVIFNeedsNeitherAStillNorAKnownBrand(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		file := testdata("card-animated.avif")
		assertShowsCard(t, r, replaced(file, "msf1", "isom"))
		assertShowsCard(t, r, replaced(file, "meta", "free"))
	})
}

func TestWithoutAColourBoxTheCodedPictureSaysHowToReadIt(t *testing.T) {
	for name, want := range map[string]videoColour{
		"card.avif":          {1, 13, matrixBT601, false, true},
		"card-animated.avif": {1, 13, matrixBT601, false, true},
		"card-10bit.avif":    {1, 13, matrixBT709, true, true},
		"card-gray.avif":     {1, 13, matrixBT601, true, true},
		"card-709.heic":      {12, 13, matrixBT709, true, true},
	} {
		bare := must(readHEIF(repacked(testdata(name), nil))).primary()
		assert.Equal(t, want, heifColour(bare, bare), name)
	}
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, name := range []string{"card-10bit.avif", "card-gray.avif", "card-709.heic"} {
			assert.Equal(t, render(t, r, testdata(name)), render(t, r, repacked(testdata(name), nil)), name)
		}
	})
}
