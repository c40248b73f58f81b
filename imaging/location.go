package imaging

import (
	"bytes"
	"encoding/binary"
	"hash/crc32"
	"slices"
)

// Tags that lead to where a picture was taken.
const (
	tagEXIFDirectory = 0x8769
	tagGPSDirectory  = 0x8825
	tagGPSLatitude   = 2
	tagMakerNote     = 0x927c
)

// holdsLocation looks where imagemeta does not, and past damage that stops it: a miss here would
// show a location that should be hidden.
func holdsLocation(format Format, file []byte) bool {
	latitude := []byte("GPSLatitude")
	switch format {
	case GIF:
		return bytes.Contains(file, latitude)
	case PNG:
		for _, chunk := range pngChunks(file[len(pngSignature):]) {
			if isPNGText(chunk) && bytes.Contains(chunk, latitude) {
				return true
			}
		}
		if bytes.Contains(rawProfile(file, "xmp"), latitude) || bytes.Contains(pngText(file, "XML:com.adobe.xmp"), latitude) {
			return true
		}
	}
	return slices.ContainsFunc(exifBlocks(format, file), func(exif []byte) bool {
		degrees := readTags(exif).directory(tagGPSDirectory).whole(tagGPSLatitude)
		// Without a fix, cameras write 0/0 or 0/1 for each of degrees, minutes and seconds.
		for fraction := range slices.Chunk(degrees, 8) {
			if len(fraction) == 8 && binary.BigEndian.Uint32(fraction) != 0 {
				return true
			}
		}
		return false
	})
}

// WithoutLocation copies a file without its GPS tags, and without the XMP and makers' notes that may
// repeat them. Nothing is decoded, so the pixels stay as they are. A fault of the file is an *Error.
func WithoutLocation(original []byte) ([]byte, error) {
	format, err := Sniff(original)
	if err != nil {
		return nil, err
	}
	file := bytes.Clone(original)
	for _, exif := range exifBlocks(format, file) {
		eraseLocation(readTags(exif))
	}
	switch format {
	case JPEG:
		file, err = bareJPEG(file)
	case PNG:
		file = barePNG(file)
	case JXL:
		erasePackedBoxes(file)
		eraseXMP(file)
	default:
		eraseXMP(file)
	}
	if err != nil {
		return nil, blame(format, err)
	}
	if ReadMetadata(format, file).HasLocation {
		return nil, &Error{CodeUnsupportedFormat, "This file holds its location in a form that cannot be removed."}
	}
	return file, nil
}

// eraseLocation leaves the GPS directory empty, so that every offset in the file stays right.
func eraseLocation(t tags) {
	clear(t.directory(tagEXIFDirectory).whole(tagMakerNote))
	offset := t.number(tagGPSDirectory) // read first, since a damaged value may lie over this tag
	gps := t.directoryAt(offset)
	for entry := range slices.Chunk(gps.entries, gps.entryBytes()) {
		clear(gps.valueOf(entry))
	}
	if len(gps.entries) > 0 {
		clear(t.data[offset:][:gps.countBytes()+len(gps.entries)])
	}
}

// bareJPEG keeps the first picture, its EXIF and its profile. What follows it, such as the video of
// a motion photo, has metadata of its own.
func bareJPEG(file []byte) ([]byte, error) {
	j, err := readJPEG(file, func(*jpegFile) error { return nil })
	if err != nil {
		return nil, err
	}
	bare := jpegWithProfile(j.appendClean(nil), j.profile())
	if j.exif != nil {
		bare = slices.Insert(bare, 2, appendSegment(nil, markerEXIF, []byte(exifPrefix), j.exif)...)
	}
	return bare, nil
}

func isPNGText(chunk pngChunk) bool {
	return slices.Contains([]string{"tEXt", "zTXt", "iTXt"}, chunk.name())
}

// barePNG leaves out text and Content Credentials, and mends the checksum of the EXIF.
func barePNG(file []byte) []byte {
	bare := []byte(pngSignature)
	for _, chunk := range pngChunks(file[len(pngSignature):]) {
		if end := len(chunk) - 4; chunk.name() == "eXIf" {
			binary.BigEndian.PutUint32(chunk[end:], crc32.ChecksumIEEE(chunk[4:end]))
		}
		if !isPNGText(chunk) && chunk.name() != "caBX" {
			bare = append(bare, chunk...)
		}
	}
	return append(bare, pngEnd...)
}

// erasePackedBoxes turns a JPEG XL's compressed metadata into padding, since it cannot be edited in place.
func erasePackedBoxes(file []byte) {
	for b := range boxes(file) {
		if b.is("brob") {
			copy(b.name, "free")
			clear(b.body)
		}
	}
}

// eraseXMP fills each plain packet that has a location with spaces.
func eraseXMP(file []byte) {
	const opening, closing = "<rdf:RDF", "</rdf:RDF>"
	for {
		_, rest, _ := bytes.Cut(file, []byte(opening))
		packet, after, found := bytes.Cut(rest, []byte(closing))
		if !found {
			return
		}
		if bytes.Contains(packet, []byte("atitude")) {
			start := len(file) - len(rest) - len(opening)
			copy(file[start:], bytes.Repeat([]byte{' '}, len(file)-len(after)-start))
		}
		file = after
	}
}
