package native

import (
	"errors"
	"fmt"
	"runtime"
	"sync"
	"unsafe"
)

// Constants of libheif/heif.h.
const (
	heifHEVC          = 1
	heifAV1           = 4
	heifYCbCr         = 0
	heifMonochrome    = 2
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

// heifLimits is the start of heif_security_limits.
type heifLimits struct {
	_          [5]uint64
	blockBytes uint64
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
	limits                             func(context uintptr) *heifLimits // from 1.19
	width, height, depth               func(decoded uintptr, channel int32) int32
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
	lib.bindOptional(&h.limits, "heif_context_get_security_limits")
	lib.bind(&h.depth, "heif_image_get_bits_per_pixel_range")
	lib.bind(&h.width, "heif_image_get_width")
	lib.bind(&h.height, "heif_image_get_height")
	lib.bind(&h.plane, "heif_image_get_plane_readonly")
	if lib.incomplete || start(0).err() != nil {
		return nil
	}
	h.Version, h.HEVC, h.AV1 = version(), hasDecoder(heifHEVC) != 0, hasDecoder(heifAV1) != 0
	return h
})

// Samples is one decoded plane. A sample of more than 8 bits takes two bytes, the low one first.
type Samples struct {
	Pix                          []byte
	Stride, Width, Height, Depth int
}

// Decode passes the primary picture's planes to use as they were coded: Y, and then Cb and Cr
// unless it is gray. They are freed when use returns. The caller has checked the picture's size, and
// gives its chroma format as HEVC numbers it.
func (h *HEIF) Decode(file []byte, chroma int, use func([]Samples) error) error {
	defer runtime.KeepAlive(file)
	context := h.newContext()
	defer h.freeContext(context)
	h.setThreads(context, 0) // other pictures keep the other cores busy
	if h.limits != nil {
		limits := h.limits(context)
		limits.blockBytes = max(limits.blockBytes, 2<<30) // 1.19 allows 512 MB, less than a large plane
	}
	if err := h.read(context, &file[0], uint(len(file)), 0).err(); err != nil {
		return err
	}
	var handle, decoded uintptr
	if err := h.primary(context, &handle).err(); err != nil {
		return err
	}
	defer h.freeHandle(handle)
	colorspace := int32(heifYCbCr)
	if chroma == 0 {
		colorspace = heifMonochrome
	}
	if err := h.decode(handle, &decoded, colorspace, int32(chroma), 0).err(); err != nil {
		return err
	}
	defer h.freeImage(decoded)
	var planes []Samples
	for channel := range int32(3) {
		var stride int32
		if pixels := h.plane(decoded, channel, &stride); pixels != nil {
			height := int(h.height(decoded, channel))
			planes = append(planes, Samples{unsafe.Slice(pixels, int(stride)*height), int(stride), int(h.width(decoded, channel)), height, int(h.depth(decoded, channel))})
		}
	}
	if len(planes) != 1 && len(planes) != 3 {
		return errors.New("libheif gave no pixels")
	}
	return use(planes)
}
