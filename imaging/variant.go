package imaging

import (
	"bytes"
	"compress/zlib"
	"context"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image"
	"image/png"
	"slices"

	rgb "github.com/disintegration/imaging"
	"github.com/gen2brain/avif"

	"github.com/picdock/picdock/imaging/internal/raster"
)

const (
	avifSpeed = 10 // the quickest, since a page is waiting
	// rgbEncodeBytes is what one pixel takes in the AVIF encoder, which needs more than PNG's.
	rgbEncodeBytes = 112
)

// Variant is a rendition at a size that a link asks for.
type Variant struct {
	Width   int    `json:"width"`
	Height  int    `json:"height"`
	Crop    bool   `json:"crop,omitempty"` // fill the size with the middle of the picture, not all of it
	Format  Format `json:"format"`         // JPEG, WEBP, PNG or AVIF
	Quality int    `json:"quality"`        // from 1 to 100; PNG has none
}

// PreviewSize is the size of the preview of a picture of an upright size.
func PreviewSize(width, height int) (int, int) {
	return (&source{width: width, height: height}).fit(previewEdge)
}

// DefaultQuality is the quality at which a format looks about as good as a preview.
func DefaultQuality(format Format) int {
	switch format {
	case PNG:
		return 0
	case AVIF:
		return avif.DefaultQuality
	default:
		return renditionQuality
	}
}

// RenderVariant makes a variant, upright and with no metadata but its colour profile, from the original
// or the preview of a picture of width x height. A fault of the file is an *Error.
func (r *Renderer) RenderVariant(ctx context.Context, file []byte, width, height int, v Variant) (variant Rendition, err error) {
	cover := image.Pt(v.Width, v.Height) // the whole picture, at the least size that covers the variant
	if v.Crop {
		cover = image.Pt(max(v.Width, (v.Height*width+height/2)/height), max(v.Height, (v.Width*height+width/2)/width))
	}
	if v.Format == PNG || v.Format == AVIF {
		return r.renderRGBVariant(ctx, file, cover, v)
	}
	err = r.withCover(ctx, file, cover, 1, func(arena *raster.Arena, src *source, whole raster.Picture) (err error) {
		picture := whole.CropCentre(v.Width, v.Height)
		if v.Format == WEBP {
			variant, err = r.encodeWebP(arena, picture, v.Quality, src.profile)
		} else {
			variant, err = r.encodeJPEG(picture.OnWhite(arena), v.Quality, src.profile)
		}
		return err
	})
	return variant, err
}

// withCover passes on the picture at the size of cover, or as near to scale times that as the file has.
func (r *Renderer) withCover(ctx context.Context, file []byte, cover image.Point, scale int, use pictureUser) error {
	size := func(src *source) (int, int) {
		width, height := src.orientation.Size(src.width, src.height)
		return max(cover.X, min(scale*cover.X, width)), max(cover.Y, min(scale*cover.Y, height))
	}
	return r.withPictureAt(ctx, file, scale*max(cover.X, cover.Y), size, use)
}

func (r *Renderer) renderRGBVariant(ctx context.Context, file []byte, cover image.Point, v Variant) (Rendition, error) {
	// Planes hold colour at half the resolution, and PNG can show it at the full one.
	scale := 1
	if v.Format == PNG {
		scale = 2
	}
	var pixels *image.NRGBA
	var profile []byte
	err := r.withCover(ctx, file, cover, scale, func(arena *raster.Arena, src *source, whole raster.Picture) error {
		// This library must get only NRGBA: a bad palette makes it panic in goroutines of its own.
		if v.Crop {
			pixels = rgb.Fill(whole.NRGBA(arena), v.Width, v.Height, rgb.Center, rgb.Lanczos)
		} else {
			pixels = rgb.Resize(whole.NRGBA(arena), v.Width, v.Height, rgb.Lanczos)
		}
		profile = bytes.Clone(src.profile)
		if v.Format == AVIF && profile != nil { // its encoder takes no profile
			if transform := src.colours.Transform(); transform != nil {
				transform.Apply(pixels.Pix, 4)
			}
		}
		return nil
	})
	if err != nil {
		return Rendition{}, err
	}
	if v.Format == PNG {
		return encodePNG(pixels, profile)
	}
	need := rgbEncodeBytes * int64(v.Width) * int64(v.Height)
	if err := r.memory.take(ctx, need); err != nil {
		return Rendition{}, err
	}
	defer r.memory.give(need)
	return encodeAVIF(pixels, v.Quality)
}

func encodePNG(pixels *image.NRGBA, profile []byte) (Rendition, error) {
	var out bytes.Buffer
	var encoder png.Encoder
	if pixels.Rect.Dx()*pixels.Rect.Dy() > previewEdge*previewEdge {
		encoder.CompressionLevel = png.BestSpeed // a page is waiting, and the default takes many seconds here
	}
	if err := encoder.Encode(&out, pixels); err != nil {
		return Rendition{}, fmt.Errorf("encode PNG: %w", err)
	}
	if profile == nil {
		return Rendition{PNG, out.Bytes()}, nil
	}
	body := bytes.NewBufferString("iCCP" + "ICC\x00" + "\x00") // the chunk, the profile's name, and deflate
	deflater := zlib.NewWriter(body)
	_, _ = deflater.Write(profile) // a buffer never fails
	_ = deflater.Close()
	chunk := append(binary.BigEndian.AppendUint32(nil, uint32(body.Len()-4)), body.Bytes()...)
	chunk = binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(body.Bytes()))
	return Rendition{PNG, slices.Insert(out.Bytes(), pngHeaderEnd, chunk...)}, nil
}

func encodeAVIF(pixels *image.NRGBA, quality int) (Rendition, error) {
	var out bytes.Buffer
	options := avif.Options{Quality: quality, QualityAlpha: max(quality, 90), Speed: avifSpeed, ChromaSubsampling: image.YCbCrSubsampleRatio420}
	if err := avif.Encode(&out, pixels, options); err != nil {
		return Rendition{}, fmt.Errorf("encode AVIF: %w", err)
	}
	return Rendition{AVIF, out.Bytes()}, nil
}
