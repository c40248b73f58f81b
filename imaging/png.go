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
	"slices"
	"strings"

	"github.com/picdock/picdock/imaging/internal/colour"
	"github.com/picdock/picdock/imaging/internal/raster"
)

// PNG colour types.
const (
	pngGray      = 0
	pngRGB       = 2
	pngPalette   = 3
	pngGrayAlpha = 4
	pngRGBA      = 6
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
	colourChunks := map[string][]byte{}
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
		case slices.Contains([]string{"cICP", "iCCP", "sRGB", "cHRM", "gAMA"}, name) && chunk.intact():
			colourChunks[name] = chunk.body()
		}
	}
	if p.data == nil {
		return nil, errCutShort
	}
	if src.colours = pngColours(colourChunks); p.colour == pngGray || p.colour == pngGrayAlpha {
		src.colours.Model = colour.Gray
	}
	if p.depth != 8 && p.depth != 16 || p.colour != pngRGB && p.colour != pngRGBA || p.interlaced || p.transparency != nil {
		return src.decodeWith(p.bytesPerPixel(), p.decodeWhole), nil
	}
	src.memory = int64(len(p.data)) + planeBytes*src.pixels() + min(maxInflated, int64(1+p.depth/2)*src.pixels())
	src.decode = func(ctx context.Context, arena *raster.Arena) (raster.Picture, error) {
		return p.decodeRows(ctx, arena, r.native.deflate(), src)
	}
	return src, nil
}

// pngColours reads the chunks that say what samples mean, each of which overrides those after it.
func pngColours(chunks map[string][]byte) colour.Space {
	const fullRangeRGB, unit = "\x00\x01", 100_000
	if points := chunks["cICP"]; has(points, 2, fullRangeRGB) {
		return colour.Space{Gamut: colour.CodedGamut(int(points[0])), Curve: colour.CodedCurve(int(points[1]))}
	}
	space, gamma := colour.Space{Profile: inflateProfile(chunks["iCCP"])}, bigEndian(chunks["gAMA"])
	if chunks["sRGB"] != nil || gamma == 0 { // browsers pass over chromaticities that come with no gamma
		return space
	}
	space.Curve = colour.Gamma(unit / float64(gamma))
	if f := (fields{rest: chunks["cHRM"]}); len(f.rest) == 32 {
		for i := range space.Gamut {
			space.Gamut[i] = [2]float64{float64(f.number(4)) / unit, float64(f.number(4)) / unit}
		}
	}
	return space
}

// inflateProfile reads an iCCP chunk: a name, a zero, the compression method and the profile.
func inflateProfile(chunk []byte) []byte {
	_, compressed, found := bytes.Cut(chunk, []byte{0, 0})
	if !found {
		return nil
	}
	return inflateMetadata(compressed)
}

// inflateMetadata gives nothing if the stream is damaged, and stops just past the largest profile.
func inflateMetadata(compressed []byte) []byte {
	inflater, err := zlib.NewReader(bytes.NewReader(compressed))
	if err != nil {
		return nil
	}
	profile, err := io.ReadAll(io.LimitReader(inflater, colour.MaxProfileBytes+1))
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
