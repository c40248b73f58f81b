package imaging

import (
	"bytes"
	"encoding/binary"
	"image"
	"image/gif"
	"io"
)

const gifScreenEnd = 13 // the signature and the logical screen descriptor

func (r *Renderer) openGIF(file []byte) (*source, error) {
	frame, err := firstGIFFrame(file)
	if err != nil {
		return nil, err
	}
	// Browsers grow a canvas that the first frame overhangs, where image/gif refuses the file.
	width := max(int(binary.LittleEndian.Uint16(file[6:])), frame.Max.X)
	height := max(int(binary.LittleEndian.Uint16(file[8:])), frame.Max.Y)
	src, err := r.newSource(GIF, width, height)
	if err != nil {
		return nil, err
	}
	screen := bytes.Clone(file[:gifScreenEnd])
	binary.LittleEndian.PutUint16(screen[6:], uint16(width))
	binary.LittleEndian.PutUint16(screen[8:], uint16(height))
	const bytesPerPixel = 2 // an interlaced frame is copied once
	return src.decodeWith(bytesPerPixel, func() (image.Image, error) {
		return gif.Decode(io.MultiReader(bytes.NewReader(screen), bytes.NewReader(file[gifScreenEnd:])))
	}), nil
}

// firstGIFFrame finds where on the canvas the first frame lies.
func firstGIFFrame(file []byte) (image.Rectangle, error) {
	const extension, descriptor, hasPalette = 0x21, 0x2c, 0x80
	at := gifScreenEnd
	if len(file) > at && file[10]&hasPalette != 0 {
		at += 3 << (1 + file[10]&7)
	}
	for at < len(file) && file[at] == extension {
		for at += 2; at < len(file) && file[at] != 0; {
			at += 1 + int(file[at])
		}
		at++
	}
	if at+9 > len(file) || file[at] != descriptor {
		return image.Rectangle{}, errCutShort
	}
	field := func(i int) int { return int(binary.LittleEndian.Uint16(file[at+1+2*i:])) }
	return image.Rect(0, 0, field(2), field(3)).Add(image.Pt(field(0), field(1))), nil
}
