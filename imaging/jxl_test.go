package imaging

import (
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/imaging/corpustest"
)

func TestJPEGXLIsReadOrNamesTheLibrary(t *testing.T) {
	onBothPaths(t, func(t *testing.T, r *Renderer) {
		file := testdata("card.jxl")
		if r.native.jxl() == nil {
			assertRefuses(t, r, file, CodeUnsupportedFormat, "apt install libjxl")
			return
		}
		assert.Equal(t, JXL, assertShowsCard(t, r, file).Format)
		assertShows(t, r, testdata("odd-alpha.jxl"), 29, 35, quarters{red, green, blue, nothing})
		assertConverts(t, r, testdata("card-linear.jxl"), linearCard)
		assertRefuses(t, r, file[:len(file)*3/4], CodeCorruptImage, "before its last pixel")

		asPNG := render(t, r, withPNGChunk(asPNG(card()), newPNGChunk("cICP", []byte{1, 16, 0, 1})))
		want, got := corpustest.Decode(t, asPNG.Preview.Bytes), corpustest.Decode(t, render(t, r, testdata("card-pq.jxl")).Preview.Bytes)
		assertColour(t, want.NRGBAAt(72, 16), got.NRGBAAt(72, 16), 12)
	})
}
