package colour

import (
	"bytes"
	"encoding/binary"
	"iter"
	"math"

	"github.com/kovidgoyal/imaging/prism/meta/icc"
)

const (
	// MaxProfileBytes is the size of the largest profile that is read.
	MaxProfileBytes = 8 << 20
	// maxEmbeddedBytes keeps a profile from outweighing a thumbnail.
	maxEmbeddedBytes = 8 << 10

	profileHeader = 128
	mostTags      = 200
)

// profile is an ICC profile whose tags all lie within it, or nil. Reading a few of them is enough to
// tell that most files need no conversion.
type profile []byte

func number(data []byte) int { return int(binary.BigEndian.Uint32(data)) }

func fixedPoint(data []byte) float64 { return float64(int32(number(data))) / 65536 }

func isType(tag []byte, name string) bool { return bytes.HasPrefix(tag, []byte(name)) }

func readProfile(data []byte) profile {
	if len(data) < profileHeader+4 || len(data) > MaxProfileBytes || string(data[36:40]) != "acsp" {
		return nil
	}
	count, table := number(data[profileHeader:]), data[profileHeader+4:]
	if count > min(mostTags, len(table)/12) {
		return nil
	}
	for i := range count {
		if number(table[12*i+4:])+number(table[12*i+8:]) > len(data) {
			return nil
		}
	}
	return data
}

func (p profile) tags() iter.Seq2[string, []byte] {
	return func(yield func(string, []byte) bool) {
		for i := 0; p != nil && i < number(p[profileHeader:]); i++ {
			entry := p[profileHeader+4+12*i:]
			if !yield(string(entry[:4]), p[number(entry[4:]):][:number(entry[8:])]) {
				return
			}
		}
	}
}

func (p profile) tag(want string) []byte {
	for name, tag := range p.tags() {
		if name == want {
			return tag
		}
	}
	return nil
}

func (p profile) describes(channels string) bool { return p != nil && string(p[16:20]) == channels }

func (p profile) suits(model Model) bool {
	return p.describes("RGB ") && model <= Gray || p.describes("GRAY") && model == Gray || p.describes("CMYK") && model == CMYK
}

// codePoints is how a profile says that it stands for HDR, which its curves cannot express.
func (p profile) codePoints() (Gamut, Curve) {
	if tag := p.tag("cicp"); len(tag) >= 10 {
		return CodedGamut(int(tag[8])), CodedCurve(int(tag[9]))
	}
	return Gamut{}, Curve{}
}

var srgbPrimaries = srgbGamut.toD50()

// isSRGB goes by the numbers, since profiles are named freely.
func (p profile) isSRGB() bool {
	for column, name := range [...]string{"rXYZ", "gXYZ", "bXYZ"} {
		primary := p.tag(name)
		for i, row := range srgbPrimaries {
			if len(primary) < 20 || math.Abs(fixedPoint(primary[8+4*i:])-row[column]) > 0.003 {
				return false
			}
		}
	}
	return p.describes("RGB ") && math.Abs(p.midtone()-Curve{}.light(0.5)) < 0.01
}

// isEmbeddable reports whether renditions can carry the profile, which keeps a wide gamut and costs
// no conversion. Near linear light they cannot: 8 lossy bits would ruin the shadows.
func (p profile) isEmbeddable() bool {
	const gammaOneAndAHalf = 0.354
	return p.describes("RGB ") && len(p) <= maxEmbeddedBytes && p.midtone() < gammaOneAndAHalf
}

// midtone is the light that green's curve gives for half of full level, or 0 if it is of no usual kind.
func (p profile) midtone() float64 {
	curve := p.tag("gTRC")
	if len(curve) < 12 {
		return 0
	}
	count, values := number(curve[8:]), curve[12:]
	at := func(i int) float64 { return float64(binary.BigEndian.Uint16(values[2*i:])) }
	switch {
	case isType(curve, "para") && curve[9] == 0 && len(values) >= 4: // x ^ gamma
		return math.Pow(0.5, fixedPoint(values))
	case isType(curve, "para") && len(values) >= 12: // (a x + b) ^ gamma
		return math.Pow(fixedPoint(values[4:])/2+fixedPoint(values[8:]), fixedPoint(values))
	case !isType(curve, "curv") || 2*count > len(values):
		return 0
	case count == 0:
		return 0.5
	case count == 1:
		return math.Pow(0.5, at(0)/256)
	}
	return (at((count-1)/2) + at(count/2)) / 2 / 65535
}

// transform has the icc package convert a table's nodes. It reports false for a profile that is
// missing or cannot be used.
func (p profile) transform(model Model) (transform *Transform, ok bool) {
	if p == nil || !p.hasHonestSizes() {
		return nil, false
	}
	defer func() { _ = recover() }() // the package panics on some malformed tags
	channels := 3
	if p.describes("GRAY") {
		channels = 1
	} else if model == CMYK {
		channels = 4
	}
	parsed, err := icc.DecodeProfile(bytes.NewReader(p))
	if err != nil {
		return nil, false
	}
	const compensateBlack, clamp, mapGamut, optimise = true, true, false, true
	pipeline, err := parsed.CreateTransformerToSRGB(icc.PerceptualRenderingIntent, compensateBlack, channels, clamp, mapGamut, optimise)
	if err != nil {
		return nil, false
	}
	in, out := make([]float64, 4), make([]float64, 4)
	convert := func(samples [4]float64) vector {
		copy(in, samples[:])
		pipeline.TransformGeneral(out, in)
		return vector(out[:3])
	}
	if model == Gray {
		return newLevels(convert), true
	}
	return newGrid(model, convert), true
}

// hasHonestSizes checks the counts by which the icc package sets memory aside before it looks for the
// data. Running out of memory is the one failure that cannot be recovered from.
func (p profile) hasHonestSizes() bool {
	for name, tag := range p.tags() {
		tables := isType(tag, "mAB ") || isType(tag, "mBA ")
		switch {
		case name[1:] != "TRC" && name[1] != '2' && !tables: // neither a curve nor a table, such as A2B0
		case len(tag) < 12, isType(tag, "mluc"):
			return false
		case isType(tag, "curv") && 2*number(tag[8:]) > len(tag):
			return false
		case (isType(tag, "mft1") || isType(tag, "mft2")) && max(tag[8], tag[9]) > 4:
			return false
		case tables && !hasHonestTables(tag):
			return false
		}
	}
	return true
}

func hasHonestTables(tag []byte) bool {
	if len(tag) < 32 {
		return false
	}
	const sampleBytesAt = 16 // within the grid's header
	if grid := number(tag[24:]); grid != 0 && (grid+sampleBytesAt >= len(tag) || tag[grid+sampleBytesAt] == 0) {
		return false
	}
	for _, rest, found := bytes.Cut(tag, []byte("curv")); found; _, rest, found = bytes.Cut(rest, []byte("curv")) {
		if len(rest) >= 8 && 2*number(rest[4:]) > len(rest) {
			return false
		}
	}
	return true
}
