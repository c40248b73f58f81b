package imaging

import (
	"bytes"
	"encoding/binary"
	"net/http"
	"slices"
	"strings"
)

// SniffLength is how much of the start of a file Sniff looks at.
const SniffLength = 1024

// Sniff names a file's format from its first SniffLength bytes, or all of a shorter file.
// Anything but an accepted format gives an *Error that says what it was.
func Sniff(head []byte) (Format, error) {
	head = head[:min(len(head), SniffLength)]
	switch {
	case has(head, 0, "\xff\xd8\xff"):
		return JPEG, nil
	case has(head, 0, pngSignature):
		return PNG, nil
	case has(head, 0, "GIF87a"), has(head, 0, "GIF89a"):
		return GIF, nil
	case has(head, 0, "RIFF") && has(head, 8, "WEBP"):
		return WEBP, nil
	case has(head, 0, "II*\x00") && !has(head, 8, "CR\x02"), has(head, 0, "MM\x00*"), has(head, 0, "II+\x00"), has(head, 0, "MM\x00+"):
		return TIFF, nil
	case has(head, 0, "\xff\x0a"), has(head, 0, "\x00\x00\x00\x0cJXL "):
		return JXL, nil
	case isBMP(head):
		return BMP, nil
	case has(head, 4, "ftyp"):
		return sniffBrands(head)
	}
	return "", describe(head)
}

const pngSignature = "\x89PNG\r\n\x1a\n"

func has(data []byte, offset int, magic string) bool {
	return len(data) >= offset+len(magic) && string(data[offset:offset+len(magic)]) == magic
}

// isBMP also checks the header's length, since plenty of text begins with "BM".
func isBMP(head []byte) bool {
	return has(head, 0, "BM") && len(head) >= 18 &&
		slices.Contains([]uint32{12, 16, 40, 52, 56, 64, 108, 124}, binary.LittleEndian.Uint32(head[14:]))
}

// sniffBrands tells apart the formats that share the ISO media container.
func sniffBrands(head []byte) (Format, error) {
	end := min(int(binary.BigEndian.Uint32(head)), len(head))
	for at := 8; at+4 <= end; at += 4 {
		switch string(head[at : at+4]) {
		case "avif", "avis":
			return AVIF, nil
		case "heic", "heix", "heim", "heis", "hevc", "hevx":
			return HEIC, nil
		case "crx ":
			return "", unsupported("a camera raw file")
		}
	}
	if has(head, 8, "mif1") || has(head, 8, "msf1") {
		return "", unsupported("a HEIF file that is neither HEIC nor AVIF")
	}
	return "", notAnImage("a video or sound file")
}

// otherPictures are formats that people may take for accepted ones.
var otherPictures = []struct{ magic, name string }{
	{"\x00\x00\x00\x0cjP  ", "a JPEG 2000 picture"},
	{"\xff\x4f\xff\x51", "a JPEG 2000 picture"},
	{"8BPS", "a Photoshop document"},
	{"\x00\x00\x01\x00", "a Windows icon"},
	{"II*\x00", "a camera raw file"},
	{"IIRO", "a camera raw file"},
	{"IIU\x00", "a camera raw file"},
	{"FUJIFILMCCD-RAW", "a camera raw file"},
	{"\x76\x2f\x31\x01", "an OpenEXR picture"},
	{"qoif", "a QOI picture"},
}

// describe says what a file that is no accepted picture seems to be.
func describe(head []byte) *Error {
	if len(head) == 0 {
		return notAnImage("an empty file")
	}
	for _, other := range otherPictures {
		if has(head, 0, other.magic) {
			return unsupported(other.name)
		}
	}
	if has(head, 0, "\x89PNG") {
		return corrupt(PNG, "its signature was altered, as a transfer in text mode does")
	}
	mime, _, _ := strings.Cut(http.DetectContentType(head), ";")
	switch kind, _, _ := strings.Cut(mime, "/"); {
	case kind == "text", mime == "image/bmp": // text that begins with "BM"
		return describeText(head, mime)
	case kind == "video", kind == "audio":
		return notAnImage("a video or sound file")
	case mime == "application/pdf":
		return notAnImage("a PDF document")
	case mime == "application/zip", mime == "application/x-gzip", mime == "application/x-rar-compressed":
		return notAnImage("a compressed archive")
	}
	return notAnImage("a file of an unknown kind")
}

func describeText(head []byte, mime string) *Error {
	text := bytes.ToLower(bytes.TrimLeft(head, "\ufeff \t\r\n"))
	markup := has(text, 0, "<")
	switch {
	case markup && (bytes.Contains(text, []byte("<html")) || has(text, 0, "<!doctype html")):
		return notAnImage("an HTML page")
	case markup && bytes.Contains(text, []byte("<svg")):
		return unsupported("an SVG drawing")
	case mime == "text/html":
		return notAnImage("an HTML page")
	case markup:
		return notAnImage("an XML document")
	case has(text, 0, "{"), has(text, 0, "["):
		return notAnImage("a JSON document")
	}
	return notAnImage("plain text")
}
