package imaging

import (
	"bytes"
	"encoding/binary"
	"encoding/hex"
	"io"
	"iter"

	"github.com/andybalholm/brotli"
)

// maxPackedMetadata is the most that a JPEG XL's compressed metadata of one kind is expanded to.
const maxPackedMetadata = 4 << 20

// exifBlocks finds a file's EXIF. The blocks lie in the file, unless it holds them compressed.
func exifBlocks(format Format, file []byte) (blocks [][]byte) {
	add := func(block []byte) { blocks = append(blocks, bytes.TrimPrefix(block, []byte(exifPrefix))) }
	// In a box or an item, EXIF follows the number of bytes to skip.
	addBoxed := func(body []byte) {
		if len(body) >= 4 {
			add(body[min(len(body), 4+bigEndian(body[:4])):])
		}
	}
	switch format {
	case JPEG:
		for marker, body := range jpegHeader(file) {
			if marker == markerEXIF && has(body, 0, exifPrefix[:5]) && len(body) > len(exifPrefix) {
				add(body[len(exifPrefix):])
			}
		}
	case TIFF:
		add(file)
	case WEBP:
		w, _ := readWebP(file)
		add(w.exif)
	case PNG:
		for _, chunk := range pngChunks(file[len(pngSignature):]) {
			if chunk.name() == "eXIf" {
				add(chunk.body())
			}
		}
		for _, kind := range []string{"exif", "APP1"} {
			if block := rawProfile(file, kind); block != nil {
				add(block)
			}
		}
	case HEIC, AVIF:
		if h, err := readHEIF(file); err == nil {
			for _, item := range h.items {
				if item.kind == "Exif" {
					addBoxed(item.data)
				}
			}
		}
	case JXL:
		addBoxed(jxlEXIF(file))
	}
	return blocks
}

// jpegHeader yields the marker and body of each whole segment before the first scan.
func jpegHeader(file []byte) iter.Seq2[byte, []byte] {
	return func(yield func(byte, []byte) bool) {
		for rest := file[nextMarker(file):]; len(rest) >= 4 && rest[1] != markerScan; rest = rest[nextMarker(rest):] {
			end := 2
			if rest[1] != markerStart {
				end += max(2, int(binary.BigEndian.Uint16(rest[2:])))
				if end > len(rest) || !yield(rest[1], rest[4:end]) {
					return
				}
			}
			rest = rest[end:]
		}
	}
}

// rawProfile unpacks a block of metadata from a PNG's text, where GIMP and ImageMagick put it: its
// kind, its length, and then its bytes in hex.
func rawProfile(file []byte, kind string) []byte {
	_, text, _ := bytes.Cut(bytes.TrimSpace(pngText(file, "Raw profile type "+kind)), []byte("\n"))
	_, text, _ = bytes.Cut(text, []byte("\n"))
	block, _ := hex.AppendDecode(nil, bytes.ReplaceAll(text, []byte("\n"), nil)) // as much as is sound
	return block
}

// pngText is the first text that a PNG has under a keyword, in any of the three kinds of chunk.
func pngText(file []byte, keyword string) []byte {
	for _, chunk := range pngChunks(file[len(pngSignature):]) {
		if !isPNGText(chunk) || !has(chunk.body(), 0, keyword+"\x00") {
			continue
		}
		text := chunk.body()[len(keyword)+1:]
		switch {
		case chunk.name() == "zTXt":
			return inflateProfile(chunk.body())
		case chunk.name() == "iTXt" && len(text) >= 2:
			// After the flag and the method of compression come a language and a translated keyword.
			fields := bytes.SplitN(text[2:], []byte{0}, 3)
			if text[0] != 0 {
				return inflateMetadata(fields[len(fields)-1])
			}
			return fields[len(fields)-1]
		}
		return text
	}
	return nil
}

// jxlEXIF is the body of a JPEG XL's Exif box, which cjxl compresses.
func jxlEXIF(file []byte) []byte {
	for b := range boxes(file) {
		switch {
		case b.is("Exif"):
			return b.body
		case b.is("brob") && has(b.body, 0, "Exif"):
			body, _ := io.ReadAll(newUnpacker()(bytes.NewReader(b.body[4:]))) // as much as is sound
			return body
		}
	}
	return nil
}

// newUnpacker gives a function that expands Brotli streams, to maxPackedMetadata for them all.
func newUnpacker() func(io.Reader) io.Reader {
	limited := &io.LimitedReader{N: maxPackedMetadata}
	return func(packed io.Reader) io.Reader {
		limited.R = brotli.NewReader(packed)
		return limited
	}
}
