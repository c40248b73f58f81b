package imaging

import (
	"context"
	"image"

	"github.com/picdock/picdock/imaging/internal/colour"
	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

func (r *Renderer) openJXL(file []byte) (*source, error) {
	lib := r.native.jxl()
	if lib == nil {
		return nil, needsLibrary("a JPEG XL picture", libjxl)
	}
	f, err := lib.Open(file)
	if err != nil {
		return nil, err
	}
	defer f.Close()
	info := f.Info
	src, err := r.newSource(JXL, int(info.Width), int(info.Height))
	if err != nil {
		return nil, err
	}
	if src.colours, err = jxlColours(f); err != nil {
		return nil, err
	}
	src.orientation = exifOrientations[int(info.Orientation)]
	// At worst the library holds each channel whole, in 32 bits, three times over.
	src.memory = (4 + planeBytes + 12*(3+int64(info.ExtraChannels))) * src.pixels()
	src.decode = func(_ context.Context, arena *raster.Arena) (raster.Picture, error) {
		frame := &image.NRGBA{Pix: arena.Bytes(4 * src.width * src.height), Stride: 4 * src.width, Rect: src.canvas()}
		if err := decodeJXL(lib, file, frame.Pix); err != nil {
			return raster.Picture{}, err
		}
		if info.Premultiplied != 0 {
			raster.Unmultiply(frame.Pix)
		}
		return src.fromImage(arena, frame), nil
	}
	return src, r.checkMemory(src)
}

func jxlColours(f *native.JXLFile) (colour.Space, error) {
	hdr, profile, err := f.Colours(colour.MaxProfileBytes)
	space := colour.Space{Profile: profile}
	if hdr != nil {
		space = colour.Space{Gamut: colour.Gamut{hdr.White, hdr.Red, hdr.Green, hdr.Blue}, Curve: colour.CodedCurve(int(hdr.Transfer))}
	}
	if f.Info.ColourChannels == 1 {
		space.Model = colour.Gray
	}
	return space, err
}

func decodeJXL(lib *native.JXL, file, pixels []byte) error {
	f, err := lib.Open(file)
	if err != nil {
		return err
	}
	defer f.Close()
	if _, err := jxlColours(f); err != nil { // which also chooses the pixels' space
		return err
	}
	return f.Decode(pixels)
}
