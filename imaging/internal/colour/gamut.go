package colour

import "math"

// Gamut is the chromaticities, x and y, of white, red, green and blue. The zero Gamut is sRGB's.
type Gamut [4][2]float64

var (
	d65       = [2]float64{0.3127, 0.3290}
	d50       = vector{0.9642, 1, 0.8249} // in XYZ
	srgbGamut = Gamut{d65, {0.64, 0.33}, {0.30, 0.60}, {0.15, 0.06}}

	// AdobeRGB is the gamut of Adobe RGB (1998), whose gamma is AdobeGamma.
	AdobeRGB = Gamut{d65, {0.64, 0.33}, {0.21, 0.71}, {0.15, 0.06}}
)

// AdobeGamma is the gamma of Adobe RGB (1998).
const AdobeGamma = 563.0 / 256

var codedGamuts = map[int]Gamut{
	4:  {{0.310, 0.316}, {0.67, 0.33}, {0.21, 0.71}, {0.14, 0.08}},       // NTSC of 1953
	5:  {d65, {0.64, 0.33}, {0.29, 0.60}, {0.15, 0.06}},                  // PAL
	6:  {d65, {0.630, 0.340}, {0.310, 0.595}, {0.155, 0.070}},            // SMPTE 170M
	7:  {d65, {0.630, 0.340}, {0.310, 0.595}, {0.155, 0.070}},            // SMPTE 240M
	8:  {{0.310, 0.316}, {0.681, 0.319}, {0.243, 0.692}, {0.145, 0.049}}, // film
	9:  {d65, {0.708, 0.292}, {0.170, 0.797}, {0.131, 0.046}},            // Rec. 2020
	11: {{0.314, 0.351}, {0.680, 0.320}, {0.265, 0.690}, {0.150, 0.060}}, // DCI-P3
	12: {d65, {0.680, 0.320}, {0.265, 0.690}, {0.150, 0.060}},            // Display P3
	22: {d65, {0.630, 0.340}, {0.295, 0.605}, {0.155, 0.077}},            // EBU 3213
}

// CodedGamut is the gamut of a code point of ITU-T H.273. An unknown one is taken for sRGB.
func CodedGamut(code int) Gamut { return codedGamuts[code] }

// isSRGB is also true of chromaticities that make no gamut, since those are passed over.
func (g Gamut) isSRGB() bool {
	distance := 0.0
	for i, point := range g {
		distance = max(distance, math.Abs(point[0]-srgbGamut[i][0]), math.Abs(point[1]-srgbGamut[i][1]))
	}
	if distance < 0.002 {
		return true
	}
	// White must be a mix of all three primaries. The test is written so that a NaN fails it.
	share := g.shares()
	return !(min(share[0], share[1], share[2]) > 0 && max(share[0], share[1], share[2]) < 100)
}

func (g Gamut) primaries() (columns matrix) {
	for i, p := range g[1:] {
		columns[0][i], columns[1][i], columns[2][i] = p[0], p[1], 1-p[0]-p[1]
	}
	return columns
}

func (g Gamut) white() vector {
	x, y := g[0][0], g[0][1]
	return vector{x / y, 1, (1 - x - y) / y}
}

// shares is how much of each primary makes white.
func (g Gamut) shares() vector { return g.primaries().inverse().apply(g.white()) }

// bradford takes XYZ to the eye's three responses, in which one white is scaled to another.
var bradford = matrix{{0.8951, 0.2664, -0.1614}, {-0.7502, 1.7135, 0.0367}, {0.0389, -0.0685, 1.0296}}

// toD50 takes the gamut's light to XYZ, with its white adapted to D50 as in an ICC profile.
func (g Gamut) toD50() matrix {
	from, to := bradford.apply(g.white()), bradford.apply(d50)
	adapt := bradford.inverse().times(diagonal(vector{to[0] / from[0], to[1] / from[1], to[2] / from[2]})).times(bradford)
	return adapt.times(g.primaries()).times(diagonal(g.shares()))
}

type (
	vector [3]float64
	matrix [3]vector
)

func (v vector) each(f func(float64) float64) vector { return vector{f(v[0]), f(v[1]), f(v[2])} }

func (v vector) scaled(by float64) vector { return vector{v[0] * by, v[1] * by, v[2] * by} }

func diagonal(v vector) matrix { return matrix{{0: v[0]}, {1: v[1]}, {2: v[2]}} }

func (m matrix) apply(v vector) (out vector) {
	for i, row := range m {
		out[i] = row[0]*v[0] + row[1]*v[1] + row[2]*v[2]
	}
	return out
}

func (m matrix) times(n matrix) (out matrix) {
	for i := range 3 {
		for j := range 3 {
			out[i][j] = m[i][0]*n[0][j] + m[i][1]*n[1][j] + m[i][2]*n[2][j]
		}
	}
	return out
}

func (m matrix) inverse() (out matrix) {
	for i := range 3 {
		for j := range 3 {
			out[j][i] = m[(i+1)%3][(j+1)%3]*m[(i+2)%3][(j+2)%3] - m[(i+1)%3][(j+2)%3]*m[(i+2)%3][(j+1)%3]
		}
	}
	determinant := m.times(out)[0][0]
	return matrix{out[0].scaled(1 / determinant), out[1].scaled(1 / determinant), out[2].scaled(1 / determinant)}
}
