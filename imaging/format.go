package imaging

// Format is a kind of picture file, named as the API reports it.
type Format string

// The formats that are accepted.
const (
	JPEG Format = "JPEG"
	PNG  Format = "PNG"
	GIF  Format = "GIF"
	WEBP Format = "WEBP"
	AVIF Format = "AVIF"
	HEIC Format = "HEIC"
	TIFF Format = "TIFF"
	BMP  Format = "BMP"
	JXL  Format = "JXL" // JPEG XL
)

var labels = map[Format]struct{ mime, ext string }{
	JPEG: {"image/jpeg", "jpg"},
	PNG:  {"image/png", "png"},
	GIF:  {"image/gif", "gif"},
	WEBP: {"image/webp", "webp"},
	AVIF: {"image/avif", "avif"},
	HEIC: {"image/heic", "heic"},
	TIFF: {"image/tiff", "tiff"},
	BMP:  {"image/bmp", "bmp"},
	JXL:  {"image/jxl", "jxl"},
}

// MIME is the Content-Type to serve the format with.
func (f Format) MIME() string {
	if label, ok := labels[f]; ok {
		return label.mime
	}
	return "application/octet-stream"
}

// Ext is the format's usual file extension, without the dot.
func (f Format) Ext() string {
	if label, ok := labels[f]; ok {
		return label.ext
	}
	return "bin"
}
