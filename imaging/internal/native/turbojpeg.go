package native

import (
	"bytes"
	"errors"
	"image"
	"os"
	"runtime"
	"strings"
	"sync"
	"unsafe"
)

// Constants of turbojpeg.h.
const (
	tjPixelRGB      = 0
	tjPixelCMYK     = 11
	tjSampling420   = 2
	tjAccurateDCT   = 4096
	tjParamOptimize = 11
)

// TurboJPEG is libjpeg-turbo, through the functions that versions 2 and 3 share.
type TurboJPEG struct {
	Version string

	initDecompress, initCompress func() uintptr
	destroy                      func(handle uintptr) int32
	lastError                    func(handle uintptr) string
	free                         func(buffer *byte)
	set                          func(handle uintptr, param, value int32) int32 // version 3 only

	toPlanes   func(handle uintptr, file *byte, size uint, planes *[3]*byte, width int32, strides *[3]int32, height, flags int32) int32
	toPixels   func(handle uintptr, file *byte, size uint, pixels *byte, width, pitch, height, format, flags int32) int32
	fromPlanes func(handle uintptr, planes *[3]*byte, width int32, strides *[3]int32, height, sampling int32, file **byte, size *uint, quality, flags int32) int32
}

// LoadTurboJPEG loads the library once.
var LoadTurboJPEG = sync.OnceValue(func() *TurboJPEG {
	lib := open("libturbojpeg", "0", "jpeg-turbo")
	if lib == nil {
		return nil
	}
	t := &TurboJPEG{Version: "3"}
	lib.bind(&t.initDecompress, "tjInitDecompress")
	lib.bind(&t.initCompress, "tjInitCompress")
	lib.bind(&t.destroy, "tjDestroy")
	lib.bind(&t.lastError, "tjGetErrorStr2")
	lib.bind(&t.free, "tjFree")
	lib.bind(&t.toPlanes, "tjDecompressToYUVPlanes")
	lib.bind(&t.toPixels, "tjDecompress2")
	lib.bind(&t.fromPlanes, "tjCompressFromYUVPlanes")
	if lib.incomplete {
		return nil
	}
	if !lib.bindOptional(&t.set, "tj3Set") {
		t.Version = "2"
		_ = os.Setenv("TJ_OPTIMIZE", "1") // version 2's only switch for fitted Huffman tables
	}
	return t
})

// call runs one operation on a fresh handle. The error is the library's fatal one or, if it got
// to the end, its first warning.
func (t *TurboJPEG) call(newHandle func() uintptr, operation func(handle uintptr) int32) error {
	runtime.LockOSThread() // the message is kept per thread
	defer runtime.UnlockOSThread()
	handle := newHandle()
	if handle == 0 {
		return ErrOutOfMemory
	}
	defer t.destroy(handle)
	if operation(handle) == 0 {
		return nil
	}
	message := t.lastError(handle)
	if strings.Contains(message, "Insufficient memory") || strings.Contains(message, "Memory allocation failure") {
		return ErrOutOfMemory
	}
	return errors.New(message)
}

// DecodePlanes decodes a YCbCr or gray JPEG as it is stored, scaled by eighths to width x height.
// Each plane must have room for that size rounded up to whole chroma samples.
func (t *TurboJPEG) DecodePlanes(file []byte, width, height int, planes [3][]byte, strides [3]int) error {
	var starts [3]*byte
	var steps [3]int32
	for i, plane := range planes {
		starts[i], steps[i] = unsafe.SliceData(plane), int32(strides[i])
	}
	return t.call(t.initDecompress, func(handle uintptr) int32 {
		return t.toPlanes(handle, &file[0], uint(len(file)), &starts, int32(width), &steps, int32(height), 0)
	})
}

// DecodePixels decodes any JPEG, scaled by eighths to width x height: to CMYK if it has 4
// channels, else to RGB.
func (t *TurboJPEG) DecodePixels(file []byte, width, height, channels int, pixels []byte) error {
	format := int32(tjPixelRGB)
	if channels == 4 {
		format = tjPixelCMYK
	}
	pixels = pixels[:width*height*channels]
	return t.call(t.initDecompress, func(handle uintptr) int32 {
		return t.toPixels(handle, &file[0], uint(len(file)), &pixels[0], int32(width), int32(width*channels), int32(height), format, 0)
	})
}

// Encode writes 4:2:0 planes, whose Y is padded to an even size, with fitted Huffman tables.
func (t *TurboJPEG) Encode(planes *image.YCbCr, quality int) ([]byte, error) {
	starts := [3]*byte{&planes.Y[0], &planes.Cb[0], &planes.Cr[0]}
	strides := [3]int32{int32(planes.YStride), int32(planes.CStride), int32(planes.CStride)}
	var file *byte
	var size uint
	defer func() { t.free(file) }()
	err := t.call(t.initCompress, func(handle uintptr) int32 {
		if t.set != nil {
			t.set(handle, tjParamOptimize, 1)
		}
		width, height := int32(planes.Rect.Dx()), int32(planes.Rect.Dy())
		return t.fromPlanes(handle, &starts, width, &strides, height, tjSampling420, &file, &size, int32(quality), tjAccurateDCT)
	})
	if err != nil {
		file = nil // after a failure it may point at a buffer that the library has outgrown and freed
		return nil, err
	}
	return bytes.Clone(unsafe.Slice(file, size)), nil
}
