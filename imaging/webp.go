package imaging

import (
	"bytes"
	"context"
	"image"

	"golang.org/x/image/webp"

	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

func (r *Renderer) openWebP(file []byte) (*source, error) {
	w, damage := readWebP(file)
	if damage != nil && w.canvas.Empty() {
		return nil, damage
	}
	src, err := r.newSource(WEBP, w.canvas.Dx(), w.canvas.Dy())
	if err != nil {
		return nil, err
	}
	if damage != nil {
		return nil, damage
	}
	src.orientation, src.colours.Profile = exifOrientation(w.exif), w.profile

	bytesPerPixel := int64(8 + planeBytes) // RGBA, and the decoder's own copy
	if w.planar() {
		bytesPerPixel = 2
	}
	src.memory = int64(len(file)) + bytesPerPixel*src.pixels()
	src.decode = func(_ context.Context, arena *raster.Arena) (picture raster.Picture, err error) {
		var frame image.Image
		if lib := r.native.webp(); lib != nil {
			frame, err = w.decodeNatively(arena, lib)
		} else {
			frame, err = w.decodePortably()
		}
		if err != nil {
			return picture, err
		}
		return raster.FromImage(arena, frame, w.canvas.Sub(w.frame.Min)), nil
	}
	return src, nil
}

// planar reports whether the decoder's planes can serve as the picture's.
func (w *webpFile) planar() bool { return !w.lossless() && w.alpha == nil && w.frame == w.canvas }

func (w *webpFile) decodeNatively(arena *raster.Arena, lib *native.WebP) (image.Image, error) {
	width, height := w.frame.Dx(), w.frame.Dy()
	bounds := image.Rect(0, 0, width, height)
	if !w.planar() {
		frame := &image.NRGBA{Pix: arena.Bytes(4 * width * height), Stride: 4 * width, Rect: bounds}
		return frame, lib.DecodeRGBA(w.still(), frame)
	}
	chroma := (width + 1) / 2 * ((height + 1) / 2)
	frame := &image.YCbCr{
		Y: arena.Bytes(width * height), Cb: arena.Bytes(chroma), Cr: arena.Bytes(chroma),
		YStride: width, CStride: (width + 1) / 2, SubsampleRatio: image.YCbCrSubsampleRatio420, Rect: bounds,
	}
	err := lib.DecodePlanes(w.still(), frame)
	raster.Widen(frame)
	return frame, err
}

func (w *webpFile) decodePortably() (image.Image, error) {
	frame, err := webp.Decode(bytes.NewReader(w.still()))
	switch frame := frame.(type) {
	case *image.YCbCr:
		raster.Widen(frame)
	case *image.NYCbCrA:
		raster.Widen(&frame.YCbCr)
	}
	return frame, err
}
