package imaging

import (
	"bytes"
	"compress/zlib"
	"context"
	"encoding/binary"
	"errors"
	"hash/crc32"
	"image"
	"image/png"
	"io"
	"iter"
	"strings"

	"github.com/picdock/picdock/imaging/internal/raster"
)

// PNG colour types.
const (
	pngGray    = 0
	pngRGB     = 2
	pngPalette = 3
	pngRGBA    = 6
)

const (
	pngHeaderEnd = 33 // the signature and the IHDR chunk
	pngEnd       = "\x00\x00\x00\x00IEND\xae\x42\x60\x82"
)

// pngChunk is a whole chunk: length, name, body and checksum.
type pngChunk []byte

func (c pngChunk) name() string { return string(c[4:8]) }
func (c pngChunk) body() []byte { return c[8 : len(c)-4] }
func (c pngChunk) intact() bool {
	return crc32.ChecksumIEEE(c[4:len(c)-4]) == binary.BigEndian.Uint32(c[len(c)-4:])
}

// pngChunks yields each whole chunk up to IEND, with its offset.
func pngChunks(data []byte) iter.Seq2[int, pngChunk] {
	return func(yield func(int, pngChunk) bool) {
		for at := 0; at+12 <= len(data) && !has(data, at+4, "IEND"); {
			end := at + 12 + int(binary.BigEndian.Uint32(data[at:]))
			if end > len(data) || !yield(at, data[at:end]) {
				return
			}
			at = end
		}
	}
}

// pngFile is the chunks that make the picture. Damage to any other does no harm.
type pngFile struct {
	start                 []byte // up to pngHeaderEnd
	depth, colour         byte
	interlaced            bool
	palette, transparency pngChunk
	data                  []byte // the run of IDAT chunks
}

func (r *Renderer) openPNG(file []byte) (*source, error) {
	if len(file) < pngHeaderEnd || !has(file, 8, "\x00\x00\x00\x0dIHDR") {
		return nil, errors.New("it has no header")
	}
	src, err := r.newSource(PNG, int(binary.BigEndian.Uint32(file[16:])), int(binary.BigEndian.Uint32(file[20:])))
	if err != nil {
		return nil, err
	}
	if !pngChunk(file[8:pngHeaderEnd]).intact() {
		return nil, errors.New("its header's checksum is wrong")
	}
	p := pngFile{start: file[:pngHeaderEnd], depth: file[24], colour: file[25], interlaced: file[28] != 0}
	rest, dataStart := file[pngHeaderEnd:], 0
	var profile []byte
	for at, chunk := range pngChunks(rest) {
		switch name := chunk.name(); {
		case name == "IDAT":
			if p.data == nil {
				dataStart = at
			}
			p.data = rest[dataStart : at+len(chunk)]
		case name == "PLTE" && p.colour == pngPalette:
			p.palette = chunk
		case name == "tRNS" && p.colour <= pngPalette && chunk.intact():
			p.transparency = chunk
		case name == "eXIf" && chunk.intact():
			src.orientation = exifOrientation(chunk.body())
		case name == "iCCP" && chunk.intact():
			profile = chunk.body()
		}
	}
	if p.data == nil {
		return nil, errCutShort
	}
	src.profile = inflateProfile(profile)
	if p.depth != 8 || p.colour != pngRGB && p.colour != pngRGBA || p.interlaced || p.transparency != nil {
		return src.decodeWith(p.bytesPerPixel(), p.decodeWhole), nil
	}
	src.memory = int64(len(p.data)) + planeBytes*src.pixels() + min(maxInflated, 5*src.pixels())
	src.decode = func(ctx context.Context, arena *raster.Arena) (raster.Picture, error) {
		return p.decodeRows(ctx, arena, r.native.deflate(), src.width, src.height)
	}
	return src, nil
}

// inflateProfile reads an iCCP chunk: a name, a zero, the compression method and the profile.
func inflateProfile(chunk []byte) []byte {
	_, compressed, _ := bytes.Cut(chunk, []byte{0, 0})
	inflater, err := zlib.NewReader(bytes.NewReader(compressed))
	if err != nil {
		return nil
	}
	profile, err := io.ReadAll(io.LimitReader(inflater, maxProfileBytes+1))
	if err != nil {
		return nil
	}
	return profile
}

// bytesPerPixel is what decodeWhole takes.
func (p *pngFile) bytesPerPixel() int64 {
	size := int64(4)
	if p.colour == pngPalette || p.colour == pngGray && p.transparency == nil {
		size = 1
	}
	if p.depth == 16 {
		size *= 2
	}
	if p.interlaced { // each pass is an image of its own first
		size *= 2
	}
	return size
}

func (p *pngFile) decodeWhole() (image.Image, error) {
	return png.Decode(io.MultiReader(
		bytes.NewReader(p.start), bytes.NewReader(p.palette), bytes.NewReader(p.transparency),
		bytes.NewReader(p.data), strings.NewReader(pngEnd),
	))
}
