package imaging

import (
	"fmt"

	"github.com/picdock/picdock/imaging/internal/native"
)

// libraries loads the native codecs on first use. Each gives nil where the portable path serves.
type libraries struct {
	jpeg    func() *native.TurboJPEG
	deflate func() *native.Deflate
	webp    func() *native.WebP
	heif    func() *native.HEIF
	tiff    func() *native.TIFF
	jxl     func() *native.JXL
}

var (
	installed   = libraries{native.LoadTurboJPEG, native.LoadDeflate, native.LoadWebP, native.LoadHEIF, native.LoadTIFF, native.LoadJXL}
	noLibraries = libraries{absent[native.TurboJPEG], absent[native.Deflate], absent[native.WebP], absent[native.HEIF], absent[native.TIFF], absent[native.JXL]}
)

func absent[Library any]() *Library { return nil }

// heifFor is libheif, if it has the format's decoder.
func (l libraries) heifFor(format Format) *native.HEIF {
	if lib := l.heif(); lib != nil && (format == HEIC && lib.HEVC || format == AVIF && lib.AV1) {
		return lib
	}
	return nil
}

// decodes reports whether a library reads a format in place of the portable path.
func (l libraries) decodes(format Format) bool {
	switch format {
	case JPEG:
		return l.jpeg() != nil
	case WEBP:
		return l.webp() != nil
	case TIFF:
		return l.tiff() != nil
	case HEIC, AVIF:
		return l.heifFor(format) != nil
	}
	return false
}

// library is a native library, with its packages.
type library struct{ name, apt, brew string }

var (
	libjpegTurbo = library{"libjpeg-turbo", "libturbojpeg0", "jpeg-turbo"}
	libdeflate   = library{"libdeflate", "libdeflate0", "libdeflate"}
	libwebp      = library{"libwebp", "libwebp7", "webp"}
	libheif      = library{"libheif with its decoders", "libheif1 (and libheif-plugin-libde265 and libheif-plugin-dav1d, where they exist)", "libheif"}
	libtiff      = library{"libtiff", "libtiff6", "libtiff"}
	libjxl       = library{"libjxl", "libjxl0.7 or, where that is gone, libjxl0.11", "jpeg-xl"}
)

func (l library) commands() string {
	return fmt.Sprintf("apt install %s, or brew install %s", l.apt, l.brew)
}

// Codec says how one job of the renderer is served on this machine.
type Codec struct {
	Name    string // as "JPEG"
	Library string // the native library in use; empty when there is none
	Advice  string // what to install, when there is none
	Without string // what is slower or refused, when there is none
}

// Codecs loads the native libraries and reports which of them serve.
func Codecs() []Codec { return installed.codecs() }

func (l libraries) codecs() []Codec {
	const slower = "the slower portable path serves"
	missing := func(name string, lib library, without string) Codec {
		return Codec{Name: name, Advice: "install " + lib.name + ": " + lib.commands(), Without: without}
	}
	jpeg := missing("JPEG", libjpegTurbo, slower)
	if lib := l.jpeg(); lib != nil {
		jpeg = Codec{Name: jpeg.Name, Library: "libjpeg-turbo " + lib.Version}
	}
	png := missing("PNG", libdeflate, slower)
	if l.deflate() != nil {
		png = Codec{Name: png.Name, Library: "libdeflate"}
	}
	webp := missing("WebP", libwebp, slower)
	if lib := l.webp(); lib != nil {
		webp = Codec{Name: webp.Name, Library: "libwebp " + lib.Version}
	}
	codecs := []Codec{jpeg, png, webp}
	for _, format := range []Format{HEIC, AVIF} {
		codec := missing(string(format), libheif, slower)
		if lib := l.heifFor(format); lib != nil {
			codec = Codec{Name: codec.Name, Library: "libheif " + lib.Version}
		}
		codecs = append(codecs, codec)
	}
	tiff := missing("TIFF", libtiff, "CMYK, JPEG-compressed and other unusual TIFFs are refused")
	if lib := l.tiff(); lib != nil {
		tiff = Codec{Name: tiff.Name, Library: "libtiff " + lib.Version}
	}
	jxl := missing("JPEG XL", libjxl, "JPEG XL pictures are refused")
	if lib := l.jxl(); lib != nil {
		jxl = Codec{Name: jxl.Name, Library: "libjxl " + lib.Version}
	}
	return append(codecs, tiff, jxl)
}
