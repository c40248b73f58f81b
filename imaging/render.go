// Package imaging turns the bytes of a picture file into its renditions.
// It knows no database and no network.
package imaging

import (
	"context"
	"errors"
	"fmt"
	"image/color"

	"github.com/picdock/picdock/imaging/internal/raster"
)

// Version rises when a change corrects the renditions of files that were accepted before. It is
// stored with each file, so that those with older renditions can be found.
const Version = 2

const (
	thumbEdge        = 256
	previewEdge      = 1440
	renditionQuality = 80

	// largePixels is more than the usual modes of cameras and phones give.
	largePixels = 40_000_000
)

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
	ThumbHash      string // a placeholder, in base64
	Metadata       Metadata
	Warning        string // a flaw that was passed over, as a sentence for whoever sent the file
	RowsMissing    bool   // the file ends just before its last row, as it would if a download broke off
}

// Renderer decodes pictures within its Limits. It is safe for concurrent use.
type Renderer struct {
	limits     Limits
	memory     *budget
	native     libraries
	smallOnly  bool
	isFallback bool // it gives a second opinion on a file that a library could not read
}

// NewRenderer is cheap: codecs load on first use.
func NewRenderer(limits Limits) *Renderer {
	return &Renderer{limits: limits, memory: newBudget(limits.DecodeMemory), native: installed}
}

// ErrLarge is how a Renderer from SmallOnly leaves a file to another. It is no fault of the file.
var ErrLarge = errors.New("the picture is too large to decode without delay")

// SmallOnly returns a Renderer that shares this one's memory, and is never kept long by one file. It gives
// ErrLarge for a picture that takes seconds to decode, or that would wait for a large share of memory.
func (r *Renderer) SmallOnly() *Renderer {
	small := *r
	small.smallOnly = true
	return &small
}

// Render makes the thumbnail and the preview. A fault of the file is an *Error.
func (r *Renderer) Render(ctx context.Context, original []byte) (*Result, error) {
	var result Result
	err := r.withPicture(ctx, original, previewEdge, func(arena *raster.Arena, src *source, preview raster.Picture) (err error) {
		width, height := src.fit(thumbEdge)
		thumb := preview.Resize(arena, width, height, raster.Upright)
		result = Result{Format: src.format, Color: hexColor(thumb.Mean()), Hash: perceptualHash(arena, thumb)}
		result.ThumbHash, result.Metadata = thumbHash(arena, thumb), ReadMetadata(src.format, original)
		if result.RowsMissing = src.missingRows > 0; result.RowsMissing {
			result.Warning = fmt.Sprintf("The file ends before the last %d of its %d rows, which are filled in from the row above.", src.missingRows, src.height)
		}
		result.Width, result.Height = src.orientation.Size(src.width, src.height)
		if result.Preview, err = r.encode(arena, preview, renditionQuality, src.profile); err != nil {
			return err
		}
		result.Thumb, err = r.encodeWebP(arena, thumb, renditionQuality, src.profile)
		return err
	})
	if err != nil {
		return nil, err
	}
	return &result, nil
}

// pictureUser gets a picture that lasts only until it returns.
type pictureUser func(*raster.Arena, *source, raster.Picture) error

// withPicture decodes a file within the limits, and passes it on upright and fitted into a square
// of edge pixels. Its colours are sRGB, or those of the source's profile if that is set.
func (r *Renderer) withPicture(ctx context.Context, file []byte, edge int, use pictureUser) error {
	return r.withPictureAt(ctx, file, edge, func(src *source) (int, int) { return src.fit(edge) }, use)
}

// sizer chooses the upright size at which a picture is passed on.
type sizer func(*source) (width, height int)

// withPictureAt is withPicture at any size, of which edge is at least the longer side.
func (r *Renderer) withPictureAt(ctx context.Context, file []byte, edge int, size sizer, use pictureUser) error {
	format, err := Sniff(file)
	if err != nil {
		return err
	}
	unreadable, err := r.decode(ctx, format, file, edge, size, use)
	if !unreadable || !r.native.decodes(format) {
		return err
	}
	// A library may fail on a sound file, through a flaw or a missing part of its own.
	fallback := *r
	fallback.native, fallback.isFallback = noLibraries, true
	second, secondErr := fallback.decode(ctx, format, file, edge, size, use)
	if _, refused := errors.AsType[*Error](secondErr); second || refused {
		return err
	}
	return secondErr
}

// decode is one try of withPicture. A file is unreadable if the decoder gave up on it, and neither
// its being cut short nor a limit explains that.
func (r *Renderer) decode(ctx context.Context, format Format, file []byte, edge int, size sizer, use pictureUser) (unreadable bool, err error) {
	// Decoders and the resizer all run on this goroutine, so this contains any panic of theirs.
	defer func() {
		if cause := recover(); cause != nil {
			err = corrupt(format, cause)
		}
	}()
	src, err := r.open(format, file, edge)
	if err != nil {
		return isUnexplained(err), blame(format, err)
	}
	width, height := size(src)
	need := src.memory + encodeBytes*int64(width)*int64(height)
	if r.isFallback && need > r.limits.DecodeMemory {
		return true, nil // the file is most likely damaged, and not worth going over the budget for
	}
	if err := r.takeMemory(ctx, src, need); err != nil {
		return false, err
	}
	defer r.memory.give(need)

	arena := raster.NewArena()
	defer arena.Release()
	picture, err := src.decode(ctx, arena)
	if err != nil {
		return isUnexplained(err), blame(format, err)
	}
	if err := ctx.Err(); err != nil {
		return false, err
	}
	picture = picture.Resize(arena, width, height, src.orientation)
	if src.transform != nil {
		picture = picture.Recolour(arena, src.transform.Apply)
	}
	return false, use(arena, src, picture)
}

func (r *Renderer) takeMemory(ctx context.Context, src *source, need int64) error {
	switch {
	case r.smallOnly && src.pixels() > largePixels:
		return ErrLarge
	case !r.smallOnly || need <= r.memory.reserve:
		return r.memory.take(ctx, need)
	case !r.memory.takeLargeIfFree(need):
		return ErrLarge
	}
	return nil
}

func hexColor(c color.YCbCr) string {
	r, g, b := color.YCbCrToRGB(c.Y, c.Cb, c.Cr)
	return fmt.Sprintf("#%02x%02x%02x", r, g, b)
}
