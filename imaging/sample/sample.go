// Package sample draws landscapes for demos, tests and benchmarks.
// The same seed and size always give the same file, and other seeds give other files.
package sample

import (
	"bytes"
	"encoding/binary"
	"fmt"
	"hash/crc32"
	"image/jpeg"
	"image/png"
	"slices"
)

// JPEG draws the landscape of a seed. It panics on a size that JPEG cannot hold.
func JPEG(seed, width, height int) []byte {
	var file bytes.Buffer
	if err := jpeg.Encode(&file, draw(seed, width, height), &jpeg.Options{Quality: 88}); err != nil {
		panic(err)
	}
	text := caption(seed)
	comment := append([]byte{0xff, 0xfe, 0, byte(2 + len(text))}, text...)
	const afterStartMarker = 2
	return slices.Insert(file.Bytes(), afterStartMarker, comment...)
}

// PNG draws the landscape of a seed. It panics on a size that PNG cannot hold.
func PNG(seed, width, height int) []byte {
	var file bytes.Buffer
	encoder := png.Encoder{CompressionLevel: png.BestSpeed}
	if err := encoder.Encode(&file, draw(seed, width, height)); err != nil {
		panic(err)
	}
	body := []byte("tEXtTitle\x00" + caption(seed))
	chunk := binary.BigEndian.AppendUint32(nil, uint32(len(body)-4))
	chunk = binary.BigEndian.AppendUint32(append(chunk, body...), crc32.ChecksumIEEE(body))
	const afterHeader = 33
	return slices.Insert(file.Bytes(), afterHeader, chunk...)
}

// caption keeps files apart even at sizes too small for their pixels to differ.
func caption(seed int) string { return fmt.Sprintf("picdock sample %d", seed) }
