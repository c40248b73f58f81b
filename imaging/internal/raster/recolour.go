package raster

import "image"

// Recolouring changes a row's colours in place. A pixel takes size bytes, and its alpha is straight.
type Recolouring func(row []byte, size int)

// Recolour gives a picture that Resize made in other colours.
func (p Picture) Recolour(arena *Arena, recolour Recolouring) Picture {
	layout, size := RGB, 3
	if !p.Opaque() {
		layout, size = RGBA, 4
	}
	builder, row := NewBuilder(arena, p.Width, p.Height, layout), arena.Bytes(size*p.Width)
	for y := range p.Height {
		if p.Opaque() {
			p.readRGB(row, y)
		} else {
			p.readRGBA(row, y)
		}
		recolour(row, size)
		builder.Add(row)
	}
	return builder.Picture().Resize(arena, p.Width, p.Height, Upright)
}

func setRGB(pixel []byte, luma, cb, cr int) {
	luma, pixel = luma<<16+1<<15, pixel[:3]
	pixel[0], pixel[1], pixel[2] = clamp((luma+91881*cr)>>16), clamp((luma-22554*cb-46802*cr)>>16), clamp((luma+116130*cb)>>16)
}

func (p Picture) readRGB(row []byte, y int) {
	cb, cr := p.Cb.Row(y/2), p.Cr.Row(y/2)
	for x, luma := range p.Y.Row(y)[:p.Width] {
		setRGB(row[3*x:], int(luma), int(cb[x/2])-128, int(cr[x/2])-128)
	}
}

func (p Picture) readRGBA(row []byte, y int) {
	luma, cb, cr, chromaAlpha := p.Y.Row(y), p.Cb.Row(y/2), p.Cr.Row(y/2), p.ChromaAlpha.Row(y/2)
	for x, alpha := range p.Alpha.Row(y)[:p.Width] {
		full, share := chromaAlphaScale.full, max(1, int(chromaAlpha[x/2])-chromaAlphaScale.zero)
		setRGB(row[4*x:], int(luma[x])*255/max(1, int(alpha)), (int(cb[x/2])-128)*full/share, (int(cr[x/2])-128)*full/share)
		row[4*x+3] = alpha
	}
}

// RecolourImage takes a whole image in other colours.
func RecolourImage(arena *Arena, src image.Image, recolour Recolouring) Picture {
	bounds := src.Bounds()
	layout, read := rowsOf(arena, src, bounds)
	builder, row := NewBuilder(arena, bounds.Dx(), bounds.Dy(), RGBA), arena.Bytes(4*bounds.Dx())
	for y := bounds.Min.Y; y < bounds.Max.Y; y++ {
		if copy(row, read(y)); layout == Premultiplied {
			Unmultiply(row)
		}
		recolour(row, 4)
		builder.Add(row)
	}
	return builder.Picture()
}

// Unmultiply makes a row of premultiplied RGBA straight.
func Unmultiply(row []byte) {
	for ; len(row) >= 4; row = row[4:] {
		if alpha := int(row[3]); alpha != 255 && alpha != 0 {
			for i, v := range row[:3] {
				row[i] = clamp((int(v)*255 + alpha/2) / alpha)
			}
		}
	}
}
