package imaging

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"image/jpeg"
	"slices"
	"strings"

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
	src.orientation, src.profile = exifOrientation(j.exif), j.profile()

	lib, eighths := r.native.jpeg(), j.eighthsFor(edge)
	src.memory = int64(j.cleanSize()) + j.memory(lib != nil, eighths)
	src.decode = func(_ context.Context, arena *raster.Arena) (raster.Picture, error) {
		clean := j.appendClean(arena.Bytes(j.cleanSize())[:0])
		switch {
		case lib == nil:
			return j.decodePortably(arena, clean)
		case j.planar():
			return j.decodePlanes(arena, lib, clean, eighths)
		default:
			return j.decodePixels(arena, lib, clean, eighths)
		}
	}
	return src, nil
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

func (j *jpegFile) decodePixels(arena *raster.Arena, lib *native.TurboJPEG, file []byte, eighths int) (raster.Picture, error) {
	width, height, channels := (j.width*eighths+7)/8, (j.height*eighths+7)/8, max(3, len(j.components))
	pixels := arena.Bytes(width * height * channels)
	err := lib.DecodePixels(file, width, height, channels, pixels)
	if err := realDamage(err, pixels[len(pixels)-channels:]); err != nil {
		return raster.Picture{}, err
	}
	builder := raster.NewBuilder(arena, width, height, raster.RGB)
	for row := range slices.Chunk(pixels, width*channels) {
		if channels == 4 {
			inksToRGB(row)
		}
		builder.Add(row)
	}
	picture := builder.Picture()
	spanX, spanY := j.scaled(eighths)
	picture.Y.SpanX, picture.Cb.SpanX, picture.Cr.SpanX = spanX, spanX/2, spanX/2
	picture.Y.SpanY, picture.Cb.SpanY, picture.Cr.SpanY = spanY, spanY/2, spanY/2
	return picture, nil
}

// inksToRGB converts a row in place. JPEG files hold CMYK inverted, with or without Adobe's marker.
func inksToRGB(row []byte) {
	for x := range len(row) / 4 {
		c, m, y, k := int(row[4*x]), int(row[4*x+1]), int(row[4*x+2]), int(row[4*x+3])
		row[3*x], row[3*x+1], row[3*x+2] = byte(c*k/255), byte(m*k/255), byte(y*k/255)
	}
}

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
		return errCutShort
	}
	return nil
}

func (j *jpegFile) decodePortably(arena *raster.Arena, file []byte) (raster.Picture, error) {
	decoded, err := jpeg.Decode(bytes.NewReader(file))
	var feature jpeg.UnsupportedError
	switch {
	case err == nil:
		return raster.FromImage(arena, decoded, decoded.Bounds()), nil
	case j.arithmetic():
		err = needsTurboJPEG("an arithmetic-coded JPEG")
	case errors.As(err, &feature) && strings.Contains(string(feature), "subsampling"):
		err = needsTurboJPEG("a JPEG with unusual chroma sampling")
	case !j.has(markerHuffman):
		err = needsTurboJPEG("a Motion JPEG frame without Huffman tables")
	case j.progressive() && j.has(markerInterval):
		err = needsTurboJPEG("a progressive JPEG with restart markers")
	}
	return raster.Picture{}, err
}
