package imaging

import (
	"context"
	"image"
	"math"

	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

// tileDecoder passes a tile's planes to use, with how they are to be read. They last until it returns.
type tileDecoder func(tile heifTile, coding videoColour, use func([]native.Samples, videoColour) error) error

func libheifDecoder(lib *native.HEIF) tileDecoder {
	return func(tile heifTile, coding videoColour, use func([]native.Samples, videoColour) error) error {
		// Told that the planes are as in a JPEG, no version of libheif converts them.
		file := tile.still(tile.bounds.Dx(), jpegColour)
		return lib.Decode(file, tile.item.chromaFormat(), func(planes []native.Samples) error { return use(planes, coding) })
	}
}

// heifPlanes is a decoded layer, in 8 bits and full range.
type heifPlanes struct {
	planes []raster.Plane // Y, and then Cb and Cr unless it is gray
	shift  image.Point    // 1 in each direction in which chroma is halved
	matrix int
}

// decode puts the tiles together, keeping no more than the first so many planes.
func (l *heifLayer) decode(ctx context.Context, arena *raster.Arena, decoder tileDecoder, most int) (*heifPlanes, error) {
	var p *heifPlanes
	for _, tile := range l.tiles {
		if err := ctx.Err(); err != nil {
			return nil, err
		}
		err := decoder(tile, l.coding, func(decoded []native.Samples, coding videoColour) error {
			if decoded = decoded[:min(most, len(decoded))]; p == nil {
				p = l.newPlanes(arena, decoded, coding.matrix)
			}
			return p.paste(tile, decoded, coding)
		})
		if err != nil {
			return nil, err
		}
	}
	return p, nil
}

func (l *heifLayer) newPlanes(arena *raster.Arena, like []native.Samples, matrix int) *heifPlanes {
	p := &heifPlanes{matrix: matrix}
	if last := like[len(like)-1]; last.Width < like[0].Width || last.Height < like[0].Height {
		p.shift = image.Pt(min(1, like[0].Width-last.Width), min(1, like[0].Height-last.Height))
	}
	for i := range like {
		size := p.sampled(i, l.canvas).Max
		p.planes = append(p.planes, arena.Plane(float64(size.X), float64(size.Y)))
		if l.background != nil {
			level := codeColour(matrix, l.background)[i]
			for at := range p.planes[i].Pix {
				p.planes[i].Pix[at] = level
			}
		}
	}
	return p
}

// sampled is the samples of a plane that some pixels touch.
func (p *heifPlanes) sampled(plane int, pixels image.Rectangle) image.Rectangle {
	if plane == 0 {
		return pixels
	}
	x, y := p.shift.X, p.shift.Y
	return image.Rect(pixels.Min.X>>x, pixels.Min.Y>>y, (pixels.Max.X+x)>>x, (pixels.Max.Y+y)>>y)
}

func (p *heifPlanes) paste(tile heifTile, decoded []native.Samples, coding videoColour) error {
	if len(decoded) != len(p.planes) {
		return errWrongSize
	}
	for i, from := range decoded {
		size := p.sampled(i, image.Rectangle{Max: tile.bounds.Size()}).Max
		if from.Width != size.X || from.Height != size.Y || from.Depth < 8 || from.Depth > 16 {
			return errWrongSize
		}
		corner := p.sampled(i, tile.bounds).Min
		shown := p.sampled(i, tile.shown).Intersect(image.Rectangle{corner, corner.Add(size)})
		levels := fullLevels(from.Depth, coding.limited, i > 0 && coding.matrix != matrixIdentity)
		for y := shown.Min.Y; y < shown.Max.Y; y++ {
			in, skip, out := from.Pix[(y-corner.Y)*from.Stride:], shown.Min.X-corner.X, p.planes[i].Row(y)[shown.Min.X:shown.Max.X]
			switch {
			case from.Depth > 8:
				for x := range out {
					sample := in[2*(skip+x):][:2]
					out[x] = levels[min(len(levels)-1, int(sample[0])|int(sample[1])<<8)]
				}
			case coding.limited:
				for x, sample := range in[skip:][:len(out)] {
					out[x] = levels[sample]
				}
			default:
				copy(out, in[skip:])
			}
		}
	}
	return nil
}

// fullLevels takes samples of a depth to 8 bits in full range.
func fullLevels(depth int, limited, chroma bool) []byte {
	levels, unit := make([]byte, 1<<depth), float64(int(1)<<(depth-8))
	zero, span, middle := 0.0, float64(len(levels)-1), 0.0
	if limited {
		zero, span = 16*unit, 219*unit
	}
	if chroma {
		zero, middle = 128*unit, 128
	}
	if chroma && limited {
		span = 224 * unit
	}
	for sample := range levels {
		levels[sample] = clampLevel(int(math.Round(middle + (float64(sample)-zero)*255/span)))
	}
	return levels
}

func clampLevel(v int) byte { return byte(max(0, min(255, v))) }

// picture is a part of the planes, with an alpha of any size or none.
func (p *heifPlanes) picture(arena *raster.Arena, crop image.Rectangle, alpha *heifPlanes, layout raster.Layout) raster.Picture {
	if alpha == nil && (len(p.planes) == 1 || isJPEGMatrix(p.matrix) && crop.Min.X&p.shift.X == 0 && crop.Min.Y&p.shift.Y == 0) {
		return p.view(crop)
	}
	builder, row := raster.NewBuilder(arena, crop.Dx(), crop.Dy(), layout), arena.Bytes(4*crop.Dx())
	whole := p.planes[0]
	for y := crop.Min.Y; y < crop.Max.Y; y++ {
		if p.readRGBA(row, crop.Min.X, y); alpha != nil {
			plane := alpha.planes[0]
			opacities := plane.Row(y * plane.Height / whole.Height)
			for x := range crop.Dx() {
				row[4*x+3] = opacities[(crop.Min.X+x)*plane.Width/whole.Width]
			}
		}
		builder.Add(row)
	}
	return builder.Picture()
}

// view is the fast path, for planes that are as a JPEG's already.
func (p *heifPlanes) view(crop image.Rectangle) raster.Picture {
	plane := func(i int, shift image.Point) raster.Plane {
		from, corner := p.planes[i], p.sampled(i, crop).Min
		return raster.PlaneOver(from.Pix[corner.Y*from.Stride+corner.X:], from.Stride,
			float64(crop.Dx())/float64(1+shift.X), float64(crop.Dy())/float64(1+shift.Y))
	}
	picture := raster.Gray(crop.Dx(), crop.Dy(), plane(0, image.Point{}))
	if len(p.planes) == 3 {
		picture.Cb, picture.Cr = plane(1, p.shift), plane(2, p.shift)
	}
	return picture
}

// readRGBA fills a row with the opaque pixels from one on.
func (p *heifPlanes) readRGBA(row []byte, left, y int) {
	luma := p.planes[0].Row(y)[left:][:len(row)/4]
	if len(p.planes) == 1 {
		for x, level := range luma {
			*(*[4]byte)(row[4*x:]) = [4]byte{level, level, level, 255}
		}
		return
	}
	cbs, crs, weights := p.planes[1].Row(y>>p.shift.Y), p.planes[2].Row(y>>p.shift.Y), chromaWeights(p.matrix)
	for x, level := range luma {
		at, pixel := (left+x)>>(p.shift.X&1), (*[4]byte)(row[4*x:])
		if p.matrix == matrixIdentity {
			*pixel = [4]byte{crs[at], level, cbs[at], 255}
			continue
		}
		base, cb, cr := int(level)<<16+1<<15, int(cbs[at])-128, int(crs[at])-128
		pixel[0] = clampLevel((base + weights[0]*cb + weights[1]*cr) >> 16)
		pixel[1] = clampLevel((base + weights[2]*cb + weights[3]*cr) >> 16)
		pixel[2], pixel[3] = clampLevel((base+weights[4]*cb+weights[5]*cr)>>16), 255
	}
}

// Matrix coefficients of ITU-T H.273.
const (
	matrixIdentity = 0 // the planes are G, B and R
	matrixBT709    = 1
	matrixBT601    = 6
	matrixYCgCo    = 8
)

// lumaShares are red's and blue's share of luma, in the matrices that are not BT.601's.
var lumaShares = map[int][2]float64{matrixBT709: {0.2126, 0.0722}, 7: {0.212, 0.087}, 9: {0.2627, 0.0593}, 10: {0.2627, 0.0593}}

func isJPEGMatrix(matrix int) bool {
	_, other := lumaShares[matrix]
	return !other && matrix != matrixIdentity && matrix != matrixYCgCo
}

func sharesOfLuma(matrix int) (red, blue float64) {
	if shares, ok := lumaShares[matrix]; ok {
		return shares[0], shares[1]
	}
	return 0.299, 0.114
}

// chromaWeights is what Cb and Cr add to each of R, G and B, in 65,536ths.
func chromaWeights(matrix int) [6]int {
	const one = 1 << 16
	if matrix == matrixYCgCo {
		return [6]int{-one, one, one, 0, -one, -one}
	}
	red, blue := sharesOfLuma(matrix)
	cr, cb, green := 2*(1-red)*one, 2*(1-blue)*one, 1-red-blue
	return [6]int{0, int(cr), int(-cb * blue / green), int(-cr * red / green), int(cb), 0}
}

// codeColour gives the three samples of an RGB colour.
func codeColour(matrix int, rgb []byte) [3]byte {
	if matrix == matrixIdentity {
		return [3]byte{rgb[1], rgb[2], rgb[0]}
	}
	red, blue := sharesOfLuma(matrix)
	r, g, b := float64(rgb[0]), float64(rgb[1]), float64(rgb[2])
	luma := red*r + (1-red-blue)*g + blue*b
	return [3]byte{clampLevel(int(luma + 0.5)), clampLevel(int(128.5 + (b-luma)/(2-2*blue))), clampLevel(int(128.5 + (r-luma)/(2-2*red)))}
}
