package raster

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/color"
	"image/draw"
)

// Layout is how a row holds its pixels.
type Layout int

// The layouts that a Builder takes, all of 8 bits a sample.
const (
	RGB           Layout = iota
	RGBA                 // straight alpha
	Premultiplied        // RGBA, with the colours multiplied by alpha
)

// Builder makes a picture from rows of RGB pixels, so a decoder need never hold them all.
type Builder struct {
	arena   *Arena
	picture Picture
	layout  Layout
	y       int
	sums    []uint64 // for each chroma sample, the R, G and B of its pixels, in 16 bits each
	shaded  []byte   // a row, premultiplied
}

// NewBuilder starts a picture that takes height calls of Add.
func NewBuilder(arena *Arena, width, height int, layout Layout) *Builder {
	w, h := float64(width), float64(height)
	picture := Picture{Width: width, Height: height, Y: arena.Plane(w, h), Cb: arena.Plane(w/2, h/2), Cr: arena.Plane(w/2, h/2)}
	return &Builder{arena: arena, picture: picture, layout: layout, sums: make([]uint64, picture.Cb.Width)}
}

// Picture is the result, once every row is added.
func (b *Builder) Picture() Picture { return b.picture }

// Add takes the next row, and does not keep it.
func (b *Builder) Add(row []byte) {
	size := 3
	if b.layout != RGB {
		size, row = 4, b.takeAlpha(row[:4*b.picture.Width])
	}
	addLuma(b.picture.Y.Row(b.y), b.sums, row, size)
	if b.y%2 == 1 {
		b.flushChroma()
	} else if b.y == b.picture.Height-1 {
		addLuma(b.picture.Y.Row(b.y), b.sums, row, size) // a last odd row counts twice
		b.flushChroma()
	}
	b.y++
}

// addLuma writes a row's luma and adds its pixels, of size bytes, to the sums.
func addLuma(luma []byte, sums []uint64, row []byte, size int) {
	// One multiplication weighs R, G and B and adds them up in the top 16 bits.
	const weights, half = 77<<48 | 150<<32 | 29<<16, 128 << 48
	spread := func(pixel []byte) uint64 {
		return uint64(pixel[0]) | uint64(pixel[1])<<16 | uint64(pixel[2])<<32
	}
	for i := range sums[:len(luma)/2] {
		pair := row[2*i*size:]
		left, right := spread(pair[:3]), spread(pair[size:][:3])
		out := luma[2*i:][:2]
		out[0], out[1] = byte((left*weights+half)>>56), byte((right*weights+half)>>56)
		sums[i] += left + right
	}
	if last := len(luma) - 1; last%2 == 0 {
		pixel := spread(row[last*size:])
		luma[last] = byte((pixel*weights + half) >> 56)
		sums[last/2] += 2 * pixel
	}
}

func (b *Builder) flushChroma() {
	const centre = 128<<18 + 1<<17 - 1
	p, y := &b.picture, b.y/2
	cb, cr := p.Cb.Row(y)[:len(b.sums)], p.Cr.Row(y)[:len(b.sums)]
	for i, sum := range b.sums {
		red, green, blue := int(uint16(sum)), int(uint16(sum>>16)), int(uint16(sum>>32))
		cb[i] = byte((centre - 11059*red - 21709*green + 32768*blue) >> 18)
		cr[i] = byte((centre + 32768*red - 27439*green - 5329*blue) >> 18)
	}
	clear(b.sums)
	if p.Opaque() {
		return
	}
	upper, lower, out := p.Alpha.Row(2*y), p.Alpha.Row(b.y), p.ChromaAlpha.Row(y)
	for i := range out {
		left, right := 2*i, min(2*i+1, p.Width-1)
		sum := int(upper[left]) + int(upper[right]) + int(lower[left]) + int(lower[right])
		out[i] = byte(chromaAlphaScale.zero + (sum*chromaAlphaScale.full+2*255)/(4*255))
	}
}

// takeAlpha records a row's opacity and gives the row premultiplied.
// The alpha planes are made at the first pixel that needs them.
func (b *Builder) takeAlpha(row []byte) []byte {
	opacity := byte(255)
	for i := 3; i < len(row); i += 4 {
		opacity &= row[i]
	}
	if opacity == 255 {
		return row
	}
	p := &b.picture
	if p.Opaque() {
		p.Alpha, p.ChromaAlpha = b.solid(p.Y, alphaScale), b.solid(p.Cb, chromaAlphaScale)
		b.shaded = b.arena.Bytes(len(row))
	}
	alpha := p.Alpha.Row(b.y)
	for x := range alpha {
		alpha[x] = row[4*x+3]
	}
	if b.layout == Premultiplied {
		return row
	}
	for x, a := range alpha {
		in, out, factor := row[4*x:][:3], b.shaded[4*x:][:3], uint32(a)*257
		out[0] = byte((uint32(in[0])*factor + 1<<15) >> 16)
		out[1] = byte((uint32(in[1])*factor + 1<<15) >> 16)
		out[2] = byte((uint32(in[2])*factor + 1<<15) >> 16)
	}
	return b.shaded
}

func (b *Builder) solid(like Plane, s scale) Plane {
	plane := b.arena.Plane(like.SpanX, like.SpanY)
	row := bytes.Repeat([]byte{byte(s.zero + s.full)}, plane.Width)
	for y := range plane.Height {
		copy(plane.Row(y), row)
	}
	return plane
}

// subsampling is how many pixels across and down share a chroma sample.
var subsampling = map[image.YCbCrSubsampleRatio][2]float64{
	image.YCbCrSubsampleRatio444: {1, 1}, image.YCbCrSubsampleRatio422: {2, 1}, image.YCbCrSubsampleRatio420: {2, 2},
	image.YCbCrSubsampleRatio440: {1, 2}, image.YCbCrSubsampleRatio411: {4, 1}, image.YCbCrSubsampleRatio410: {4, 2},
}

// FromImage takes the part of an image that lies on a canvas. The rest of the canvas is transparent.
// The picture may share the image's memory.
func FromImage(arena *Arena, src image.Image, canvas image.Rectangle) Picture {
	width, height := canvas.Dx(), canvas.Dy()
	if canvas.In(src.Bounds()) && canvas.Min == src.Bounds().Min {
		w, h := float64(width), float64(height)
		switch src := src.(type) {
		case *image.Gray:
			return Gray(width, height, PlaneOver(src.Pix, src.Stride, w, h))
		case *image.YCbCr:
			by := subsampling[src.SubsampleRatio]
			return Picture{
				Width: width, Height: height, Y: PlaneOver(src.Y, src.YStride, w, h),
				Cb: PlaneOver(src.Cb, src.CStride, w/by[0], h/by[1]), Cr: PlaneOver(src.Cr, src.CStride, w/by[0], h/by[1]),
			}
		}
	}
	layout, row := rowsOf(arena, src, canvas)
	builder := NewBuilder(arena, width, height, layout)
	for y := canvas.Min.Y; y < canvas.Max.Y; y++ {
		builder.Add(row(y))
	}
	return builder.Picture()
}

// rowsOf gives the quickest way to read the canvas's rows from an image.
func rowsOf(arena *Arena, src image.Image, canvas image.Rectangle) (Layout, func(y int) []byte) {
	line := &image.RGBA{Pix: arena.Bytes(4 * canvas.Dx()), Stride: 4 * canvas.Dx()}
	if canvas.In(src.Bounds()) {
		switch src := src.(type) {
		case *image.NRGBA:
			return RGBA, func(y int) []byte { return src.Pix[src.PixOffset(canvas.Min.X, y):] }
		case *image.RGBA:
			return Premultiplied, func(y int) []byte { return src.Pix[src.PixOffset(canvas.Min.X, y):] }
		case *image.Paletted:
			palette := packPalette(src.Palette)
			return Premultiplied, func(y int) []byte {
				for x, index := range src.Pix[src.PixOffset(canvas.Min.X, y):][:canvas.Dx()] {
					binary.LittleEndian.PutUint32(line.Pix[4*x:], palette[index])
				}
				return line.Pix
			}
		}
	}
	return Premultiplied, func(y int) []byte {
		clear(line.Pix)
		line.Rect = image.Rect(canvas.Min.X, y, canvas.Max.X, y+1)
		draw.Draw(line, line.Rect, src, line.Rect.Min, draw.Src)
		return line.Pix
	}
}

func packPalette(palette color.Palette) []uint32 {
	packed := make([]uint32, len(palette))
	for i, c := range palette {
		r, g, b, a := c.RGBA()
		packed[i] = r>>8 | g>>8<<8 | b>>8<<16 | a>>8<<24
	}
	return packed
}
