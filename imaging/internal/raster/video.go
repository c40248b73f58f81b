package raster

import (
	"image"
	"math"
)

// Video codecs, and so lossy WebP, keep luma within 16..235 and chroma within 16..240.
var (
	narrowLuma   = levels(func(v float64) float64 { return 16 + v*219/255 })
	narrowChroma = levels(func(v float64) float64 { return 128 + (v-128)*224/255 })
	widenLuma    = levels(func(v float64) float64 { return (v - 16) * 255 / 219 })
	widenChroma  = levels(func(v float64) float64 { return 128 + (v-128)*255/224 })
)

type levelMap [256]byte

func levels(of func(float64) float64) *levelMap {
	var table levelMap
	for v := range table {
		table[v] = clamp(int(math.Round(of(float64(v)))))
	}
	return &table
}

func (m *levelMap) apply(dst, src []byte) {
	for i, v := range src[:len(dst)] {
		dst[i] = m[v]
	}
}

// Widen stretches an image from video's limited range to the full one, in place.
func Widen(planes *image.YCbCr) {
	widenLuma.apply(planes.Y, planes.Y)
	widenChroma.apply(planes.Cb, planes.Cb)
	widenChroma.apply(planes.Cr, planes.Cr)
}

// LimitedRange copies a picture that Resize made into the form that a WebP encoder takes: limited
// range, straight alpha, and the four planes end to end in one buffer.
func (p Picture) LimitedRange(arena *Arena) *image.NYCbCrA {
	luma, chroma := p.Width*p.Height, p.Cb.Width*p.Cb.Height
	buffer := arena.Bytes(2*luma + 2*chroma)
	out := &image.NYCbCrA{YCbCr: *p.YCbCr(), A: buffer[luma+2*chroma:], AStride: p.Width}
	out.Y, out.Cb, out.Cr = buffer[:luma], buffer[luma:][:chroma], buffer[luma+chroma:][:chroma]
	out.YStride, out.CStride = p.Width, p.Cb.Width

	if p.Opaque() {
		narrow(out.Y, p.Width, p.Y, narrowLuma)
		narrow(out.Cb, p.Cb.Width, p.Cb, narrowChroma)
		narrow(out.Cr, p.Cb.Width, p.Cr, narrowChroma)
		for i := range out.A {
			out.A[i] = 255
		}
		return out
	}
	mean := p.Mean()
	narrowStraight(out.Y, p.Width, p.Y, p.Alpha, narrowLuma, alphaScale, mean.Y)
	narrowStraight(out.Cb, p.Cb.Width, p.Cb, p.ChromaAlpha, narrowChroma, chromaAlphaScale, mean.Cb)
	narrowStraight(out.Cr, p.Cb.Width, p.Cr, p.ChromaAlpha, narrowChroma, chromaAlphaScale, mean.Cr)
	for y := range p.Height {
		copy(out.A[y*p.Width:][:p.Width], p.Alpha.Row(y))
	}
	return out
}

func narrow(dst []byte, width int, src Plane, to *levelMap) {
	for y := range len(dst) / width {
		to.apply(dst[y*width:][:width], src.Row(y))
	}
}

// narrowStraight also divides alpha out of the samples. Where too little shows to tell a colour it
// writes hidden, which matters because lossy coding smears it into the edge.
func narrowStraight(dst []byte, width int, src, alpha Plane, to *levelMap, s scale, hidden byte) {
	const faintest = 4
	for y := range len(dst) / width {
		samples, opacities, out := src.Row(y), alpha.Row(y), dst[y*width:][:width]
		for x := range out {
			switch a := int(opacities[x]) - s.zero; {
			case a == s.full:
				out[x] = to[samples[x]]
			case a < faintest:
				out[x] = to[hidden]
			default:
				out[x] = to[clamp(s.zero+(int(samples[x])-s.zero)*s.full/a)]
			}
		}
	}
}
