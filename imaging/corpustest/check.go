package corpustest

import (
	"bytes"
	"image"
	"image/color"
	"image/draw"
	"image/jpeg"
	"image/png"
	"io"
	"math"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/image/webp"
)

// CheckRenditions asserts that both renditions have the row's shape and colours.
func (r Row) CheckRenditions(t testing.TB, thumb, preview []byte) {
	t.Helper()
	r.Check(t, thumb, 256)
	r.Check(t, preview, 1440)
}

// Check asserts that a rendition is the row's picture, fitted into a square of edge pixels.
func (r Row) Check(t testing.TB, rendition []byte, edge int) {
	t.Helper()
	picture := Decode(t, rendition)
	scale := min(1, float64(edge)/float64(max(r.Width, r.Height)))
	assert.InDelta(t, max(1, scale*float64(r.Width)), picture.Rect.Dx(), 0.51, "%s: width within %d", r.Path, edge)
	assert.InDelta(t, max(1, scale*float64(r.Height)), picture.Rect.Dy(), 0.51, "%s: height within %d", r.Path, edge)
	profile := Profile(rendition)
	assert.LessOrEqual(t, len(profile), 10_000, "%s: bytes of the profile", r.Path)
	want := r.grid
	if r.shown != nil {
		want = r.shown
		convertToSRGB(t, picture, profile)
	}
	worst, grid := 0.0, gridOnWhite(picture)
	for i := range want {
		worst = max(worst, math.Abs(float64(want[i])-float64(grid[i])))
	}
	assert.LessOrEqual(t, worst, float64(r.tolerance), "%s: colours within %d\nwant %x\ngot  %x", r.Path, edge, want, grid)
}

// gridOnWhite gives the mean RGB of 4 x 4 cells. A pixel on a border counts in each cell by its share.
func gridOnWhite(picture *image.NRGBA) []byte {
	width, height := picture.Rect.Dx(), picture.Rect.Dy()
	var grid []byte
	for cell := range 16 {
		left, top := cell%4*width, cell/4*height // in quarters of a pixel
		var sums [3]int
		for y := top / 4; 4*y < top+height; y++ {
			down := min(4*y+4, top+height) - max(4*y, top)
			for x := left / 4; 4*x < left+width; x++ {
				share := down * (min(4*x+4, left+width) - max(4*x, left))
				c := picture.NRGBAAt(x, y)
				a, white := int(c.A), 255*(255-int(c.A))
				sums[0] += share * (a*int(c.R) + white)
				sums[1] += share * (a*int(c.G) + white)
				sums[2] += share * (a*int(c.B) + white)
			}
		}
		for _, sum := range sums {
			grid = append(grid, byte(math.Round(float64(sum)/float64(255*width*height))))
		}
	}
	return grid
}

// Decode reads a JPEG, PNG or WebP rendition as a browser would show it, with Go's own decoders.
func Decode(t testing.TB, rendition []byte) *image.NRGBA {
	t.Helper()
	decode := jpeg.Decode
	switch {
	case bytes.HasPrefix(rendition, []byte("RIFF")):
		decode = decodeWebP
	case bytes.HasPrefix(rendition, []byte("\x89PNG")):
		decode = png.Decode
	}
	decoded, err := decode(bytes.NewReader(rendition))
	require.NoError(t, err)
	if picture, ok := decoded.(*image.NRGBA); ok {
		return picture
	}
	opaque := image.NewRGBA(decoded.Bounds())
	draw.Draw(opaque, opaque.Rect, decoded, image.Point{}, draw.Src)
	return (*image.NRGBA)(opaque)
}

// decodeWebP also widens lossy WebP's limited range, which x/image takes for full range.
func decodeWebP(file io.Reader) (image.Image, error) {
	decoded, err := webp.Decode(file)
	if err != nil {
		return nil, err
	}
	planes, ok := decoded.(*image.YCbCr)
	withAlpha, hasAlpha := decoded.(*image.NYCbCrA)
	if hasAlpha {
		planes = &withAlpha.YCbCr
	} else if !ok {
		return decoded, nil
	}
	level := func(v float64) uint8 { return uint8(max(0, min(255, v+0.5))) }
	picture := image.NewNRGBA(planes.Rect)
	for y := range planes.Rect.Dy() {
		for x := range planes.Rect.Dx() {
			c, alpha := planes.YCbCrAt(x, y), uint8(255)
			if hasAlpha {
				alpha = withAlpha.A[withAlpha.AOffset(x, y)]
			}
			luma, cb, cr := 1.164*(float64(c.Y)-16), float64(c.Cb)-128, float64(c.Cr)-128
			picture.SetNRGBA(x, y, color.NRGBA{level(luma + 1.596*cr), level(luma - 0.392*cb - 0.813*cr), level(luma + 2.017*cb), alpha})
		}
	}
	return picture, nil
}
