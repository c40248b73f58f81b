package imaging

import (
	"bytes"
	"encoding/binary"
	"errors"
	"slices"
)

// JPEG markers, each of which follows a 0xff.
const (
	markerBaseline   = 0xc0
	markerHuffman    = 0xc4
	markerArithmetic = 0xcc
	markerLastFrame  = 0xcf
	markerRestart0   = 0xd0
	markerStart      = 0xd8
	markerEnd        = 0xd9
	markerScan       = 0xda
	markerQuantiser  = 0xdb
	markerInterval   = 0xdd
	markerJFIF       = 0xe0
	markerEXIF       = 0xe1
	markerProfile    = 0xe2
	markerAdobe      = 0xee
)

const (
	profilePrefix = "ICC_PROFILE\x00"
	// Each scan is a pass over the whole picture. Encoders write about ten.
	maxScans    = 100
	maxSegments = 10 * maxScans
)

type jpegComponent struct {
	id           byte
	across, down int // sampling factors
	scanned      bool
	finished     uint64 // a bit for each coefficient whose last bit has been coded
}

type jpegSegment struct {
	marker byte
	body   []byte
	coded  []byte // the entropy-coded data after a scan's header
}

// jpegFile is the main picture of a JPEG file, taken apart.
type jpegFile struct {
	frame         byte // its marker, which tells the coding process
	precision     int
	width, height int
	components    []jpegComponent
	segments      []jpegSegment // those that decoding needs
	scans         int
	ended         bool // by an end marker

	jfif, adobe    bool
	adobeTransform byte
	exif           []byte
	profileParts   [256][]byte
}

func (j *jpegFile) progressive() bool { return j.frame&3 == 2 }
func (j *jpegFile) arithmetic() bool  { return j.frame&8 != 0 }
func (j *jpegFile) profile() []byte   { return slices.Concat(j.profileParts[:]...) }

func (j *jpegFile) has(marker byte) bool {
	return slices.ContainsFunc(j.segments, func(s jpegSegment) bool { return s.marker == marker })
}

// readJPEG walks a file's segments up to the end of its first picture. It calls sized as soon as
// it has the frame's header, and stops if that fails.
func readJPEG(file []byte, sized func(*jpegFile) error) (*jpegFile, error) {
	j := new(jpegFile)
	for rest := file[2:]; ; {
		if rest = rest[nextMarker(rest):]; len(rest) < 2 {
			break
		}
		// A second start marker is a second picture, straight after one that lacks its end marker.
		if j.ended = rest[1] == markerEnd; j.ended || rest[1] == markerStart && j.scans > 0 {
			break
		}
		if rest[1] == markerStart {
			rest = rest[2:]
			continue
		}
		if len(rest) < 4 {
			return nil, errCutShort
		}
		end := 2 + max(2, int(binary.BigEndian.Uint16(rest[2:])))
		if end > len(rest) {
			return nil, errCutShort
		}
		segment := jpegSegment{marker: rest[1], body: rest[4:end]}
		if rest = rest[end:]; segment.marker == markerScan {
			end = nextMarker(rest)
			segment.coded, rest = rest[:end], rest[end:]
		}
		if err := j.add(segment, sized); err != nil {
			return nil, err
		}
		// With no end marker, a video or another picture may follow, and must not be read as segments.
		if j.finished() {
			j.endBefore(rest)
			break
		}
	}
	if j.scans == 0 || slices.ContainsFunc(j.components, func(c jpegComponent) bool { return !c.scanned }) {
		return nil, errCutShort
	}
	return j, nil
}

// finished reports whether the scans so far hold the whole picture.
func (j *jpegFile) finished() bool {
	return j.scans > 0 && !slices.ContainsFunc(j.components, func(c jpegComponent) bool { return ^c.finished != 0 })
}

// endBefore takes the last scan for the end of the picture. Unless an end marker follows, the scan's
// data stops where another file begins, or where it cannot be a scan's any more.
func (j *jpegFile) endBefore(rest []byte) {
	const markerComment = 0xfe
	if j.ended = has(rest, 0, "\xff\xd9"); j.ended {
		return
	}
	j.ended = len(rest) > 1 && rest[1] == markerComment
	scan := &j.segments[len(j.segments)-1]
	scan.coded, _, _ = bytes.Cut(scan.coded, []byte(pngSignature))
	if at := bytes.Index(scan.coded, []byte("ftyp")) - 4; at >= 0 && has(scan.coded, at, "\x00\x00\x00") {
		scan.coded = scan.coded[:at]
	}
	for at := 0; at+1 < len(scan.coded); at++ {
		if scan.coded[at] == 0xff && scan.coded[at+1] != 0 && scan.coded[at+1] < markerBaseline {
			scan.coded = scan.coded[:at]
		}
	}
}

// withHeight is the file as if it had only so many rows.
func (j *jpegFile) withHeight(height int) *jpegFile {
	short := *j
	short.height, short.segments = height, slices.Clone(j.segments)
	for i, segment := range short.segments {
		if segment.marker == j.frame {
			short.segments[i].body = slices.Concat(segment.body[:1], be16(height), segment.body[3:])
		}
	}
	return &short
}

// nextMarker is the index of the next marker but a restart, or the length of data.
func nextMarker(data []byte) int {
	for at := 0; ; at++ {
		skip := bytes.IndexByte(data[at:], 0xff)
		if at += skip; skip < 0 || at+1 == len(data) {
			return len(data)
		}
		if marker := data[at+1]; marker >= markerBaseline && marker != 0xff && marker&^7 != markerRestart0 {
			return at
		}
	}
}

func (j *jpegFile) add(segment jpegSegment, sized func(*jpegFile) error) error {
	switch marker := segment.marker; {
	case marker == markerHuffman, marker == markerArithmetic, marker == markerQuantiser, marker == markerInterval:
	case marker == markerScan:
		if err := j.readScan(segment.body); err != nil {
			return err
		}
	case marker <= markerLastFrame:
		if err := j.readFrame(segment); err != nil {
			return err
		}
		if err := sized(j); err != nil {
			return err
		}
	default:
		j.readMetadata(segment)
		return nil
	}
	if j.segments = append(j.segments, segment); len(j.segments) > maxSegments || j.scans > maxScans {
		return unsupported("a JPEG of more than 100 scans or 1,000 tables")
	}
	return nil
}

func (j *jpegFile) readFrame(segment jpegSegment) error {
	body := segment.body
	if j.frame != 0 || len(body) < 9 || len(body) != 6+3*int(body[5]) {
		return errors.New("its frame header is malformed")
	}
	j.frame, j.precision = segment.marker, int(body[0])
	j.height, j.width = int(binary.BigEndian.Uint16(body[1:])), int(binary.BigEndian.Uint16(body[3:]))
	for spec := range slices.Chunk(body[6:], 3) {
		component := jpegComponent{id: spec[0], across: int(spec[1] >> 4), down: int(spec[1] & 15)}
		if min(component.across, component.down) < 1 || max(component.across, component.down) > 4 {
			return errors.New("its sampling factors are out of range")
		}
		j.components = append(j.components, component)
	}
	return nil
}

func (j *jpegFile) readScan(body []byte) error {
	if j.frame == 0 || len(body) < 6 || len(body) != 4+2*int(body[0]) {
		return errors.New("a scan header is malformed")
	}
	j.scans++
	finished := ^uint64(0)
	if first, last, bitsLeft := body[len(body)-3], min(63, body[len(body)-2]), body[len(body)-1]&15; j.progressive() && bitsLeft > 0 {
		finished = 0
	} else if j.progressive() {
		finished = finished >> (63 - last) & (finished << first)
	}
	for spec := range slices.Chunk(body[1:len(body)-3], 2) {
		for i := range j.components {
			if c := &j.components[i]; c.id == spec[0] {
				c.scanned, c.finished = true, c.finished|finished
			}
		}
	}
	return nil
}

func (j *jpegFile) readMetadata(segment jpegSegment) {
	switch marker, body := segment.marker, segment.body; {
	case marker == markerJFIF && has(body, 0, "JFIF\x00"):
		j.jfif = true
	case marker == markerEXIF && has(body, 0, exifPrefix[:5]) && len(body) > len(exifPrefix) && j.exif == nil:
		j.exif = body[len(exifPrefix):]
	case marker == markerProfile && has(body, 0, profilePrefix) && len(body) > len(profilePrefix)+2:
		j.profileParts[body[len(profilePrefix)]] = body[len(profilePrefix)+2:]
	case marker == markerAdobe && has(body, 0, "Adobe") && len(body) >= 12:
		j.adobe, j.adobeTransform = true, body[11]
	}
}

// colourTransform is what the components are, in Adobe's terms: 0 for RGB or CMYK, 1 for YCbCr and
// 2 for YCCK. It reads the signs as libjpeg does.
func (j *jpegFile) colourTransform() byte {
	untransformed := j.adobe && j.adobeTransform == 0
	switch c := j.components; {
	case len(c) == 4 && (untransformed || !j.adobe):
		return 0
	case len(c) == 4:
		return 2
	case len(c) == 3 && !j.jfif && (untransformed || !j.adobe && c[0].id == 'R' && c[1].id == 'G' && c[2].id == 'B'):
		return 0
	}
	return 1
}

// cleanSize is the most that appendClean appends.
func (j *jpegFile) cleanSize() int {
	size := 32
	for _, segment := range j.segments {
		size += 4 + len(segment.body) + len(segment.coded)
	}
	return size
}

// appendClean writes the picture again without its metadata and harmless flaws. Both decoders then
// read the same thing, and whatever they still complain of is real damage.
func (j *jpegFile) appendClean(out []byte) []byte {
	out = append(out, 0xff, markerStart)
	out = appendSegment(out, markerAdobe, []byte("Adobe\x00\x64\x00\x00\x00\x00"), []byte{j.colourTransform()})
	for _, segment := range j.segments {
		out = appendSegment(out, segment.marker, segment.body)
		if segment.marker == markerScan && !j.progressive() {
			copy(out[len(out)-3:], "\x00\x3f\x00") // all coefficients at once; some phones write zeros
		}
		out = append(out, segment.coded...)
	}
	return append(out, 0xff, markerEnd)
}

func appendSegment(out []byte, marker byte, parts ...[]byte) []byte {
	start := len(out) + 2
	out = append(out, 0xff, marker, 0, 0)
	for _, part := range parts {
		out = append(out, part...)
	}
	binary.BigEndian.PutUint16(out[start:], uint16(len(out)-start))
	return out
}

// jpegWithProfile puts an ICC profile, if any, into a file fresh from an encoder.
func jpegWithProfile(file, profile []byte) []byte {
	const partSize = 0xffff - 2 - len(profilePrefix) - 2
	var segments []byte
	parts := slices.Collect(slices.Chunk(profile, partSize))
	for i, part := range parts {
		segments = appendSegment(segments, markerProfile, []byte(profilePrefix), []byte{byte(i + 1), byte(len(parts))}, part)
	}
	at := 2
	if file[3] == markerJFIF { // which must stay first
		at += 2 + int(binary.BigEndian.Uint16(file[4:]))
	}
	return slices.Insert(file, at, segments...)
}
