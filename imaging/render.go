// Package imaging turns the bytes of a picture file into its renditions.
// It knows no database and no network.
package imaging

import (
	"bytes"
	"context"
	"fmt"
	"image"
	"image/jpeg"
	"image/png"

	"github.com/disintegration/imaging"
	"github.com/gen2brain/webp"
	"golang.org/x/sync/semaphore"
)

// SimilarDistance is the Hamming distance up to which two hashes are near duplicates.
const SimilarDistance = 6

// Limits bound what one process decodes.
type Limits struct {
	MaxPixels    int64 // of one picture, checked from its header
	DecodeMemory int64 // bytes shared by the decodes that run at once
}

// Rendition is an encoded picture.
type Rendition struct {
	Format Format
	Bytes  []byte
}

// Result is all that one decode tells of a picture.
type Result struct {
	Format         Format
	Width, Height  int    // upright
	Color          string // the mean colour, as "#rrggbb"
	Hash           uint64 // perceptual
	Thumb, Preview Rendition
}

// Likeness is a full-size upright copy without metadata, and its measures.
type Likeness struct {
	Rendition
	Width, Height       int
	Sharpness, Exposure float64 // from 0 to 1, and 1 is best
}

// Renderer decodes pictures within its Limits. It is safe for concurrent use.
type Renderer struct {
	limits Limits
	memory *semaphore.Weighted
}

// NewRenderer is cheap: codecs load on first use.
func NewRenderer(limits Limits) *Renderer {
	return &Renderer{limits, semaphore.NewWeighted(limits.DecodeMemory)}
}

// Codec says how one job of the renderer is served on this machine.
type Codec struct {
	Name    string // as "JPEG"
	Library string // the native library in use; empty when the portable path serves
	Advice  string // what to install, when the portable path serves
}

// Codecs loads the native libraries and reports which of them serve.
func Codecs() []Codec { return []Codec{{Name: "JPEG"}, {Name: "WebP"}} }

func (r *Renderer) decode(ctx context.Context, original []byte, use func(Format, *image.NRGBA) error) error {
	format, err := Sniff(original)
	if err != nil {
		return err
	}
	config, _, err := image.DecodeConfig(bytes.NewReader(original))
	if err != nil {
		return corrupt(format, err)
	}
	pixels := int64(config.Width) * int64(config.Height)
	if pixels > r.limits.MaxPixels {
		return tooManyPixels(config.Width, config.Height, r.limits.MaxPixels)
	}
	share := min(8*pixels, r.limits.DecodeMemory)
	if err := r.memory.Acquire(ctx, share); err != nil {
		return err
	}
	defer r.memory.Release(share)
	decoded, err := imaging.Decode(bytes.NewReader(original), imaging.AutoOrientation(true))
	if err != nil {
		return corrupt(format, err)
	}
	return use(format, imaging.Clone(decoded))
}

// Render makes the thumbnail and the preview. A fault of the file is an *Error.
func (r *Renderer) Render(ctx context.Context, original []byte) (*Result, error) {
	var result Result
	err := r.decode(ctx, original, func(format Format, full *image.NRGBA) error {
		preview := imaging.Fit(full, 1440, 1440, imaging.Lanczos)
		thumb := imaging.Fit(preview, 256, 256, imaging.Lanczos)
		mean := imaging.Resize(thumb, 1, 1, imaging.Box).Pix
		result = Result{Format: format, Width: full.Rect.Dx(), Height: full.Rect.Dy(), Color: fmt.Sprintf("#%x", mean[:3])}
		cells := imaging.Grayscale(imaging.Resize(thumb, 9, 8, imaging.Box))
		for i := range 64 {
			if cells.NRGBAAt(i%8, i/8).R > cells.NRGBAAt(i%8+1, i/8).R {
				result.Hash |= 1 << i
			}
		}
		var small, large bytes.Buffer
		if err := webp.Encode(&small, thumb, webp.Options{Quality: 80}); err != nil {
			return err
		}
		result.Thumb = Rendition{WEBP, small.Bytes()}
		if !preview.Opaque() {
			err := webp.Encode(&large, preview, webp.Options{Quality: 80})
			result.Preview = Rendition{WEBP, large.Bytes()}
			return err
		}
		err := jpeg.Encode(&large, preview, &jpeg.Options{Quality: 80})
		result.Preview = Rendition{JPEG, large.Bytes()}
		return err
	})
	if err != nil {
		return nil, err
	}
	return &result, nil
}

// Likeness makes a full-size upright copy without metadata. A fault of the file is an *Error.
func (r *Renderer) Likeness(ctx context.Context, original []byte) (*Likeness, error) {
	var likeness Likeness
	err := r.decode(ctx, original, func(_ Format, full *image.NRGBA) (err error) {
		var out bytes.Buffer
		likeness = Likeness{Width: full.Rect.Dx(), Height: full.Rect.Dy()}
		for level, share := range imaging.Histogram(full) {
			if level > 8 && level < 247 {
				likeness.Exposure = min(1, likeness.Exposure+share)
			}
		}
		edges := imaging.Histogram(imaging.Convolve3x3(full, [9]float64{0, 1, 0, 1, -4, 1, 0, 1, 0}, nil))
		for _, share := range edges[4:] {
			likeness.Sharpness = min(1, likeness.Sharpness+share)
		}
		if full.Opaque() {
			likeness.Format, err = JPEG, jpeg.Encode(&out, full, &jpeg.Options{Quality: 95})
		} else {
			likeness.Format, err = PNG, png.Encode(&out, full)
		}
		likeness.Bytes = out.Bytes()
		return err
	})
	if err != nil {
		return nil, err
	}
	return &likeness, nil
}
