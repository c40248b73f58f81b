package imaging

import (
	"encoding/binary"
	"math"
)

const (
	maxProfileBytes = 4 << 20
	profileHeader   = 128
)

// srgbPrimaries are sRGB's colours in XYZ, as ICC profiles give them.
var srgbPrimaries = map[string][3]float64{
	"rXYZ": {0.4361, 0.2225, 0.0139},
	"gXYZ": {0.3851, 0.7169, 0.0971},
	"bXYZ": {0.1431, 0.0606, 0.7141},
}

// worthKeeping reports whether renditions need an ICC profile. They are RGB, so a gray or CMYK one
// would be wrong, and viewers assume sRGB, whose profile can outweigh a thumbnail.
func worthKeeping(profile []byte) bool {
	return len(profile) > profileHeader+4 && len(profile) <= maxProfileBytes &&
		has(profile, 16, "RGB ") && has(profile, 36, "acsp") && !isSRGB(profile)
}

// isSRGB goes by the numbers, since profiles are named freely.
func isSRGB(profile []byte) bool {
	for name, want := range srgbPrimaries {
		primary := profileTag(profile, name)
		if len(primary) < 20 {
			return false
		}
		for i := range want {
			if math.Abs(fixedPoint(primary[8+4*i:])-want[i]) > 0.003 {
				return false
			}
		}
	}
	const srgbMidtone = 0.214
	return math.Abs(midtone(profileTag(profile, "gTRC"))-srgbMidtone) < 0.01
}

func profileTag(profile []byte, name string) []byte {
	count, table := int(binary.BigEndian.Uint32(profile[profileHeader:])), profile[profileHeader+4:]
	for ; count > 0 && len(table) >= 12; count, table = count-1, table[12:] {
		offset, length := int(binary.BigEndian.Uint32(table[4:])), int(binary.BigEndian.Uint32(table[8:]))
		if has(table, 0, name) && offset+length <= len(profile) {
			return profile[offset:][:length]
		}
	}
	return nil
}

// midtone is the light that a tone curve gives for half of full level, or 0 if it is of no usual kind.
func midtone(curve []byte) float64 {
	if len(curve) < 14 {
		return 0
	}
	values := curve[12:]
	if has(curve, 0, "para") && len(values) >= 12 { // (a x + b) ^ gamma
		return math.Pow(fixedPoint(values[4:])/2+fixedPoint(values[8:]), fixedPoint(values))
	}
	count := int(binary.BigEndian.Uint32(curve[8:]))
	if !has(curve, 0, "curv") || count == 0 || 2*count > len(values) {
		return 0
	}
	at := func(i int) float64 { return float64(binary.BigEndian.Uint16(values[2*i:])) }
	if count == 1 {
		return math.Pow(0.5, at(0)/256)
	}
	return (at((count-1)/2) + at(count/2)) / 2 / 65535
}

func fixedPoint(b []byte) float64 { return float64(int32(binary.BigEndian.Uint32(b))) / 65536 }
