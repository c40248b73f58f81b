package imaging

import "github.com/picdock/picdock/imaging/internal/native"

// libraries loads the native codecs on first use. Each gives nil where the portable path serves.
type libraries struct {
	jpeg    func() *native.TurboJPEG
	deflate func() *native.Deflate
	webp    func() *native.WebP
	heif    func() *native.HEIF
}

var installed = libraries{native.LoadTurboJPEG, native.LoadDeflate, native.LoadWebP, native.LoadHEIF}

// heifFor is libheif, if it has the format's decoder.
func (l libraries) heifFor(format Format) *native.HEIF {
	if lib := l.heif(); lib != nil && (format == HEIC && lib.HEVC || format == AVIF && lib.AV1) {
		return lib
	}
	return nil
}

// Codec says how one job of the renderer is served on this machine.
type Codec struct {
	Name    string // as "JPEG"
	Library string // the native library in use; empty when the portable path serves
	Advice  string // what to install, when the portable path serves
}

// Codecs loads the native libraries and reports which of them serve.
func Codecs() []Codec { return installed.codecs() }

func (l libraries) codecs() []Codec {
	jpeg := Codec{Name: "JPEG", Advice: "install libjpeg-turbo: apt install libturbojpeg0, or brew install jpeg-turbo"}
	if lib := l.jpeg(); lib != nil {
		jpeg = Codec{Name: jpeg.Name, Library: "libjpeg-turbo " + lib.Version}
	}
	png := Codec{Name: "PNG", Advice: "install libdeflate: apt install libdeflate0, or brew install libdeflate"}
	if l.deflate() != nil {
		png = Codec{Name: png.Name, Library: "libdeflate"}
	}
	webp := Codec{Name: "WebP", Advice: "install libwebp: apt install libwebp7, or brew install webp"}
	if lib := l.webp(); lib != nil {
		webp = Codec{Name: webp.Name, Library: "libwebp " + lib.Version}
	}
	codecs := []Codec{jpeg, png, webp}
	for _, format := range []Format{HEIC, AVIF} {
		codec := Codec{Name: string(format), Advice: "install libheif with its decoders: apt install libheif1, or brew install libheif"}
		if lib := l.heifFor(format); lib != nil {
			codec = Codec{Name: codec.Name, Library: "libheif " + lib.Version}
		}
		codecs = append(codecs, codec)
	}
	return codecs
}
