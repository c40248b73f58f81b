package imaging

import (
	"bytes"
	"fmt"
	"image/jpeg"

	"github.com/gen2brain/webp"

	"github.com/picdock/picdock/imaging/internal/raster"
)

const (
	// webpMethod is libwebp's effort, from 0 to 6. docs/performance.md weighs the choices.
	webpMethod = 2
	// encodeBytes is what one pixel of a rendition takes, in planes and inside its encoder.
	encodeBytes = 8

	maxJPEGSide = 65500
	maxWebPSide = 16383
)

// encode writes JPEG, or WebP for a picture with transparency.
func (r *Renderer) encode(arena *raster.Arena, picture raster.Picture, quality int, profile []byte) (Rendition, error) {
	if picture.Opaque() {
		return r.encodeJPEG(picture, quality, profile)
	}
	return r.encodeWebP(arena, picture, quality, profile)
}

func (r *Renderer) encodeJPEG(picture raster.Picture, quality int, profile []byte) (Rendition, error) {
	if max(picture.Width, picture.Height) > maxJPEGSide {
		return Rendition{}, tooLong(picture.Width, picture.Height, maxJPEGSide)
	}
	var file []byte
	var err error
	if lib := r.native.jpeg(); lib != nil {
		file, err = lib.Encode(picture.YCbCr(), quality)
	} else {
		var out bytes.Buffer
		err = jpeg.Encode(&out, picture.YCbCr(), &jpeg.Options{Quality: quality})
		file = out.Bytes()
	}
	if err != nil {
		return Rendition{}, fmt.Errorf("encode JPEG: %w", err)
	}
	return Rendition{JPEG, jpegWithProfile(file, profile)}, nil
}

func (r *Renderer) encodeWebP(arena *raster.Arena, picture raster.Picture, quality int, profile []byte) (Rendition, error) {
	if max(picture.Width, picture.Height) > maxWebPSide {
		return Rendition{}, tooLong(picture.Width, picture.Height, maxWebPSide)
	}
	var file []byte
	var err error
	if planes, lib := picture.LimitedRange(arena), r.native.webp(); lib != nil {
		file, err = lib.Encode(planes, quality, webpMethod)
	} else {
		var out bytes.Buffer
		err = webp.Encode(&out, planes, webp.Options{Quality: quality, Method: webpMethod})
		file = out.Bytes()
	}
	if err != nil {
		return Rendition{}, fmt.Errorf("encode WebP: %w", err)
	}
	return Rendition{WEBP, webpWithProfile(file, picture.Width, picture.Height, profile)}, nil
}
