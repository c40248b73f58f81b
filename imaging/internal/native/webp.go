package native

import (
	"bytes"
	"errors"
	"fmt"
	"image"
	"runtime"
	"sync"
	"unsafe"
)

// Constants of webp/encode.h.
const (
	webpEncoderABI = 0x020f
	webpYUV420A    = 4
)

// webpConfig is WebPConfig, with the fields that are left at their defaults unnamed.
type webpConfig struct {
	_      [2]int32
	method int32
	_      [29]int32
}

// webpPicture is WebPPicture, likewise.
type webpPicture struct {
	_                 int32
	colorspace        int32
	width, height     int32
	y, u, v           *byte
	yStride, uvStride int32
	a                 *byte
	aStride           int32
	_                 [2]uint32
	_                 uintptr
	_                 [4]uint32
	writer            uintptr
	output            *webpMemoryWriter
	_                 int32
	_                 [2]uintptr
	errorCode         int32
	_                 [16]uintptr
}

type webpMemoryWriter struct {
	bytes *byte
	size  uint
	_     [2]uint
}

// WebP is libwebp.
type WebP struct {
	Version string

	initConfig  func(config *webpConfig, preset int32, quality float32, abi int32) int32
	encode      func(config *webpConfig, picture *webpPicture) int32
	freePicture func(picture *webpPicture)
	freeOutput  func(output *webpMemoryWriter)
	writeMemory uintptr
	toRGBA      func(file *byte, size uint, pixels *byte, room uint, stride int32) uintptr
	toYUV       func(file *byte, size uint, y *byte, yRoom uint, yStride int32, u *byte, uRoom uint, uStride int32, v *byte, vRoom uint, vStride int32) uintptr
}

// LoadWebP loads the library once.
var LoadWebP = sync.OnceValue(func() *WebP {
	lib := open("libwebp", "7", "webp")
	if lib == nil {
		return nil
	}
	w := &WebP{writeMemory: lib.address("WebPMemoryWrite")}
	var version func() int32
	lib.bind(&version, "WebPGetEncoderVersion")
	lib.bind(&w.initConfig, "WebPConfigInitInternal")
	lib.bind(&w.encode, "WebPEncode")
	lib.bind(&w.freePicture, "WebPPictureFree")
	lib.bind(&w.freeOutput, "WebPMemoryWriterClear")
	lib.bind(&w.toRGBA, "WebPDecodeRGBAInto")
	lib.bind(&w.toYUV, "WebPDecodeYUVInto")
	if lib.incomplete || w.writeMemory == 0 {
		return nil
	}
	v := version()
	w.Version = fmt.Sprintf("%d.%d.%d", v>>16, v>>8&0xff, v&0xff)
	return w
})

var errWebPData = errors.New("its pixel data cannot be read")

// DecodeRGBA decodes a still WebP into an image of its size.
func (w *WebP) DecodeRGBA(file []byte, into *image.NRGBA) error {
	if w.toRGBA(&file[0], uint(len(file)), &into.Pix[0], uint(len(into.Pix)), int32(into.Stride)) == 0 {
		return errWebPData
	}
	return nil
}

// DecodePlanes decodes a still lossy WebP into a 4:2:0 image of its size, in limited range.
func (w *WebP) DecodePlanes(file []byte, into *image.YCbCr) error {
	if w.toYUV(&file[0], uint(len(file)), &into.Y[0], uint(len(into.Y)), int32(into.YStride),
		&into.Cb[0], uint(len(into.Cb)), int32(into.CStride), &into.Cr[0], uint(len(into.Cr)), int32(into.CStride)) == 0 {
		return errWebPData
	}
	return nil
}

// Encode writes limited-range 4:2:0 planes as lossy WebP. It may change what alpha hides.
func (w *WebP) Encode(planes *image.NYCbCrA, quality, method int) ([]byte, error) {
	var config webpConfig
	if w.initConfig(&config, 0, float32(quality), webpEncoderABI) == 0 {
		return nil, fmt.Errorf("libwebp %s has an unknown ABI", w.Version)
	}
	config.method = int32(method)
	picture := &webpPicture{
		colorspace: webpYUV420A, width: int32(planes.Rect.Dx()), height: int32(planes.Rect.Dy()),
		y: &planes.Y[0], u: &planes.Cb[0], v: &planes.Cr[0], a: &planes.A[0],
		yStride: int32(planes.YStride), uvStride: int32(planes.CStride), aStride: int32(planes.AStride),
		writer: w.writeMemory, output: new(webpMemoryWriter),
	}
	defer runtime.KeepAlive(planes)
	defer w.freeOutput(picture.output)
	defer w.freePicture(picture)
	if w.encode(&config, picture) == 0 {
		return nil, fmt.Errorf("libwebp failed with error %d", picture.errorCode)
	}
	return bytes.Clone(unsafe.Slice(picture.output.bytes, picture.output.size)), nil
}
