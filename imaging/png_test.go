package imaging

import (
	"bytes"
	"image/png"
	"math/rand/v2"
	"slices"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging/internal/raster"
)

func TestThePNGRowDecoderAgreesWithTheStandardOne(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		random := rand.New(rand.NewPCG(1, 2))
		for colour, size := range map[byte]int{pngRGB: 3, pngRGBA: 4} {
			const width, height = 67, 101
			rows := make([]byte, height*(1+width*size))
			for i := range rows {
				rows[i] = byte(random.IntN(256))
				if i%(1+width*size) == 0 {
					rows[i] %= 5 // the filter
				}
			}
			file := rawPNG(width, height, colour, rows)
			src, standard := must(r.openPNG(file)), must(png.Decode(bytes.NewReader(file)))
			got, err := src.decode(t.Context(), new(raster.Arena))
			require.NoError(t, err)
			assert.Equal(t, raster.FromImage(new(raster.Arena), standard, standard.Bounds()), got)
		}
	})
}

func TestAHarmlessFlawInAPNGChangesNothing(t *testing.T) {
	badText := newPNGChunk("tEXt", []byte("Title\x00card"))
	badText[len(badText)-1]++
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		for _, whole := range [][]byte{asPNG(card()), asPNG(paletted(card()))} {
			want := render(t, r, whole)
			for name, file := range map[string][]byte{
				"a wrong checksum on text": withPNGChunk(whole, badText),
				"a damaged profile":        withPNGChunk(whole, newPNGChunk("iCCP", []byte("P3\x00\x00junk"))),
				"no end chunk":             whole[:len(whole)-len(pngEnd)],
				"more after the end":       slices.Concat(whole, []byte("PK\x03\x04")),
			} {
				assert.Equal(t, want, render(t, r, file), name)
			}
		}
		row := []byte{0, 200, 40, 40}
		assert.Equal(t, render(t, r, rawPNG(1, 2, pngRGB, bytes.Repeat(row, 2))), render(t, r, rawPNG(1, 2, pngRGB, bytes.Repeat(row, 3))), "a row to spare")
	})
}

func TestDamagedPNGPixelsAreRefused(t *testing.T) {
	flipped := asPNG(card())
	flipped[len(flipped)-40] ^= 1
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		assertRefuses(t, r, flipped, CodeCorruptImage, "checksum")
		assertRefuses(t, r, rawPNG(1, 2, pngRGB, []byte{0, 1, 2, 3}), CodeCorruptImage, "before its last pixel")
		assertRefuses(t, r, rawPNG(1, 1, pngRGB, []byte{9, 1, 2, 3}), CodeCorruptImage, "filter")
	})
}
