package imaging

import (
	"encoding/binary"
	"errors"
	"image"
	"iter"
)

const (
	riffHeader      = 12
	webpAlphaFlag   = 0x10
	webpProfileFlag = 0x20
)

// riffChunks yields the name and body of each whole chunk.
func riffChunks(data []byte) iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for at := 0; at+8 <= len(data); {
			end := at + 8 + int(binary.LittleEndian.Uint32(data[at+4:]))
			if end > len(data) || !yield(string(data[at:at+4]), data[at+8:end]) {
				return
			}
			at = end + end&1
		}
	}
}

func appendRIFFChunk(out []byte, name string, body []byte) []byte {
	out = binary.LittleEndian.AppendUint32(append(out, name...), uint32(len(body)))
	return append(append(out, body...), make([]byte, len(body)&1)...)
}

// webpFile is a still WebP, or the first frame of an animated one.
type webpFile struct {
	canvas        image.Rectangle
	frame         image.Rectangle // where on the canvas
	coding        string          // the name of the chunk that holds the pixels
	pixels, alpha []byte
	exif, profile []byte
}

func (w *webpFile) lossless() bool { return w.coding == "VP8L" }

// readWebP fills in the canvas, if the file gives one, even when it fails later.
func readWebP(file []byte) (webpFile, error) {
	var w webpFile
	w.read(file[riffHeader:], true)
	var size image.Point
	switch body := w.pixels; {
	case body == nil:
		return w, errCutShort
	case w.lossless() && len(body) >= 5:
		bits := int(binary.LittleEndian.Uint32(body[1:]))
		size = image.Pt(bits&0x3fff+1, bits>>14&0x3fff+1)
	case !w.lossless() && len(body) >= 10:
		size = image.Pt(int(binary.LittleEndian.Uint16(body[6:])&0x3fff), int(binary.LittleEndian.Uint16(body[8:])&0x3fff))
	}
	w.frame.Max = w.frame.Min.Add(size)
	if w.canvas.Empty() {
		w.canvas.Max = size
	}
	if w.frame.Empty() || !w.frame.In(w.canvas) {
		return w, errors.New("its first frame does not fit its canvas")
	}
	return w, nil
}

func (w *webpFile) read(chunks []byte, top bool) {
	uint24 := func(b []byte) int { return int(b[0]) | int(b[1])<<8 | int(b[2])<<16 }
	for name, body := range riffChunks(chunks) {
		switch {
		case name == "EXIF":
			w.exif = body
		case name == "ICCP":
			w.profile = body
		case w.pixels != nil: // a later frame
		case name == "VP8X" && len(body) >= 10:
			w.canvas = image.Rect(0, 0, uint24(body[4:])+1, uint24(body[7:])+1)
		case name == "ANMF" && len(body) >= 16 && top:
			w.frame.Min = image.Pt(2*uint24(body), 2*uint24(body[3:]))
			w.read(body[16:], false)
		case name == "ALPH":
			w.alpha = body
		case name == "VP8 ", name == "VP8L":
			w.coding, w.pixels = name, body
		}
	}
}

// still is the frame as a file of its own, which any decoder reads.
func (w *webpFile) still() []byte {
	out := make([]byte, riffHeader, len(w.pixels)+len(w.alpha)+64)
	if w.alpha != nil && !w.lossless() {
		out = appendWebPHeader(out, webpAlphaFlag, w.frame.Dx(), w.frame.Dy())
		out = appendRIFFChunk(out, "ALPH", w.alpha)
	}
	return finishRIFF(appendRIFFChunk(out, w.coding, w.pixels))
}

// webpWithProfile puts an ICC profile, if any, into a file fresh from an encoder.
func webpWithProfile(file []byte, width, height int, profile []byte) []byte {
	if profile == nil {
		return file
	}
	flags, chunks := byte(webpProfileFlag), file[riffHeader:]
	if has(chunks, 0, "VP8X") {
		flags, chunks = flags|chunks[8], chunks[18:]
	}
	out := appendWebPHeader(make([]byte, riffHeader), flags, width, height)
	return finishRIFF(append(appendRIFFChunk(out, "ICCP", profile), chunks...))
}

func appendWebPHeader(out []byte, flags byte, width, height int) []byte {
	body := binary.LittleEndian.AppendUint64([]byte{flags, 0, 0, 0}, uint64(width-1)|uint64(height-1)<<24)
	return appendRIFFChunk(out, "VP8X", body[:10])
}

// finishRIFF fills in the header, for which the file has room.
func finishRIFF(file []byte) []byte {
	copy(file, "RIFF....WEBP")
	binary.LittleEndian.PutUint32(file[4:], uint32(len(file)-8))
	return file
}
