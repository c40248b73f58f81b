package raster

// CropCentre is the middle of a picture that Resize made, whose planes it shares. It starts at an
// even pixel, where a chroma sample does.
func (p Picture) CropCentre(width, height int) Picture {
	left, top := (p.Width-width)/4, (p.Height-height)/4 // in chroma samples
	crop := func(plane Plane, samples int) Plane {
		if plane.Pix == nil {
			return plane
		}
		return Plane{
			Pix: plane.Pix[samples*(top*plane.Stride+left):], Stride: plane.Stride,
			Width: (width + 1) / 2 * samples, Height: (height + 1) / 2 * samples,
			SpanX: float64(width*samples) / 2, SpanY: float64(height*samples) / 2,
		}
	}
	return Picture{
		Width: width, Height: height,
		Y: crop(p.Y, 2), Cb: crop(p.Cb, 1), Cr: crop(p.Cr, 1), Alpha: crop(p.Alpha, 2), ChromaAlpha: crop(p.ChromaAlpha, 1),
	}
}

// OnWhite lays a picture that Resize made on a white page.
func (p Picture) OnWhite(arena *Arena) Picture {
	if p.Opaque() {
		return p
	}
	// White has no chroma, so the premultiplied chroma planes are right as they are.
	luma := p.LumaOnWhite(arena, p.Width, p.Height)
	return Picture{Width: p.Width, Height: p.Height, Y: luma, Cb: p.Cb, Cr: p.Cr}.Resize(arena, p.Width, p.Height, Upright)
}
