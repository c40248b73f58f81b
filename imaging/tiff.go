package imaging

import (
	"bytes"
	"errors"
	"fmt"
	"image"

	"golang.org/x/image/tiff"
)

const (
	tagSubfileType = 254
	tagWidth       = 256
	tagHeight      = 257
	tagBits        = 258
	tagCompression = 259
	tagPhotometric = 262
	tagSamples     = 277
	tagPlanar      = 284
	tagSubIFDs     = 330
	tagProfile     = 34675
	tagDNGVersion  = 50706
)

func (r *Renderer) openTIFF(file []byte) (*source, error) {
	directory := readTags(file)
	if len(directory.entries) == 0 {
		return nil, errors.New("its directory of tags is missing")
	}
	if kind := unreadableTIFF(directory); kind != "" {
		return nil, unsupported(kind)
	}
	src, err := r.newSource(TIFF, directory.number(tagWidth), directory.number(tagHeight))
	if err != nil {
		return nil, err
	}
	// With a tag given twice, the decoder could see another size than the one just checked.
	config, err := tiff.DecodeConfig(bytes.NewReader(file))
	if err != nil {
		return nil, tiffError(err)
	}
	if config.Width != src.width || config.Height != src.height {
		return nil, errors.New("it gives two sizes")
	}
	src.orientation = exifOrientation(file)
	src.profile, _ = directory.value(tagProfile)

	// The image, and a strip that may be as large and is inflated into a growing buffer.
	bytesPerPixel := int64(3)
	if directory.number(tagSamples) > 1 {
		bytesPerPixel *= 4
	}
	if directory.number(tagBits) > 8 {
		bytesPerPixel *= 2
	}
	return src.decodeWith(bytesPerPixel, func() (image.Image, error) {
		decoded, err := tiff.Decode(bytes.NewReader(file))
		return decoded, tiffError(err)
	}), nil
}

// unreadableTIFF names the kinds that the decoder would garble, or refuse only by a number.
func unreadableTIFF(t tags) string {
	const reducedSize, separatePlanes, cmyk, oldJPEG, newJPEG = 1, 2, 5, 6, 7
	switch {
	// The first picture in most raw files is a small preview, which must not pass for the photo.
	case t.number(tagDNGVersion) != 0, t.number(tagSubfileType)&reducedSize != 0 && t.number(tagSubIFDs) != 0:
		return "a camera raw file"
	case t.number(tagPlanar) == separatePlanes && t.number(tagSamples) > 1:
		return "a TIFF with each colour in a plane of its own"
	case t.number(tagPhotometric) == cmyk:
		return "a CMYK TIFF"
	case t.number(tagCompression) == oldJPEG, t.number(tagCompression) == newJPEG:
		return "a JPEG-compressed TIFF"
	}
	return ""
}

func tiffError(err error) error {
	if feature, ok := errors.AsType[tiff.UnsupportedError](err); ok {
		return unsupported(fmt.Sprintf("an unusual kind of TIFF (%s)", string(feature)))
	}
	return err
}
