package imaging

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"image"
	"io"

	"github.com/picdock/picdock/imaging/internal/colour"
	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

// maxSide bounds the resizer's tables, which grow with a side and not with the area.
const maxSide = 1_000_000

// mostPixelBytes is what a decode may take for each of Limits.MaxPixels. A 16-bit TIFF with alpha needs 27.
const mostPixelBytes = 32

var errCutShort = errors.New("it ends before its last pixel")

// source is a file whose header has been read and whose pixels have not.
type source struct {
	format        Format
	width, height int // as stored
	orientation   raster.Orientation
	colours       colour.Space
	memory        int64 // the most bytes that decode takes
	decode        func(context.Context, *raster.Arena) (raster.Picture, error)

	transform     *colour.Transform // to sRGB, while the pixels still need it
	profile       []byte            // ICC, for the renditions to carry
	missingRows   int               // at the bottom, once it is decoded
	misreadBefore bool              // by Version 1, for another reason than its colour space
}

func (s *source) pixels() int64 { return int64(s.width) * int64(s.height) }

func (s *source) canvas() image.Rectangle { return image.Rect(0, 0, s.width, s.height) }

// fit is the upright size within a square of edge pixels: never enlarged, and at least 1 a side.
func (s *source) fit(edge int) (width, height int) {
	width, height = s.orientation.Size(s.width, s.height)
	longest := max(width, height)
	if longest <= edge {
		return width, height
	}
	shrink := func(side int) int { return max(1, (side*edge+longest/2)/longest) }
	return shrink(width), shrink(height)
}

// open reads a file's header. A decoder that can shrink as it goes keeps at least edge pixels.
func (r *Renderer) open(format Format, file []byte, edge int) (*source, error) {
	src, err := r.openFormat(format, file, edge)
	if err != nil {
		return nil, err
	}
	src.transform, src.profile = src.colours.ToSRGB()
	return src, nil
}

func (r *Renderer) openFormat(format Format, file []byte, edge int) (*source, error) {
	switch format {
	case JPEG:
		return r.openJPEG(file, edge)
	case PNG:
		return r.openPNG(file)
	case GIF:
		return r.openGIF(file)
	case WEBP:
		return r.openWebP(file)
	case TIFF:
		return r.openTIFF(file)
	case BMP:
		return r.openBMP(file)
	case JXL:
		return r.openJXL(file)
	default:
		return r.openHEIF(format, file)
	}
}

// newSource checks a size against the limits. Each format calls it as soon as it knows one.
func (r *Renderer) newSource(format Format, width, height int) (*source, error) {
	s := &source{format: format, width: width, height: height}
	switch {
	case width <= 0 || height <= 0:
		return nil, fmt.Errorf("its size is %d x %d", width, height)
	case float64(width)*float64(height) > float64(r.limits.MaxPixels):
		return nil, tooManyPixels(width, height, r.limits.MaxPixels)
	case max(width, height) > maxSide:
		return nil, tooLong(width, height, maxSide)
	}
	return s, nil
}

// checkMemory is for the formats in which a pixel may have any number of channels. Without it, a header
// could ask for more memory than the machine has, which ends the process.
func (r *Renderer) checkMemory(s *source) error {
	limit := max(float64(r.limits.DecodeMemory), mostPixelBytes*float64(r.limits.MaxPixels))
	if float64(s.memory) > limit {
		return tooMuchMemory(s.memory, int64(limit))
	}
	return nil
}

// decodeWith has the source decoded whole by a Go decoder, whose image takes bytesPerPixel.
func (s *source) decodeWith(bytesPerPixel int64, decode func() (image.Image, error)) *source {
	s.memory = (bytesPerPixel + planeBytes) * s.pixels()
	s.decode = func(_ context.Context, arena *raster.Arena) (raster.Picture, error) {
		decoded, err := decode()
		if err != nil {
			return raster.Picture{}, err
		}
		return s.fromImage(arena, decoded), nil
	}
	return s
}

// takeTransform is for a decoder that has the pixels as RGB or inks, and so converts them best
// itself. Planes are converted after they are resized, when there are fewer of them.
func (s *source) takeTransform() *colour.Transform {
	transform := s.transform
	s.transform = nil
	return transform
}

func (s *source) fromImage(arena *raster.Arena, decoded image.Image) raster.Picture {
	if s.transform != nil && decoded.Bounds() == s.canvas() {
		return raster.RecolourImage(arena, decoded, s.takeTransform().Apply)
	}
	return raster.FromImage(arena, decoded, s.canvas())
}

// fromRows makes the picture from each of its rows in turn, which read fills with straight RGBA.
func (s *source) fromRows(ctx context.Context, arena *raster.Arena, read func(y int, row []byte) error) (raster.Picture, error) {
	builder, row, transform := raster.NewBuilder(arena, s.width, s.height, raster.RGBA), arena.Bytes(4*s.width), s.takeTransform()
	for y := range s.height {
		if err := cmp.Or(ctx.Err(), read(y, row)); err != nil {
			return raster.Picture{}, err
		}
		if transform != nil {
			transform.Apply(row, 4)
		}
		builder.Add(row)
	}
	return builder.Picture(), nil
}

// blame makes a reader's error a fault of the file, unless it is known to be another's.
func blame(format Format, err error) error {
	if isClassified(err) {
		return err
	}
	return corrupt(format, cutShortIfEOF(err))
}

func isClassified(err error) bool {
	var fault *Error
	return errors.As(err, &fault) || errors.Is(err, native.ErrOutOfMemory) ||
		errors.Is(err, context.Canceled) || errors.Is(err, context.DeadlineExceeded)
}

func isUnexplained(err error) bool {
	return !isClassified(err) && !errors.Is(cutShortIfEOF(err), errCutShort)
}

func cutShortIfEOF(err error) error {
	if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
		return errCutShort
	}
	return err
}
