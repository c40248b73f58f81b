package native

import (
	"errors"
	"fmt"
	"image"
	"runtime"
	"sync"
	"unsafe"
)

// Constants of libheif/heif.h.
const (
	heifHEVC          = 1
	heifAV1           = 4
	heifColorspaceRGB = 1
	heifChromaRGBA    = 11
	heifInterleaved   = 10
	heifOutOfMemory   = 6
	heifSecurityLimit = 1000
)

// heifStatus is the first word of a heif_error, which comes back in two registers: the code, then the subcode.
type heifStatus uint64

func (s heifStatus) err() error {
	switch code, subcode := uint32(s), uint32(s>>32); {
	case code == 0:
		return nil
	case code == heifOutOfMemory && subcode != heifSecurityLimit:
		return ErrOutOfMemory
	default:
		return fmt.Errorf("libheif error %d.%d", code, subcode)
	}
}

// HEIF is libheif, which reads HEIC and AVIF if it has their decoders.
type HEIF struct {
	Version   string
	HEVC, AV1 bool

	newContext                         func() uintptr
	freeContext, freeHandle, freeImage func(uintptr)
	setThreads                         func(context uintptr, threads int32)
	read                               func(context uintptr, file *byte, size uint, options uintptr) heifStatus
	primary                            func(context uintptr, handle *uintptr) heifStatus
	decode                             func(handle uintptr, decoded *uintptr, colorspace, chroma int32, options uintptr) heifStatus
	width, height                      func(decoded uintptr, channel int32) int32
	plane                              func(decoded uintptr, channel int32, stride *int32) *byte
}

// LoadHEIF loads the library once.
var LoadHEIF = sync.OnceValue(func() *HEIF {
	lib := open("libheif", "1", "libheif")
	if lib == nil {
		return nil
	}
	h := new(HEIF)
	var version func() string
	var start func(options uintptr) heifStatus
	var hasDecoder func(format int32) int32
	lib.bind(&version, "heif_get_version")
	lib.bind(&start, "heif_init")
	lib.bind(&hasDecoder, "heif_have_decoder_for_format")
	lib.bind(&h.newContext, "heif_context_alloc")
	lib.bind(&h.freeContext, "heif_context_free")
	lib.bind(&h.freeHandle, "heif_image_handle_release")
	lib.bind(&h.freeImage, "heif_image_release")
	lib.bind(&h.setThreads, "heif_context_set_max_decoding_threads")
	lib.bind(&h.read, "heif_context_read_from_memory_without_copy")
	lib.bind(&h.primary, "heif_context_get_primary_image_handle")
	lib.bind(&h.decode, "heif_decode_image")
	lib.bind(&h.width, "heif_image_get_width")
	lib.bind(&h.height, "heif_image_get_height")
	lib.bind(&h.plane, "heif_image_get_plane_readonly")
	if lib.incomplete || start(0).err() != nil {
		return nil
	}
	h.Version, h.HEVC, h.AV1 = version(), hasDecoder(heifHEVC) != 0, hasDecoder(heifAV1) != 0
	return h
})

// Decode passes the primary picture to use. Its pixels are freed when use returns.
func (h *HEIF) Decode(file []byte, use func(*image.NRGBA) error) error {
	defer runtime.KeepAlive(file)
	context := h.newContext()
	defer h.freeContext(context)
	h.setThreads(context, 0) // other pictures keep the other cores busy
	if err := h.read(context, &file[0], uint(len(file)), 0).err(); err != nil {
		return err
	}
	var handle, decoded uintptr
	if err := h.primary(context, &handle).err(); err != nil {
		return err
	}
	defer h.freeHandle(handle)
	if err := h.decode(handle, &decoded, heifColorspaceRGB, heifChromaRGBA, 0).err(); err != nil {
		return err
	}
	defer h.freeImage(decoded)
	var stride int32
	pixels := h.plane(decoded, heifInterleaved, &stride)
	if pixels == nil {
		return errors.New("libheif gave no pixels")
	}
	width, height := int(h.width(decoded, heifInterleaved)), int(h.height(decoded, heifInterleaved))
	return use(&image.NRGBA{Pix: unsafe.Slice(pixels, int(stride)*height), Stride: int(stride), Rect: image.Rect(0, 0, width, height)})
}
