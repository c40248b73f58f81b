package imaging

import (
	"bytes"
	"encoding/binary"

	"github.com/picdock/picdock/imaging/internal/raster"
)

const (
	exifPrefix     = "Exif\x00\x00"
	tagOrientation = 274
)

// exifOrientations are the meanings of the orientation tag's values.
var exifOrientations = map[int]raster.Orientation{
	2: {FlipX: true},
	3: {FlipX: true, FlipY: true},
	4: {FlipY: true},
	5: {Transpose: true},
	6: {FlipY: true, Transpose: true},
	7: {FlipX: true, FlipY: true, Transpose: true},
	8: {FlipX: true, Transpose: true},
}

// exifOrientation reads an EXIF block or a TIFF file. Damaged EXIF leaves a picture as it is stored.
func exifOrientation(exif []byte) raster.Orientation {
	return exifOrientations[readTags(bytes.TrimPrefix(exif, []byte(exifPrefix))).number(tagOrientation)]
}

// tags is the first directory of a TIFF structure, which is also the form of EXIF.
type tags struct {
	order   binary.ByteOrder
	data    []byte
	entries []byte // 12 bytes each: tag, type, count, and the value or its offset
}

// readTags gives no tags for data that it cannot read.
func readTags(data []byte) tags {
	var order binary.ByteOrder
	switch {
	case len(data) < 8:
		return tags{}
	case has(data, 0, "II"):
		order = binary.LittleEndian
	case has(data, 0, "MM"):
		order = binary.BigEndian
	default:
		return tags{}
	}
	start := int(order.Uint32(data[4:]))
	if start+2 > len(data) {
		return tags{}
	}
	entries := data[start+2:]
	return tags{order, data, entries[:min(len(entries), 12*int(order.Uint16(data[start:])))]}
}

// value gives a tag's bytes and the size of one element, or nil if it is missing or damaged.
func (t tags) value(tag uint16) (value []byte, size int) {
	for entry := t.entries; len(entry) >= 12; entry = entry[12:] {
		if t.order.Uint16(entry) != tag {
			continue
		}
		switch t.order.Uint16(entry[2:]) {
		case 3: // SHORT
			size = 2
		case 4, 13: // LONG, IFD
			size = 4
		default:
			size = 1
		}
		length, offset := size*int(t.order.Uint32(entry[4:])), int(t.order.Uint32(entry[8:]))
		if length <= 4 {
			return entry[8:][:length], size
		}
		if offset+length <= len(t.data) {
			return t.data[offset:][:length], size
		}
	}
	return nil, 0
}

// number gives a tag's first element, or 0.
func (t tags) number(tag uint16) int {
	switch value, size := t.value(tag); {
	case len(value) == 0:
		return 0
	case size == 2:
		return int(t.order.Uint16(value))
	case size == 4:
		return int(t.order.Uint32(value))
	default:
		return int(value[0])
	}
}
