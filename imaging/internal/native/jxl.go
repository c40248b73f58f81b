package native

import (
	"errors"
	"fmt"
	"io"
	"runtime"
	"sync"
)

// Constants of jxl/decode.h, jxl/types.h and jxl/color_encoding.h.
const (
	jxlSuccess       = 0
	jxlNeedsInput    = 2
	jxlNeedsOutput   = 5
	jxlBasicInfo     = 0x40
	jxlColorEncoding = 0x100
	jxlFullImage     = 0x1000

	jxlUint8     = 2
	jxlOfPixels  = 1 // the profile of what the decoder gives, which may differ from the original's
	jxlSpaceGray = 1
	jxlD65       = 1
	jxlSRGBGamut = 1
	jxlSRGBCurve = 13
	jxlCurvePQ   = 16
	jxlCurveHLG  = 18
	jxlRelative  = 1
)

// JXLInfo is JxlBasicInfo, with the fields that are of no use here unnamed.
type JXLInfo struct {
	_               int32
	Width, Height   uint32
	_               [6]uint32
	originalProfile int32
	_               [2]int32
	Orientation     int32 // as in EXIF
	ColourChannels  uint32
	ExtraChannels   uint32
	AlphaBits       uint32
	_               uint32
	Premultiplied   int32
	_               [64]uint32
}

// JXLEncoding is JxlColorEncoding. Its Transfer is a code point of ITU-T H.273.
type JXLEncoding struct {
	space, whitePoint int32
	White             [2]float64
	gamut             int32
	Red, Green, Blue  [2]float64
	Transfer          int32
	_                 float64
	intent            int32
}

type jxlPixelFormat struct {
	channels, dataType uint32
	_                  uint32 // the byte order: 0 is the machine's
	_                  uint   // what rows are aligned to
}

// JXL is libjxl, 0.7 or later.
type JXL struct {
	Version string

	create          func(memory uintptr) uintptr
	destroy         func(decoder uintptr)
	process         func(decoder uintptr) int32
	subscribe       func(decoder uintptr, events int32) int32
	keepOrientation func(decoder uintptr, keep int32) int32
	setInput        func(decoder uintptr, file *byte, size uint) int32
	setOutput       func(decoder uintptr, format *jxlPixelFormat, pixels *byte, room uint) int32
	prefer          func(decoder uintptr, encoding *JXLEncoding) int32
	info            func(decoder uintptr, info *JXLInfo) int32
	encoding        func(decoder uintptr, target int32, encoding *JXLEncoding) int32
	profileSize     func(decoder uintptr, target int32, size *uint) int32
	profile         func(decoder uintptr, target int32, profile *byte, size uint) int32
}

// LoadJXL loads the library once. Until 1.0 each release has an ABI version of its own.
var LoadJXL = sync.OnceValue(func() *JXL {
	var lib *library
	for _, abi := range []string{"1", "0.14", "0.13", "0.12", "0.11", "0.10", "0.9", "0.8", "0.7"} {
		if lib = open("libjxl", abi, "jpeg-xl"); lib != nil {
			break
		}
	}
	var version func() uint32
	if lib == nil || !lib.bindOptional(&version, "JxlDecoderVersion") {
		return nil
	}
	v := version()
	j := &JXL{Version: fmt.Sprintf("%d.%d.%d", v/1_000_000, v/1000%1000, v%1000)}
	lib.bind(&j.create, "JxlDecoderCreate")
	lib.bind(&j.destroy, "JxlDecoderDestroy")
	lib.bind(&j.process, "JxlDecoderProcessInput")
	lib.bind(&j.subscribe, "JxlDecoderSubscribeEvents")
	lib.bind(&j.keepOrientation, "JxlDecoderSetKeepOrientation")
	lib.bind(&j.setInput, "JxlDecoderSetInput")
	lib.bind(&j.setOutput, "JxlDecoderSetImageOutBuffer")
	lib.bind(&j.prefer, "JxlDecoderSetPreferredColorProfile")
	lib.bind(&j.info, "JxlDecoderGetBasicInfo")
	if v >= 9000 {
		lib.bind(&j.encoding, "JxlDecoderGetColorAsEncodedProfile")
		lib.bind(&j.profileSize, "JxlDecoderGetICCProfileSize")
		lib.bind(&j.profile, "JxlDecoderGetColorAsICCProfile")
	} else {
		j.bindOldColours(lib)
	}
	if lib.incomplete {
		return nil
	}
	return j
})

// bindOldColours is for releases before 0.9, where these functions also take a pixel format.
func (j *JXL) bindOldColours(lib *library) {
	var encoding func(decoder, format uintptr, target int32, encoding *JXLEncoding) int32
	var profileSize func(decoder, format uintptr, target int32, size *uint) int32
	var profile func(decoder, format uintptr, target int32, profile *byte, size uint) int32
	lib.bind(&encoding, "JxlDecoderGetColorAsEncodedProfile")
	lib.bind(&profileSize, "JxlDecoderGetICCProfileSize")
	lib.bind(&profile, "JxlDecoderGetColorAsICCProfile")
	j.encoding = func(decoder uintptr, target int32, out *JXLEncoding) int32 { return encoding(decoder, 0, target, out) }
	j.profileSize = func(decoder uintptr, target int32, size *uint) int32 { return profileSize(decoder, 0, target, size) }
	j.profile = func(decoder uintptr, target int32, out *byte, size uint) int32 {
		return profile(decoder, 0, target, out, size)
	}
}

// JXLFile is a file being read. Its methods are called in the order in which they stand here.
type JXLFile struct {
	Info    JXLInfo
	lib     *JXL
	decoder uintptr
	pinned  runtime.Pinner
}

// Open reads a file's size. The file must be closed.
func (j *JXL) Open(file []byte) (*JXLFile, error) {
	f := &JXLFile{lib: j, decoder: j.create(0)}
	if f.decoder == 0 {
		return nil, ErrOutOfMemory
	}
	f.pinned.Pin(&file[0])
	j.subscribe(f.decoder, jxlBasicInfo|jxlColorEncoding|jxlFullImage)
	j.keepOrientation(f.decoder, 1)
	j.setInput(f.decoder, &file[0], uint(len(file)))
	if err := f.advance(jxlBasicInfo); err != nil {
		f.Close()
		return nil, err
	}
	j.info(f.decoder, &f.Info)
	return f, nil
}

func (f *JXLFile) advance(to int32) error {
	switch f.lib.process(f.decoder) {
	case to:
		return nil
	case jxlNeedsInput:
		return io.ErrUnexpectedEOF
	}
	return errors.New("libjxl cannot read it")
}

// Colours says what the pixels will mean: by an encoding for HDR, or else by a profile, which is
// nil if it has more than most bytes.
func (f *JXLFile) Colours(most int) (hdr *JXLEncoding, profile []byte, err error) {
	if err := f.advance(jxlColorEncoding); err != nil {
		return nil, nil, err
	}
	encoding := new(JXLEncoding)
	named := f.lib.encoding(f.decoder, jxlOfPixels, encoding) == jxlSuccess
	if named && (encoding.Transfer == jxlCurvePQ || encoding.Transfer == jxlCurveHLG) {
		return encoding, nil, nil
	}
	// A lossy file can be decoded to any space. Left alone, it may come as linear light, for which
	// 8 bits are too few.
	srgb := JXLEncoding{whitePoint: jxlD65, gamut: jxlSRGBGamut, Transfer: jxlSRGBCurve, intent: jxlRelative}
	if f.Info.ColourChannels == 1 {
		srgb.space = jxlSpaceGray
	}
	if f.Info.originalProfile == 0 && f.lib.prefer(f.decoder, &srgb) == jxlSuccess {
		return nil, nil, nil
	}
	var size uint
	if f.lib.profileSize(f.decoder, jxlOfPixels, &size) != jxlSuccess || size == 0 || size > uint(most) {
		return nil, nil, nil
	}
	profile = make([]byte, size)
	f.lib.profile(f.decoder, jxlOfPixels, &profile[0], size)
	return nil, profile, nil
}

// Decode fills pixels with the first frame as 8-bit RGBA, not turned.
func (f *JXLFile) Decode(pixels []byte) error {
	if err := f.advance(jxlNeedsOutput); err != nil {
		return err
	}
	f.pinned.Pin(&pixels[0])
	if f.lib.setOutput(f.decoder, &jxlPixelFormat{channels: 4, dataType: jxlUint8}, &pixels[0], uint(len(pixels))) != jxlSuccess {
		return errors.New("libjxl cannot give its pixels")
	}
	return f.advance(jxlFullImage)
}

// Close frees what the library holds.
func (f *JXLFile) Close() {
	f.lib.destroy(f.decoder)
	f.pinned.Unpin()
}
