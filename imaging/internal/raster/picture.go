// Package raster holds pictures as planes of 8-bit samples, and resizes and turns them.
//
// The planes are JPEG's own: full-range BT.601 YCbCr. So a photo goes from its decoder to both
// encoders without ever being converted to RGB.
package raster

import (
	"image"
	"image/color"
	"math"
)

// Plane is one channel of a picture.
type Plane struct {
	Pix                   []byte
	Stride, Width, Height int
	// SpanX and SpanY are how many samples the picture covers. They end in a fraction when a
	// subsampled or scaled size was rounded up; taking Width for SpanX would shift the picture.
	SpanX, SpanY float64
}

// PlaneOver makes a plane of samples that exist already.
func PlaneOver(pix []byte, stride int, spanX, spanY float64) Plane {
	return Plane{pix, stride, int(math.Ceil(spanX)), int(math.Ceil(spanY)), spanX, spanY}
}

// Row is the samples of one row.
func (p Plane) Row(y int) []byte { return p.Pix[y*p.Stride:][:p.Width] }

// Picture is a set of planes, each of any resolution.
type Picture struct {
	Width, Height int
	Y, Cb, Cr     Plane // premultiplied by alpha, so that hidden colours never bleed into an edge
	// Alpha and ChromaAlpha are the opacity at the resolutions of Y and of Cb. Both are empty in
	// an opaque picture.
	Alpha, ChromaAlpha Plane
}

// scale is how a plane of opacity holds it: its level for none, and how much higher full is.
type scale struct{ zero, full int }

var (
	alphaScale = scale{0, 255}
	// Chroma swings about 128, so a resize's ripples are not clipped at none. The opacity that it is
	// divided by must ripple alike, or edges lose their colour.
	chromaAlphaScale = scale{128, 112}
)

func (s scale) share(level float64) float64 { return (level - float64(s.zero)) / float64(s.full) }

// Gray makes a picture without colour.
func Gray(width, height int, luma Plane) Picture {
	neutral := PlaneOver([]byte{128}, 1, 1, 1)
	return Picture{Width: width, Height: height, Y: luma, Cb: neutral, Cr: neutral}
}

// Opaque reports whether nothing shows through the picture.
func (p Picture) Opaque() bool { return p.Alpha.Pix == nil }

// Lengthen makes the picture taller by a factor. Resizing repeats its last row in the space gained.
func (p Picture) Lengthen(factor float64) Picture {
	p.Height = int(math.Round(float64(p.Height) * factor))
	for _, plane := range []*Plane{&p.Y, &p.Cb, &p.Cr} {
		plane.SpanY *= factor
	}
	return p
}

// Mean is the mean colour of what is visible, or white if nothing is.
func (p Picture) Mean() color.YCbCr {
	opacity, chromaOpacity := 1.0, 1.0
	if !p.Opaque() {
		opacity, chromaOpacity = alphaScale.share(p.Alpha.mean()), chromaAlphaScale.share(p.ChromaAlpha.mean())
	}
	if opacity <= 0 || chromaOpacity <= 0 {
		return color.YCbCr{Y: 255, Cb: 128, Cr: 128}
	}
	level := func(v float64) uint8 { return clamp(int(math.Round(v))) }
	return color.YCbCr{
		Y:  level(p.Y.mean() / opacity),
		Cb: level(128 + (p.Cb.mean()-128)/chromaOpacity),
		Cr: level(128 + (p.Cr.mean()-128)/chromaOpacity),
	}
}

func (p Plane) mean() float64 {
	sum := 0
	for y := range p.Height {
		for _, sample := range p.Row(y) {
			sum += int(sample)
		}
	}
	return float64(sum) / float64(p.Width*p.Height)
}

// LumaOnWhite is the picture's brightness on a white page, resized to width x height.
func (p Picture) LumaOnWhite(arena *Arena, width, height int) Plane {
	size := newResizer(arena, float64(width), float64(height), width, height, Upright)
	luma := size.resize(p.Y)
	if p.Opaque() {
		return luma
	}
	alpha, onWhite := size.resize(p.Alpha), arena.Plane(float64(width), float64(height))
	for y := range height {
		samples, opacities, out := luma.Row(y), alpha.Row(y), onWhite.Row(y)
		for x := range out {
			out[x] = clamp(int(samples[x]) + 255 - int(opacities[x]))
		}
	}
	return onWhite
}

// YCbCr views a picture that Resize made as an image, without its alpha.
func (p Picture) YCbCr() *image.YCbCr {
	return &image.YCbCr{
		Y: p.Y.Pix, Cb: p.Cb.Pix, Cr: p.Cr.Pix, YStride: p.Y.Stride, CStride: p.Cb.Stride,
		SubsampleRatio: image.YCbCrSubsampleRatio420, Rect: image.Rect(0, 0, p.Width, p.Height),
	}
}

func clamp(v int) uint8 { return uint8(max(0, min(255, v))) }
