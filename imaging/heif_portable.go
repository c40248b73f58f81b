package imaging

import (
	"bytes"
	"errors"
	"image"
	"slices"

	"github.com/gen2brain/avif"
	"github.com/gen2brain/heic"

	"github.com/picdock/picdock/imaging/internal/native"
)

var errUndecodable = errors.New("its pixel data cannot be read")

func decodeTilePortably(tile heifTile, coding videoColour, use func([]native.Samples, videoColour) error) error {
	var planes []native.Samples
	var err error
	if tile.item.kind == "av01" {
		planes, err = decodeAV1(tile, coding)
		coding = videoColour{matrix: matrixIdentity}
	} else {
		planes, err = decodeHEVC(tile)
	}
	if err != nil {
		return err
	}
	return use(planes, coding)
}

// decodeAV1 runs libavif, which gives only RGB. The planes are G, B and R.
func decodeAV1(tile heifTile, coding videoColour) ([]native.Samples, error) {
	decoded, err := avif.DecodeAll(bytes.NewReader(tile.still(tile.bounds.Dx(), coding)))
	// A frame that fails to decode comes back blank and with no error. Only its duration, which is
	// 1 for a still, shows that it was reached.
	if err != nil || decoded == nil || len(decoded.Delay) != 1 || decoded.Delay[0] != 1 {
		return nil, errUndecodable
	}
	var pixels []byte
	sampleBytes, size := 1, decoded.Image[0].Bounds().Size()
	switch frame := decoded.Image[0].(type) {
	case *image.RGBA:
		pixels = frame.Pix
	case *image.RGBA64:
		pixels, sampleBytes = frame.Pix, 2
	default:
		return nil, errUndecodable
	}
	var planes []native.Samples
	for _, channel := range []int{1, 2, 0} {
		plane := make([]byte, size.X*size.Y)
		for i := range plane {
			plane[i] = pixels[(4*i+channel)*sampleBytes]
		}
		planes = append(planes, native.Samples{Pix: plane, Stride: size.X, Width: size.X, Height: size.Y, Depth: 8})
	}
	return planes, nil
}

// decodeHEVC runs libheif, which gives the planes as they were coded, but in 8 bits.
func decodeHEVC(tile heifTile) ([]native.Samples, error) {
	// libheif makes every row at least 64 samples long. The wrapper does not know that, and overruns
	// its buffer on a narrow picture, unless the header claims a wider one.
	const shortestRow = 64
	width, height := tile.bounds.Dx(), tile.bounds.Dy()
	decoded, err := heic.Decode(bytes.NewReader(tile.still(max(width, 2*shortestRow), jpegColour)))
	if err != nil {
		return nil, errUndecodable
	}
	var rest []byte // the planes, end to end
	sizes := []image.Point{{width, height}}
	switch decoded := decoded.(type) {
	case *image.Gray:
		rest = decoded.Pix
	case *image.YCbCr:
		chroma := image.Pt((width+1)/2, len(decoded.Cb)/decoded.CStride)
		if decoded.SubsampleRatio == image.YCbCrSubsampleRatio444 {
			chroma.X = width
		}
		rest, sizes = slices.Concat(decoded.Y, decoded.Cb, decoded.Cr), append(sizes, chroma, chroma)
	default:
		return nil, unsupported("a HEIC that is not coded as YCbCr")
	}
	var planes []native.Samples
	for _, size := range sizes {
		stride := max(shortestRow, (size.X+15)&^15)
		planes = append(planes, native.Samples{Pix: rest[:stride*size.Y], Stride: stride, Width: size.X, Height: size.Y, Depth: 8})
		rest = rest[stride*size.Y:]
	}
	// The wrapper also frees its buffer before handing it over, and the allocator writes its
	// bookkeeping over the first samples. The row below stands in for them.
	const bookkeeping = 24
	if luma := planes[0]; height > 1 {
		copy(luma.Pix[:bookkeeping], luma.Pix[luma.Stride:])
	}
	return planes, nil
}
