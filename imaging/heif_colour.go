package imaging

import (
	"bytes"
	"slices"

	"github.com/picdock/picdock/imaging/internal/colour"
)

// videoColour is how samples are to be read, in the code points of ITU-T H.273.
type videoColour struct {
	primaries, transfer, matrix int
	limited                     bool
	inStream                    bool // only the coded picture says so
}

// jpegColour is sRGB, coded as in JPEG. It holds where a file says nothing.
var jpegColour = videoColour{primaries: 1, transfer: 13, matrix: matrixBT601}

// colourBox finds a colr property of a kind, on a picture or else on its first tile.
func colourBox(picture, tile *heifItem, kinds ...string) []byte {
	for _, p := range slices.Concat(picture.properties, tile.properties) {
		if p.is("colr") && len(p.body) > 4 && slices.Contains(kinds, string(p.body[:4])) {
			return p.body[4:]
		}
	}
	return nil
}

// heifColour goes by the container, or else by the header of the coded picture. Libraries would
// read that too, but each version in its own way.
func heifColour(picture, tile *heifItem) videoColour {
	f := fields{rest: colourBox(picture, tile, "nclx")}
	named := videoColour{primaries: f.number(2), transfer: f.number(2), matrix: f.number(2), limited: f.number(1)&0x80 == 0}
	if !f.short {
		return named
	}
	read, header := readHEVCColour, hevcSequenceHeader(tile.property("hvcC"))
	if tile.kind == "av01" {
		read, header = readAV1Colour, av1SequenceHeader(tile.data)
	}
	b := bitReader{data: header}
	if named = read(&b); b.short() {
		return jpegColour
	}
	named.inStream = true
	return named
}

// space prefers a profile to code points, unless they say HDR, which a profile only approximates.
func (c videoColour) space(profile []byte, gray bool) colour.Space {
	space := colour.Space{Gamut: colour.CodedGamut(c.primaries), Curve: colour.CodedCurve(c.transfer)}
	if !space.Curve.IsHDR() {
		space.Profile = profile
	}
	if gray {
		space.Model = colour.Gray
	}
	return space
}

// bitReader reads a coded header. Past the end it gives zeros.
type bitReader struct {
	data []byte
	at   int
}

func (b *bitReader) short() bool { return b.at > 8*len(b.data) }

func (b *bitReader) skip(bits int) { b.at += bits }

func (b *bitReader) flag() bool {
	b.at++
	return !b.short() && b.data[(b.at-1)/8]<<((b.at-1)%8)&0x80 != 0
}

func (b *bitReader) number(bits int) (value int) {
	for range bits {
		if value <<= 1; b.flag() {
			value++
		}
	}
	return value
}

func (b *bitReader) skipIfFlag(bits int) {
	if b.flag() {
		b.skip(bits)
	}
}

// golomb reads an exponential Golomb code.
func (b *bitReader) golomb() int {
	zeros := 0
	for zeros < 32 && !b.flag() {
		zeros++
	}
	return 1<<zeros - 1 + b.number(zeros)
}

func (b *bitReader) skipGolombs(count int) {
	for ; count > 0 && !b.short(); count-- {
		b.golomb()
	}
}

// av1SequenceHeader finds that unit in a coded picture.
func av1SequenceHeader(data []byte) []byte {
	const sequenceHeader, hasExtension, hasSize = 1, 4, 2
	for f := (fields{rest: data}); len(f.rest) > 0; {
		header, size := f.number(1), 0
		if header&hasExtension != 0 {
			f.bytes(1)
		}
		for shift, more := 0, header&hasSize != 0; more && shift < 56; shift += 7 {
			part := f.number(1)
			size, more = size|part&0x7f<<shift, part&0x80 != 0
		}
		if header>>3&15 == sequenceHeader {
			return f.rest
		}
		f.bytes(min(size, len(f.rest)))
	}
	return nil
}

// readAV1Colour follows section 5.5 of the AV1 specification.
func readAV1Colour(b *bitReader) videoColour {
	profile, _, reduced := b.number(3), b.flag(), b.flag()
	if reduced {
		b.skip(5)
	} else {
		skipAV1OperatingPoints(b)
	}
	b.skip(b.number(4) + b.number(4) + 2) // the largest frame's size
	if !reduced {
		b.skipIfFlag(7) // frame ids
	}
	b.skip(3)
	if !reduced {
		skipAV1Prediction(b)
	}
	b.skip(3)
	if deep := b.flag(); deep && profile == 2 {
		b.skip(1)
	}
	c, gray := jpegColour, profile != 1 && b.flag()
	if b.flag() {
		c.primaries, c.transfer, c.matrix = b.number(8), b.number(8), b.number(8)
	}
	if isRGB := c.primaries == 1 && c.transfer == 13 && c.matrix == matrixIdentity; gray || !isRGB {
		c.limited = !b.flag()
	}
	return c
}

func skipAV1OperatingPoints(b *bitReader) {
	delayBits := 0
	if b.flag() { // timing
		if b.skip(64); b.flag() {
			b.golomb()
		}
		if b.flag() { // a decoder model
			delayBits = b.number(5) + 1
			b.skip(42)
		}
	}
	displayDelay := b.flag()
	for range b.number(5) + 1 {
		if b.skip(12); b.number(5) > 7 { // the level
			b.skip(1)
		}
		if delayBits > 0 {
			b.skipIfFlag(2*delayBits + 1)
		}
		if displayDelay {
			b.skipIfFlag(4)
		}
	}
}

func skipAV1Prediction(b *bitReader) {
	b.skip(4)
	orderHints := b.flag()
	if orderHints {
		b.skip(2)
	}
	if chosen := b.flag(); chosen || b.flag() { // tools for screen content
		if !b.flag() {
			b.skip(1)
		}
	}
	if orderHints {
		b.skip(3)
	}
}

// hevcSequenceHeader finds the sequence parameter set in a decoder's configuration.
func hevcSequenceHeader(config []byte) []byte {
	const sequenceSet, fixedPart = 33, 22
	f := fields{rest: config}
	f.bytes(fixedPart)
	for range f.number(1) {
		kind := f.number(1) & 63
		for count := f.number(2); count > 0 && !f.short; count-- {
			if unit := f.bytes(f.number(2)); kind == sequenceSet {
				return bytes.ReplaceAll(unit, []byte{0, 0, 3}, []byte{0, 0})
			}
		}
	}
	return nil
}

// readHEVCColour follows sections 7.3.2.2 and E.2.1 of ITU-T H.265.
func readHEVCColour(b *bitReader) videoColour {
	b.skip(20)
	layers := b.number(3)
	b.skip(1 + 96) // the profile and level
	layerBits := 0
	for range layers {
		layerBits += 88*b.number(1) + 8*b.number(1)
	}
	b.skip(2*((8-layers)%8) + layerBits)
	if b.golomb(); b.golomb() == 3 { // the chroma format
		b.skip(1)
	}
	if b.skipGolombs(2); b.flag() { // the size, and a crop
		b.skipGolombs(4)
	}
	b.skipGolombs(2) // depths
	orderBits := b.golomb() + 4
	b.skipGolombs(3 + 3*layers*b.number(1) + 6) // buffering, and the sizes of blocks
	if enabled := b.flag(); enabled && b.flag() {
		skipHEVCScalingLists(b)
	}
	if b.skip(2); b.flag() { // raw samples
		b.skip(8)
		b.skipGolombs(2)
		b.skip(1)
	}
	if skipHEVCReferenceSets(b); b.flag() { // long-term references
		b.skip(min(32, b.golomb()) * (orderBits + 1))
	}
	c := jpegColour
	if b.skip(2); !b.flag() { // no usability information
		return c
	}
	if b.flag() && b.number(8) == 255 { // the aspect ratio
		b.skip(32)
	}
	if b.skipIfFlag(1); b.flag() { // overscan, and the signal's type
		b.skip(3)
		if c.limited = !b.flag(); b.flag() {
			c.primaries, c.transfer, c.matrix = b.number(8), b.number(8), b.number(8)
		}
	}
	return c
}

func skipHEVCScalingLists(b *bitReader) {
	for _, size := range []struct{ lists, values int }{{6, 16}, {6, 64}, {6, 65}, {2, 65}} {
		for range size.lists {
			if b.flag() {
				b.skipGolombs(size.values)
			} else {
				b.golomb()
			}
		}
	}
}

func skipHEVCReferenceSets(b *bitReader) {
	pictures := 0 // in the set before
	for set := range min(64, b.golomb()) {
		if set == 0 || !b.flag() {
			pictures = min(32, b.golomb()+b.golomb())
			for range pictures {
				b.golomb()
				b.skip(1)
			}
			continue
		}
		b.skip(1)
		b.golomb()
		kept := 0
		for range pictures + 1 {
			if used := b.flag(); used || b.flag() {
				kept++
			}
		}
		pictures = kept
	}
}
