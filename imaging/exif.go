package imaging

import (
	"bytes"
	"encoding/binary"
	"slices"

	"github.com/picdock/picdock/imaging/internal/colour"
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

// exifColours reads the camera's own mark of Adobe RGB: an uncalibrated colour space, with the
// interoperability index "R03".
func exifColours(exif []byte) colour.Space {
	const tagColourSpace, tagInteropDirectory, tagInteropIndex, srgb = 40961, 40965, 1, 1
	camera := readTags(bytes.TrimPrefix(exif, []byte(exifPrefix))).directory(tagEXIFDirectory)
	if !has(camera.directory(tagInteropDirectory).whole(tagInteropIndex), 0, "R03") || camera.number(tagColourSpace) == srgb {
		return colour.Space{}
	}
	return colour.Space{Gamut: colour.AdobeRGB, Curve: colour.Gamma(colour.AdobeGamma)}
}

// tags is a directory of a TIFF structure, which is also the form of EXIF.
type tags struct {
	order   binary.ByteOrder
	data    []byte
	entries []byte // each a tag, a type, a count, and the value or its offset
	big     bool   // BigTIFF, whose counts and offsets take 8 bytes and not 4
}

// readTags gives the first directory, or no tags for data that it cannot read.
func readTags(data []byte) tags {
	t := tags{data: data, big: has(data, 0, "II+") || has(data, 0, "MM\x00+")}
	switch {
	case len(data) < 2*t.wordBytes():
		return tags{}
	case has(data, 0, "II"):
		t.order = binary.LittleEndian
	case has(data, 0, "MM"):
		t.order = binary.BigEndian
	default:
		return tags{}
	}
	return t.directoryAt(t.integer(data[t.wordBytes():][:t.wordBytes()]))
}

func (t tags) wordBytes() int {
	if t.big {
		return 8
	}
	return 4
}

func (t tags) entryBytes() int { return 4 + 2*t.wordBytes() }

// integer reads 1, 2, 4 or 8 bytes. A number too large to be an offset in any file comes out as 1 << 48.
func (t tags) integer(data []byte) int {
	switch len(data) {
	case 2:
		return int(t.order.Uint16(data))
	case 4:
		return int(t.order.Uint32(data))
	case 8:
		return int(min(t.order.Uint64(data), 1<<48))
	}
	return int(data[0])
}

// countBytes is the size of the count that leads a directory.
func (t tags) countBytes() int {
	if t.big {
		return 8
	}
	return 2
}

// directory is the one that a tag points to. It has no tags if that is missing or damaged.
func (t tags) directory(tag uint16) tags { return t.directoryAt(t.number(tag)) }

func (t tags) directoryAt(offset int) tags {
	if offset < 8 || offset+t.countBytes() > len(t.data) {
		return tags{}
	}
	count, entries := t.integer(t.data[offset:][:t.countBytes()]), t.data[offset+t.countBytes():]
	t.entries = entries[:t.entryBytes()*min(len(entries)/t.entryBytes(), count, 1<<16)]
	return t
}

// tagTypeBytes is the size of one element of each of TIFF's types.
var tagTypeBytes = [...]int{1: 1, 2: 1, 3: 2, 4: 4, 5: 8, 6: 1, 7: 1, 8: 2, 9: 4, 10: 8, 11: 4, 12: 8, 13: 4, 16: 8, 17: 8, 18: 8}

// value gives a tag's bytes and the size of one element, or nil if it is missing or damaged.
func (t tags) value(tag uint16) (value []byte, size int) {
	for entry := range slices.Chunk(t.entries, t.entryBytes()) {
		if t.order.Uint16(entry) != tag {
			continue
		}
		if value := t.valueOf(entry); len(value) > 0 {
			return value, tagTypeBytes[t.order.Uint16(entry[2:])]
		}
	}
	return nil, 0
}

// whole gives all the bytes of a tag of any type, or nil.
func (t tags) whole(tag uint16) []byte {
	value, _ := t.value(tag)
	return value
}

func (t tags) valueOf(entry []byte) []byte {
	kind, word := int(t.order.Uint16(entry[2:])), t.wordBytes()
	if kind >= len(tagTypeBytes) {
		return nil
	}
	length, inline := tagTypeBytes[kind]*t.integer(entry[4:][:word]), entry[4+word:]
	if length <= word {
		return inline[:length]
	}
	if offset := t.integer(inline); offset+length <= len(t.data) {
		return t.data[offset:][:length]
	}
	return nil
}

// number gives a tag's first element, or 0.
func (t tags) number(tag uint16) int {
	if value, size := t.value(tag); len(value) > 0 {
		return t.integer(value[:size])
	}
	return 0
}

// numbers gives a tag's elements, up to as many as the largest palette has.
func (t tags) numbers(tag uint16) (numbers []int) {
	for value, size := t.value(tag); len(value) > 0 && len(numbers) < 3<<16; value = value[size:] {
		numbers = append(numbers, t.integer(value[:size]))
	}
	return numbers
}
