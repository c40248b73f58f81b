package raster

import (
	"image"
	"image/color"
)

// NRGBA converts the picture to RGB with straight alpha.
func (p Picture) NRGBA(arena *Arena) *image.NRGBA {
	full := newResizer(arena, float64(p.Width), float64(p.Height), p.Width, p.Height, Upright)
	cb, cr := full.resize(p.Cb), full.resize(p.Cr)
	var chromaAlpha Plane
	if !p.Opaque() {
		chromaAlpha = full.resize(p.ChromaAlpha)
	}
	out := &image.NRGBA{Pix: arena.Bytes(4 * p.Width * p.Height), Stride: 4 * p.Width, Rect: image.Rect(0, 0, p.Width, p.Height)}
	for y := range p.Height {
		lumas, blues, reds, row := p.Y.Row(y), cb.Row(y), cr.Row(y), out.Pix[y*out.Stride:]
		for x := range p.Width {
			luma, blue, red, alpha := lumas[x], blues[x], reds[x], byte(255)
			if !p.Opaque() {
				alpha = p.Alpha.Row(y)[x]
				luma = alphaScale.straight(luma, alpha)
				blue, red = chromaAlphaScale.straight(blue, chromaAlpha.Row(y)[x]), chromaAlphaScale.straight(red, chromaAlpha.Row(y)[x])
			}
			pixel := row[4*x:][:4]
			pixel[0], pixel[1], pixel[2] = color.YCbCrToRGB(luma, blue, red)
			pixel[3] = alpha
		}
	}
	return out
}

// straight divides an opacity out of a sample.
func (s scale) straight(sample, opacity byte) byte {
	share := int(opacity) - s.zero
	if share <= 0 {
		return byte(s.zero)
	}
	return clamp(s.zero + (int(sample)-s.zero)*s.full/share)
}
