// Package exiftest writes what a camera would, for tests.
package exiftest

import (
	"encoding/binary"
	"slices"
)

// Latitude is the bytes that say where a Shot was taken: 48° 51' 29.99".
var Latitude = numbers(48, 1, 51, 1, 2999, 100)

// Shot is what is known of a photograph. What is zero is left out.
type Shot struct {
	Make, Model, Copyright string
	Taken, Zone            string // as "2021:07:04 18:30:05" and "+02:00"
	Orientation            int
	Located                bool
}

// TIFF's types.
const ascii, short, long, rational = 2, 3, 4, 5

type tag struct {
	id, kind, count uint32
	value           []byte
}

func text(id uint32, value string) tag {
	if value == "" {
		return tag{}
	}
	return tag{id, ascii, uint32(len(value) + 1), []byte(value + "\x00")}
}

func numbers(values ...uint32) (out []byte) {
	for _, value := range values {
		out = binary.BigEndian.AppendUint32(out, value)
	}
	return out
}

// EXIF is the shot as a TIFF structure, which is how every container holds it.
func (s Shot) EXIF() []byte {
	file := []byte("MM\x00*....")
	directory := func(tags ...tag) (offset []byte) {
		tags = slices.DeleteFunc(tags, func(t tag) bool { return t.id == 0 })
		entries := binary.BigEndian.AppendUint16(nil, uint16(len(tags)))
		for _, t := range tags {
			value := slices.Concat(t.value, make([]byte, 4))[:4]
			if len(t.value) > 4 {
				value, file = numbers(uint32(len(file))), append(file, t.value...)
			}
			entries = slices.Concat(entries, numbers(t.id<<16|t.kind, t.count), value)
		}
		offset, file = numbers(uint32(len(file))), slices.Concat(file, entries, numbers(0))
		return offset
	}
	var orientation, gps tag
	if s.Orientation != 0 {
		orientation = tag{0x112, short, 1, []byte{0, byte(s.Orientation)}}
	}
	if s.Located {
		gps = tag{0x8825, long, 1, directory(text(1, "N"), tag{2, rational, 3, Latitude})}
	}
	times := tag{0x8769, long, 1, directory(text(0x9003, s.Taken), text(0x9011, s.Zone))}
	first := directory(text(0x10f, s.Make), text(0x110, s.Model), orientation, text(0x8298, s.Copyright), times, gps)
	copy(file[4:], first)
	return file
}

// In puts the shot's EXIF into a JPEG.
func (s Shot) In(jpeg []byte) []byte {
	body := append([]byte("Exif\x00\x00"), s.EXIF()...)
	return slices.Concat(jpeg[:2], numbers(0xffe1<<16|uint32(2+len(body))), body, jpeg[2:])
}
