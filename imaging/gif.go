package imaging

import (
	"compress/lzw"
	"encoding/binary"
	"image"
	"image/color"
	"io"
)

const gifScreenEnd = 13 // the signature and the logical screen descriptor

// gifFrame is the first frame of a GIF. image/gif refuses several flaws that browsers pass over: a
// frame that overhangs its canvas, pixels to spare, and colours past the end of the palette.
type gifFrame struct {
	bounds      image.Rectangle // on the canvas
	palette     []byte
	transparent int // a colour's index, or -1
	interlaced  bool
	codeSize    int
	blocks      []byte // the rest of the file
}

func (r *Renderer) openGIF(file []byte) (*source, error) {
	frame, err := readGIF(file)
	if err != nil {
		return nil, err
	}
	width := max(int(binary.LittleEndian.Uint16(file[6:])), frame.bounds.Max.X)
	height := max(int(binary.LittleEndian.Uint16(file[8:])), frame.bounds.Max.Y)
	src, err := r.newSource(GIF, width, height)
	if err != nil {
		return nil, err
	}
	return src.decodeWith(1, frame.decode), nil
}

func readGIF(file []byte) (*gifFrame, error) {
	const extension, control, descriptor, hasPalette, interlaced, hasTransparency = 0x21, 0xf9, 0x2c, 0x80, 0x40, 1
	g, f := &gifFrame{transparent: -1}, fields{rest: file}
	readPalette := func(flags byte) {
		if flags&hasPalette != 0 {
			g.palette = f.bytes(3 << (1 + flags&7))
		}
	}
	readPalette(f.bytes(gifScreenEnd)[10])
	kind := f.number(1)
	for ; kind == extension; kind = f.number(1) {
		label := f.number(1)
		for size := f.number(1); size > 0; size = f.number(1) {
			if block := f.bytes(size); label == control && size >= 4 && block[0]&hasTransparency != 0 {
				g.transparent = int(block[3])
			}
		}
	}
	place := f.bytes(9)
	field := func(i int) int { return int(binary.LittleEndian.Uint16(place[2*i:])) }
	g.bounds, g.interlaced = image.Rect(0, 0, field(2), field(3)).Add(image.Pt(field(0), field(1))), place[8]&interlaced != 0
	readPalette(place[8])
	if g.codeSize, g.blocks = f.number(1), f.rest; f.short || kind != descriptor {
		return nil, errCutShort
	}
	return g, nil
}

func (g *gifFrame) decode() (image.Image, error) {
	palette := make(color.Palette, 256)
	for i := range palette {
		switch {
		case i == g.transparent:
			palette[i] = color.RGBA{}
		case 3*i < len(g.palette):
			palette[i] = color.RGBA{g.palette[3*i], g.palette[3*i+1], g.palette[3*i+2], 255}
		default:
			palette[i] = color.RGBA{A: 255}
		}
	}
	frame := image.NewPaletted(g.bounds, palette)
	passes := []struct{ first, step int }{{0, 1}}
	if g.interlaced {
		passes = []struct{ first, step int }{{0, 8}, {4, 8}, {2, 4}, {1, 2}}
	}
	indices := lzw.NewReader(&gifBlocks{rest: g.blocks}, lzw.LSB, g.codeSize)
	for _, pass := range passes {
		for y := pass.first; y < g.bounds.Dy(); y += pass.step {
			if _, err := io.ReadFull(indices, frame.Pix[y*frame.Stride:][:frame.Stride]); err != nil {
				return nil, err
			}
		}
	}
	return frame, nil
}

// gifBlocks reads a run of blocks, each led by its length, as one stream.
type gifBlocks struct{ block, rest []byte }

func (b *gifBlocks) Read(out []byte) (int, error) {
	if len(b.block) == 0 {
		if len(b.rest) < 2 || b.rest[0] == 0 {
			return 0, io.EOF
		}
		end := min(1+int(b.rest[0]), len(b.rest))
		b.block, b.rest = b.rest[1:end], b.rest[end:]
	}
	n := copy(out, b.block)
	b.block = b.block[n:]
	return n, nil
}
