package imaging

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image"
	"image/jpeg"
	"slices"
	"sort"
	"strings"

	"github.com/picdock/picdock/imaging/internal/colour"
	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

func (r *Renderer) openJPEG(file []byte, edge int) (*source, error) {
	var src *source
	j, err := readJPEG(file, func(j *jpegFile) (err error) {
		if src, err = r.newSource(JPEG, j.width, j.height); err != nil {
			return err
		}
		return j.refusal()
	})
	if err != nil {
		return nil, err
	}
	if j.arithmetic() && !j.ended {
		return nil, errCutShort // an arithmetic decoder cannot tell that its data ran out
	}
	src.orientation, src.colours = exifOrientation(j.exif), j.colours()

	decoder := jpegDecoder{lib: r.native.jpeg(), eighths: j.eighthsFor(edge)}
	src.memory = int64(j.cleanSize()) + j.memory(decoder.lib != nil, decoder.eighths)
	src.decode = func(_ context.Context, arena *raster.Arena) (picture raster.Picture, err error) {
		if len(j.components) == 4 {
			decoder.inks = src.takeTransform()
		}
		if picture, err = decoder.decode(arena, j); errors.Is(err, errCutShort) {
			picture, src.missingRows, err = decoder.decodeAllButLastRows(arena, j)
		}
		return picture, err
	}
	return src, nil
}

func (j *jpegFile) colours() colour.Space {
	space := colour.Space{Profile: j.profile()}
	switch {
	case len(j.components) == 1:
		space.Model = colour.Gray
	case len(j.components) == 4:
		space.Model = colour.CMYK
	case len(space.Profile) == 0:
		return exifColours(j.exif)
	}
	return space
}

type jpegDecoder struct {
	lib     *native.TurboJPEG // nil for the portable path
	eighths int
	inks    *colour.Transform // for a picture of four channels
}

func (d jpegDecoder) decode(arena *raster.Arena, j *jpegFile) (raster.Picture, error) {
	clean := j.appendClean(arena.Bytes(j.cleanSize())[:0])
	switch {
	case d.lib == nil:
		return j.decodePortably(arena, clean, d.inks)
	case j.planar():
		return j.decodePlanes(arena, d.lib, clean, d.eighths)
	default:
		return j.decodePixels(arena, d, clean)
	}
}

// decodeAllButLastRows saves a picture that lacks up to 1% of its rows, as some cameras leave them.
// It finds how many are whole by claiming fewer in the header until the data suffices.
func (d jpegDecoder) decodeAllButLastRows(arena *raster.Arena, j *jpegFile) (_ raster.Picture, missing int, _ error) {
	step := 8 // rows that are coded together
	for _, c := range j.components {
		if len(j.components) > 1 {
			step = max(step, 8*c.down)
		}
	}
	fewest := (j.height - j.height/100 + step - 1) / step * step
	if j.scans > 1 || j.progressive() || fewest >= j.height {
		return raster.Picture{}, 0, errCutShort
	}
	probe := jpegDecoder{d.lib, 1, d.inks}
	try := func(extraSteps int) error {
		_, err := probe.decode(new(raster.Arena), j.withHeight(fewest+extraSteps*step))
		return err
	}
	if err := try(0); err != nil {
		return raster.Picture{}, 0, err
	}
	kept := fewest + step*sort.Search((j.height-1-fewest)/step, func(i int) bool { return try(i+1) != nil })
	picture, err := d.decode(arena, j.withHeight(kept))
	return picture.Lengthen(float64(j.height) / float64(kept)), j.height - kept, err
}

// refusal names the kinds of JPEG that browsers do not show either.
func (j *jpegFile) refusal() error {
	switch {
	case j.frame&3 == 3 || j.frame&4 != 0:
		return unsupported("a lossless or hierarchical JPEG")
	case j.precision != 8:
		return unsupported(fmt.Sprintf("a %d-bit JPEG", j.precision))
	case len(j.components) == 2 || len(j.components) > 4:
		return unsupported(fmt.Sprintf("a JPEG of %d channels", len(j.components)))
	}
	return nil
}

// eighthsFor is the smallest scale that leaves at least edge pixels. It keeps to the scales that
// libjpeg-turbo has vector code for, or that need none: the others cost more than they save.
func (j *jpegFile) eighthsFor(edge int) int {
	eighths := 8
	for eighths > 1 && max(j.width, j.height)*eighths/2 >= 8*edge {
		eighths /= 2
	}
	return eighths
}

// scaled is the picture's size at a scale, before the decoder rounds it up.
func (j *jpegFile) scaled(eighths int) (spanX, spanY float64) {
	return float64(j.width*eighths) / 8, float64(j.height*eighths) / 8
}

func (j *jpegFile) memory(turbo bool, eighths int) int64 {
	pixels, channels := int64(j.width)*int64(j.height), int64(len(j.components))
	blocks, mostBlocks := 0, 0
	for _, c := range j.components {
		blocks, mostBlocks = blocks+c.across*c.down, max(mostBlocks, c.across*c.down)
	}
	samples := pixels * int64(blocks) / int64(mostBlocks)
	output, coefficientBytes := samples, int64(4)
	if !j.planar() {
		output += (channels + planeBytes) * pixels
	}
	if turbo {
		output, coefficientBytes = output*int64(eighths*eighths)/64, 2
	}
	if j.progressive() || j.scans > 1 { // every coefficient is held until the last scan
		return output + coefficientBytes*samples
	}
	return output
}

// planar reports whether the picture is gray or YCbCr with a usual sampling, as nearly all are.
func (j *jpegFile) planar() bool {
	usual := [][2]int{{1, 1}, {2, 1}, {2, 2}, {1, 2}, {4, 1}}
	c := j.components
	if len(c) == 1 {
		return c[0].across*c[0].down == 1
	}
	return len(c) == 3 && j.colourTransform() == 1 && slices.Contains(usual, [2]int{c[0].across, c[0].down}) &&
		c[1].across*c[1].down == 1 && c[2].across*c[2].down == 1
}

// decodePlanes is the fast path: no upsampling of chroma and no conversion to RGB.
func (j *jpegFile) decodePlanes(arena *raster.Arena, lib *native.TurboJPEG, file []byte, eighths int) (raster.Picture, error) {
	spanX, spanY := j.scaled(eighths)
	var planes [3]raster.Plane
	var buffers [3][]byte
	var strides [3]int
	for i, c := range j.components {
		const padding = 4 // the library rounds luma up to whole chroma samples
		luma := j.components[0]
		plane := raster.PlaneOver(nil, 0, spanX*float64(c.across)/float64(luma.across), spanY*float64(c.down)/float64(luma.down))
		plane.Stride = plane.Width + padding
		plane.Pix = arena.Bytes(plane.Stride * (plane.Height + padding))
		planes[i], buffers[i], strides[i] = plane, plane.Pix, plane.Stride
	}
	luma := planes[0]
	err := lib.DecodePlanes(file, luma.Width, luma.Height, buffers, strides)
	picture := raster.Gray(luma.Width, luma.Height, luma)
	if len(j.components) == 3 {
		picture.Cb, picture.Cr = planes[1], planes[2]
	}
	return picture, realDamage(err, luma.Row(luma.Height - 1)[luma.Width-1:])
}

func (j *jpegFile) decodePixels(arena *raster.Arena, d jpegDecoder, file []byte) (raster.Picture, error) {
	lib, eighths := d.lib, d.eighths
	width, height, channels := (j.width*eighths+7)/8, (j.height*eighths+7)/8, max(3, len(j.components))
	pixels := arena.Bytes(width * height * channels)
	err := lib.DecodePixels(file, width, height, channels, pixels)
	if err := realDamage(err, pixels[len(pixels)-channels:]); err != nil {
		return raster.Picture{}, err
	}
	if channels == 4 {
		for i, ink := range pixels { // JPEG files hold them inverted, with or without Adobe's marker
			pixels[i] = ^ink
		}
	}
	picture := fromPixels(arena, pixels, width, height, d.inks)
	spanX, spanY := j.scaled(eighths)
	picture.Y.SpanX, picture.Cb.SpanX, picture.Cr.SpanX = spanX, spanX/2, spanX/2
	picture.Y.SpanY, picture.Cb.SpanY, picture.Cr.SpanY = spanY, spanY/2, spanY/2
	return picture, nil
}

// fromPixels makes a picture of RGB pixels, or of CMYK ones if it has their transform.
func fromPixels(arena *raster.Arena, pixels []byte, width, height int, inks *colour.Transform) raster.Picture {
	builder := raster.NewBuilder(arena, width, height, raster.RGB)
	for row := range slices.Chunk(pixels, len(pixels)/height) {
		if inks != nil {
			inks.ApplyToInks(row)
		}
		builder.Add(row)
	}
	return builder.Picture()
}

// errEndsInGrey is not errCutShort, since a whole picture may end so too. The portable path decides.
var errEndsInGrey = errors.New("it seems to end before its last pixel")

// realDamage forgives stray bytes before a marker. Only the library's first warning is known, so
// it also looks at the last pixel: where data ran out, the library paints mid-grey.
func realDamage(complaint error, lastPixel []byte) error {
	switch {
	case complaint == nil:
		return nil
	case strings.Contains(strings.ToLower(complaint.Error()), "premature end"):
		return errCutShort
	case !strings.Contains(complaint.Error(), "extraneous bytes"):
		return complaint
	case bytes.Count(lastPixel, []byte{128}) == len(lastPixel):
		return errEndsInGrey
	}
	return nil
}

func (j *jpegFile) decodePortably(arena *raster.Arena, file []byte, inks *colour.Transform) (raster.Picture, error) {
	decoded, err := jpeg.Decode(bytes.NewReader(file))
	if cmyk, ok := decoded.(*image.CMYK); ok {
		return fromPixels(arena, cmyk.Pix, j.width, j.height, inks), nil
	}
	var feature jpeg.UnsupportedError
	switch {
	case err == nil:
		return raster.FromImage(arena, decoded, decoded.Bounds()), nil
	case j.arithmetic():
		err = needsLibrary("an arithmetic-coded JPEG", libjpegTurbo)
	case errors.As(err, &feature) && strings.Contains(string(feature), "subsampling"):
		err = needsLibrary("a JPEG with unusual chroma sampling", libjpegTurbo)
	case !j.has(markerHuffman):
		err = needsLibrary("a Motion JPEG frame without Huffman tables", libjpegTurbo)
	case j.progressive() && j.has(markerInterval):
		err = needsLibrary("a progressive JPEG with restart markers", libjpegTurbo)
	case errors.Is(err, jpeg.FormatError("short Huffman data")), errors.Is(err, jpeg.FormatError("missing 0xff00 sequence")):
		err = errCutShort
	}
	return raster.Picture{}, err
}
