package imaging

import (
	"context"
	"math"
	"slices"

	"github.com/picdock/picdock/imaging/internal/raster"
)

const (
	likenessQuality = 95
	// measureEdge is the size at which pictures are measured, so that cameras compare fairly and
	// sensor noise does not pass for detail.
	measureEdge = 1024
)

// Likeness is a full-size upright copy without metadata, and its measures.
type Likeness struct {
	Rendition
	Width, Height       int
	Sharpness, Exposure float64 // from 0 to 1, and 1 is best
}

// Likeness makes a full-size upright copy without EXIF or GPS: JPEG, or WebP if it has
// transparency. A fault of the file is an *Error.
func (r *Renderer) Likeness(ctx context.Context, original []byte) (*Likeness, error) {
	var likeness Likeness
	err := r.withPicture(ctx, original, maxSide, func(arena *raster.Arena, src *source, full raster.Picture) (err error) {
		width, height := src.fit(measureEdge)
		luma := full.LumaOnWhite(arena, width, height)
		likeness = Likeness{Width: full.Width, Height: full.Height, Sharpness: sharpness(luma), Exposure: exposure(luma)}
		likeness.Rendition, err = r.encode(arena, full, likenessQuality, src.profile)
		return err
	})
	if err != nil {
		return nil, err
	}
	return &likeness, nil
}

// sharpness is d² / (d² + 8²), where d is the root mean square of the Laplacian over the most
// detailed quarter of 8 x 8 tiles. So a sharp face scores well against a blurred background.
func sharpness(luma raster.Plane) float64 {
	const tiles, halfScore = 8, 8
	var energy, count [tiles * tiles]float64
	for y := 1; y < luma.Height-1; y++ {
		above, row, below := luma.Row(y-1), luma.Row(y), luma.Row(y+1)
		for x := 1; x < luma.Width-1; x++ {
			laplacian := 4*int(row[x]) - int(row[x-1]) - int(row[x+1]) - int(above[x]) - int(below[x])
			tile := y*tiles/luma.Height*tiles + x*tiles/luma.Width
			energy[tile] += float64(laplacian * laplacian)
			count[tile]++
		}
	}
	for tile := range energy {
		energy[tile] /= max(1, count[tile])
	}
	slices.Sort(energy[:])
	best, squared := energy[len(energy)*3/4:], 0.0
	for _, tile := range best {
		squared += tile / float64(len(best))
	}
	return squared / (squared + halfScore*halfScore)
}

// exposure is (1 - c) × (1 - m²), where c is the share of pixels within 8 levels of black or of
// white, and m is how far the mean level lies from mid-grey, as a share of the way to either.
func exposure(luma raster.Plane) float64 {
	const margin, middle = 8, 127.5
	clipped, sum := 0, 0
	for y := range luma.Height {
		for _, level := range luma.Row(y) {
			sum += int(level)
			if level <= margin || level >= 255-margin {
				clipped++
			}
		}
	}
	pixels := float64(luma.Width * luma.Height)
	return (1 - float64(clipped)/pixels) * (1 - math.Pow((float64(sum)/pixels-middle)/middle, 2))
}
