package imaging

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"slices"

	"golang.org/x/image/tiff"

	"github.com/picdock/picdock/imaging/internal/colour"
)

const (
	tagSubfileType  = 254
	tagWidth        = 256
	tagHeight       = 257
	tagBits         = 258
	tagCompression  = 259
	tagPhotometric  = 262
	tagSamples      = 277
	tagStripRows    = 278
	tagPlanar       = 284
	tagFaxOptions   = 292
	tagPalette      = 320
	tagTileWidth    = 322
	tagTileHeight   = 323
	tagSubIFDs      = 330
	tagInkSet       = 332
	tagExtraSamples = 338
	tagSampleFormat = 339
	tagProfile      = 34675
	tagDNGVersion   = 50706
)

// Values of tagPhotometric.
const (
	tiffWhiteIsZero = 0
	tiffBlackIsZero = 1
	tiffRGB         = 2
	tiffPalette     = 3
	tiffInks        = 5
	tiffYCbCr       = 6
	tiffSignedLab   = 8
	tiffLab         = 9
	tiffSensor      = 32803
	tiffLogL        = 32844
	tiffLogLuv      = 32845
)

// Values of tagCompression, tagPlanar, tagExtraSamples and tagSampleFormat.
const (
	tiffGroup3, tiffGroup4, tiffOldJPEG, tiffJPEG = 3, 4, 6, 7
	tiffPackBits                                  = 32773
	tiffSeparatePlanes                            = 2
	tiffPremultipliedAlpha, tiffStraightAlpha     = 1, 2
	tiffUnsigned, tiffSigned, tiffFloat           = 1, 2, 3
)

func (r *Renderer) openTIFF(file []byte) (*source, error) {
	directory := readTags(file)
	if len(directory.entries) == 0 {
		return nil, errors.New("its directory of tags is missing")
	}
	// The first picture in most raw files is a small preview, which must not pass for the photo.
	const reducedSize = 1
	if directory.number(tagDNGVersion) != 0 || directory.number(tagPhotometric) == tiffSensor ||
		directory.number(tagSubfileType)&reducedSize != 0 && directory.number(tagSubIFDs) != 0 {
		return nil, unsupported("a camera raw file")
	}
	src, err := r.newSource(TIFF, directory.number(tagWidth), directory.number(tagHeight))
	if err != nil {
		return nil, err
	}
	src.orientation = exifOrientation(file)
	src.colours.Profile = directory.whole(tagProfile)
	if directory.number(tagPhotometric) <= tiffBlackIsZero {
		src.colours.Model = colour.Gray
	}
	src.misreadBefore = isInvertedFax(directory)
	if lib := r.native.tiff(); lib != nil {
		return src, r.openTIFFNatively(src, lib, directory)
	}
	return src, openTIFFPortably(src, directory)
}

var errTwoSizes = errors.New("it gives two sizes")

// isInvertedFax reports whether a fax's white runs stand for black, which x/image overlooks.
func isInvertedFax(t tags) bool {
	compression := t.number(tagCompression)
	return (compression == tiffGroup3 || compression == tiffGroup4) && t.number(tagPhotometric) == tiffBlackIsZero
}

func openTIFFPortably(src *source, directory tags) error {
	if kind := tiffForLibrary(directory); kind != "" {
		return needsLibrary(kind, libtiff)
	}
	// With a tag given twice, the decoder could see another size than the one just checked.
	config, err := tiff.DecodeConfig(bytes.NewReader(directory.data))
	if err != nil {
		return tiffError(err)
	}
	if config.Width != src.width || config.Height != src.height {
		return errTwoSizes
	}
	// The image, and a strip that may be as large and is inflated into a growing buffer.
	bytesPerPixel := int64(3)
	if directory.number(tagSamples) > 1 {
		bytesPerPixel *= 4
	}
	if directory.number(tagBits) > 8 {
		bytesPerPixel *= 2
	}
	src.decodeWith(bytesPerPixel, func() (image.Image, error) {
		decoded, err := tiff.Decode(bytes.NewReader(directory.data))
		if gray, ok := decoded.(*image.Gray); ok && isInvertedFax(directory) {
			for i, level := range gray.Pix {
				gray.Pix[i] = ^level
			}
		}
		return decoded, tiffError(err)
	})
	return nil
}

// tiffForLibrary names the kinds that x/image would garble, call damaged, or refuse only by a number.
func tiffForLibrary(t tags) string {
	const twoDimensional, fillBits = 1, 4
	photometric, samples, compression := t.number(tagPhotometric), t.number(tagSamples), t.number(tagCompression)
	hasAlpha := slices.Contains([]int{tiffPremultipliedAlpha, tiffStraightAlpha}, t.number(tagExtraSamples))
	switch {
	case t.big:
		return "a BigTIFF picture"
	case t.number(tagPlanar) == tiffSeparatePlanes && samples > 1:
		return "a TIFF with each colour in a plane of its own"
	case photometric == tiffInks:
		return "a CMYK TIFF"
	case compression == tiffOldJPEG, compression == tiffJPEG:
		return "a JPEG-compressed TIFF"
	case photometric > tiffPalette:
		return "a TIFF in Lab or another unusual colour space"
	case t.number(tagSampleFormat) > tiffUnsigned:
		return "a TIFF of signed or floating-point samples"
	case compression == tiffGroup3 && t.number(tagFaxOptions)&(twoDimensional|fillBits) != 0:
		return "a fax TIFF coded in two dimensions or with fill bits"
	case photometric == tiffRGB && (samples > 4 || samples == 4 && !hasAlpha), photometric != tiffRGB && samples > 1:
		return "a TIFF with an extra channel"
	case photometric == tiffRGB && t.number(tagBits) < 8:
		return "a TIFF of an unusual depth"
	}
	return ""
}

func tiffError(err error) error {
	if feature, ok := errors.AsType[tiff.UnsupportedError](err); ok {
		return needsLibrary(fmt.Sprintf("an unusual kind of TIFF (%s)", string(feature)), libtiff)
	}
	return err
}
