package colour

import "math"

// Curve is how a sample's level stands for light. The zero Curve is sRGB's.
type Curve struct {
	code  int     // codePQ, codeHLG or 0
	gamma float64 // or 0
}

// Transfer characteristics of ITU-T H.273.
const (
	codeGamma22 = 4
	codeGamma28 = 5
	codeLinear  = 8
	codePQ      = 16
	codeCinema  = 17
	codeHLG     = 18
)

// Gamma is the curve that raises a level to a power. An absurd one is taken for sRGB.
func Gamma(power float64) Curve {
	if power >= 0.1 && power <= 10 {
		return Curve{gamma: power}
	}
	return Curve{}
}

// CodedCurve is the curve of a code point of ITU-T H.273. Television's own curves are taken for
// sRGB's, as browsers take them, and so is an unknown one.
func CodedCurve(code int) Curve {
	switch code {
	case codeGamma22:
		return Gamma(2.2)
	case codeGamma28:
		return Gamma(2.8)
	case codeLinear:
		return Gamma(1)
	case codeCinema:
		return Gamma(2.6)
	case codePQ, codeHLG:
		return Curve{code: code}
	}
	return Curve{}
}

// IsHDR reports whether the curve reaches above white.
func (c Curve) IsHDR() bool { return c.code != 0 }

// isSRGB counts a gamma near 2.2, which is what most programs write when they mean sRGB.
func (c Curve) isSRGB() bool { return c == Curve{} || math.Abs(c.gamma-2.2) < 0.05 }

// In HDR, light is counted in multiples of paper white. Both figures are from ITU-R BT.2408.
const (
	whiteNits = 203
	peak      = 1000.0 / whiteNits
)

// light is 1 for white. For HLG it is the scene's light, which is 1 at its peak.
func (c Curve) light(level float64) float64 {
	switch {
	case c.code == codePQ: // SMPTE ST 2084
		const m1, m2, c1, c2, c3 = 2610.0 / 16384, 2523.0 / 32, 107.0 / 128, 2413.0 / 128, 2392.0 / 128
		root := math.Pow(level, 1/m2)
		return 10000.0 / whiteNits * math.Pow(max(0, root-c1)/(c2-c3*root), 1/m1)
	case c.code == codeHLG && level <= 0.5: // ITU-R BT.2100
		return level * level / 3
	case c.code == codeHLG:
		return (math.Exp((level-0.55991073)/0.17883277) + 0.28466892) / 12
	case c.gamma != 0:
		return math.Pow(level, c.gamma)
	case level <= 0.04045:
		return level / 12.92
	}
	return math.Pow((level+0.055)/1.055, 2.4)
}

func srgbLevel(light float64) float64 {
	if light <= 0.0031308 {
		return 12.92 * light
	}
	return 1.055*math.Pow(light, 1/2.4) - 0.055
}

// hlgOnDisplay is what a display of 1,000 nits makes of a scene's light.
func hlgOnDisplay(scene vector, luminance float64) vector {
	const systemGamma = 1.2
	return scene.scaled(peak * math.Pow(max(0, luminance), systemGamma-1))
}

// toneMap leaves shadows and midtones alone, and rolls all above them off by Reinhard's curve, so
// that the peak becomes white. The three channels are scaled alike, which keeps their hue.
func toneMap(light vector) vector {
	const knee = 0.5
	const room, top = 1 - knee, (peak - knee) / (1 - knee)
	brightest := max(light[0], light[1], light[2])
	if brightest <= knee {
		return light
	}
	over := min(top, (brightest-knee)/room)
	return light.scaled((knee + room*over*(1+over/(top*top))/(1+over)) / brightest)
}
