package imaging

import (
	"context"
	"encoding/binary"
	"fmt"
	"math/bits"
	"slices"

	"github.com/picdock/picdock/imaging/internal/raster"
)

const bmpFileHeader = 14

// Sizes of a BMP's second header, which tell its version.
const (
	bmpOS2Header   = 12
	bmpAlphaHeader = 56 // the first with an alpha mask
	bmpOS2V2Header = 64
	bmpV5Header    = 124
)

// Kinds of BMP compression.
const (
	bmpPlain      = 0
	bmpRunLength8 = 1
	bmpRunLength4 = 2
	bmpMasks      = 3
	bmpAlphaMasks = 6
)

// bmpFile is a BMP, read as browsers read it. No Go package reads all the kinds that they do.
type bmpFile struct {
	width, height      int
	topDown            bool
	depth, compression int
	masks              [4]uint32 // of R, G, B and alpha
	palette            [256][4]byte
	pixels, profile    []byte
}

func (r *Renderer) openBMP(file []byte) (*source, error) {
	b, err := readBMP(file)
	if err != nil {
		return nil, err
	}
	src, err := r.newSource(BMP, b.width, b.height)
	if err != nil {
		return nil, err
	}
	if err := b.check(); err != nil {
		return nil, err
	}
	// Rows are taken in the file's order, and the resizer turns them over.
	src.orientation, src.colours.Profile = raster.Orientation{FlipY: !b.topDown}, b.profile
	src.memory = planeBytes * src.pixels()
	src.decode = func(ctx context.Context, arena *raster.Arena) (raster.Picture, error) {
		read := b.rows()
		return src.fromRows(ctx, arena, func(_ int, row []byte) error { return read(row) })
	}
	return src, nil
}

func readBMP(file []byte) (*bmpFile, error) {
	number := func(at int) int { return int(binary.LittleEndian.Uint32(file[at:])) }
	size, start := number(bmpFileHeader), number(10)
	end := bmpFileHeader + size
	if end > len(file) || start > len(file) {
		return nil, errCutShort
	}
	header := make([]byte, bmpV5Header) // fields that a shorter one lacks are zero
	copy(header, file[bmpFileHeader:end])
	field := func(at int) int { return int(int32(binary.LittleEndian.Uint32(header[at:]))) }
	b := &bmpFile{width: field(4), height: field(8), depth: field(12) >> 16, compression: field(16)}
	colours, colourBytes := field(32), 4
	if size == bmpOS2Header {
		b, colourBytes = &bmpFile{width: field(4) & 0xffff, height: field(4) >> 16 & 0xffff, depth: field(8) >> 16}, 3
	}
	if size == bmpOS2V2Header {
		clear(header[40:]) // OS/2 has other things there
	}
	if b.topDown = b.height < 0; b.topDown {
		b.height = -b.height
	}

	masked := b.compression == bmpMasks || b.compression == bmpAlphaMasks
	if masked && size == 40 { // the masks follow the header
		end += copy(header[40:52+4*(b.compression/bmpAlphaMasks)], file[end:])
	}
	switch {
	case masked:
		b.masks = [4]uint32{uint32(field(40)), uint32(field(44)), uint32(field(48)), uint32(field(52))}
	case b.depth == 16:
		b.masks = [4]uint32{0x7c00, 0x03e0, 0x001f}
	case b.depth == 32 && size >= bmpAlphaHeader && size != bmpOS2V2Header:
		b.masks = [4]uint32{0xff0000, 0xff00, 0xff, 0xff000000}
	default:
		b.masks = [4]uint32{0xff0000, 0xff00, 0xff}
	}

	if b.depth >= 1 && b.depth <= 8 && (colours <= 0 || colours > 1<<b.depth) {
		colours = 1 << b.depth
	}
	if start < end { // some writers leave it out
		start = min(len(file), end+max(0, colours)*colourBytes)
	}
	for i := range b.palette {
		if b.palette[i] = [4]byte{3: 255}; i < colours && end+(i+1)*colourBytes <= start {
			bgr := file[end+i*colourBytes:]
			b.palette[i] = [4]byte{bgr[2], bgr[1], bgr[0], 255}
		}
	}
	b.pixels = file[start:]
	if at, length := bmpFileHeader+field(112), field(116); has(header, 56, "DEBM") && min(at, length) > 0 && at+length <= len(file) {
		b.profile = file[at:][:length]
	}
	return b, nil
}

func (b *bmpFile) rowBytes() int { return (b.width*b.depth + 7) / 8 }

func (b *bmpFile) stride() int { return (b.rowBytes() + 3) &^ 3 }

func (b *bmpFile) check() error {
	depths := map[int][]int{
		bmpPlain: {1, 2, 4, 8, 16, 24, 32}, bmpRunLength8: {8}, bmpRunLength4: {4}, bmpMasks: {16, 32}, bmpAlphaMasks: {16, 32},
	}
	if !slices.Contains(depths[b.compression], b.depth) {
		return unsupported(fmt.Sprintf("an unusual kind of BMP (%d bits, compression %d)", b.depth, b.compression))
	}
	if !b.runLength() && (b.height-1)*b.stride()+b.rowBytes() > len(b.pixels) {
		return errCutShort
	}
	return nil
}

func (b *bmpFile) runLength() bool {
	return b.compression == bmpRunLength8 || b.compression == bmpRunLength4
}

// rows gives a function that reads each row in turn, as RGBA.
func (b *bmpFile) rows() func(row []byte) error {
	if b.runLength() {
		return (&bmpRuns{file: b, data: fields{rest: b.pixels}}).read
	}
	unpack, y := b.unpackIndices, 0
	if b.depth > 8 {
		unpack = b.maskUnpacker()
	}
	return func(row []byte) error {
		unpack(row, b.pixels[y*b.stride():])
		y++
		return nil
	}
}

func (b *bmpFile) unpackIndices(row, packed []byte) {
	for x := range len(row) / 4 {
		bit := x * b.depth
		*(*[4]byte)(row[4*x:]) = b.palette[packed[bit/8]<<(bit%8)>>(8-b.depth)]
	}
}

func (b *bmpFile) maskUnpacker() func(row, packed []byte) {
	size, masks := b.depth/8, b.masks
	if !b.usesAlpha() {
		masks[3] = 0
	}
	var shifts [4]int
	var levels [4][256]byte
	for i, mask := range masks {
		shifts[i] = max(bits.TrailingZeros32(mask), bits.Len32(mask)-8) % 32 // the top 8 bits at most
		for v, full := 0, int(mask>>shifts[i]); v <= full; v++ {
			levels[i][v] = byte((v*255 + full/2) / max(1, full))
		}
	}
	if masks[3] == 0 {
		levels[3][0] = 255
	}
	return func(row, packed []byte) {
		for x := range len(row) / 4 {
			pixel, out := bmpPixel(packed[x*size:][:size]), row[4*x:][:4]
			for i := range out {
				out[i] = levels[i][byte(pixel&masks[i]>>shifts[i])]
			}
		}
	}
}

func bmpPixel(packed []byte) (pixel uint32) {
	for i, part := range packed {
		pixel |= uint32(part) << (8 * i)
	}
	return pixel
}

// usesAlpha is false where alpha is zero throughout, as many writers leave it.
func (b *bmpFile) usesAlpha() bool {
	for y := 0; y < b.height && b.masks[3] != 0; y++ {
		for packed := range slices.Chunk(b.pixels[y*b.stride():][:b.rowBytes()], b.depth/8) {
			if bmpPixel(packed)&b.masks[3] != 0 {
				return true
			}
		}
	}
	return false
}

// bmpRuns reads run-length coded rows. Pixels that the runs skip are transparent.
type bmpRuns struct {
	file        *bmpFile
	data        fields
	x, rowsDown int // where the next run goes
	y           int
}

func (r *bmpRuns) read(row []byte) error {
	const endOfRow, endOfPicture, jump = 0, 1, 2
	clear(row)
	b := r.file
	for r.y++; r.rowsDown == 0; {
		count, code := r.data.number(1), r.data.number(1)
		var packed []byte
		switch {
		case r.data.short && (r.y < b.height || r.x < b.width):
			return errCutShort
		case count > 0:
			packed = slices.Repeat([]byte{byte(code)}, count)
		case code == endOfRow:
			r.x, r.rowsDown = 0, 1
		case code == endOfPicture:
			r.rowsDown = b.height
		case code == jump:
			r.x, r.rowsDown = r.x+r.data.number(1), r.data.number(1)
		default: // so many pixels as they are, padded to two bytes
			count, packed = code, r.data.bytes((code*b.depth+15)/16*2)
		}
		if r.data.short && packed != nil {
			return errCutShort
		}
		if r.x < b.width {
			b.unpackIndices(row[4*r.x:4*min(b.width, r.x+count)], packed)
		}
		r.x += count
	}
	r.rowsDown--
	return nil
}
