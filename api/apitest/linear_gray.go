package apitest

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"image"
	"image/png"
	"slices"
)

// LinearGray is a PNG of level 128 in linear light, which is 188 in sRGB. Only its gAMA chunk says so.
func LinearGray() []byte {
	const headerEnd = 33
	gray := image.NewGray(image.Rect(0, 0, 300, 200))
	copy(gray.Pix, bytes.Repeat([]byte{128}, len(gray.Pix)))
	var file bytes.Buffer
	_ = png.Encode(&file, gray) // a buffer never fails
	chunk := binary.BigEndian.AppendUint32([]byte("\x00\x00\x00\x04gAMA"), 100_000)
	return slices.Insert(file.Bytes(), headerEnd, binary.BigEndian.AppendUint32(chunk, crc32.ChecksumIEEE(chunk[4:]))...)
}
