package colour

import (
	"math"
	"sort"
)

// conversion takes samples from 0 to 1 to sRGB's levels, which may lie outside that range.
type conversion func(samples [4]float64) vector

const (
	deepLevels   = 1 << 12 // how finely 16-bit samples are told apart
	fractionBits = 8       // of a position between two nodes
	laneBits     = 21      // for each of a node's R, G and B: 8 of level, 4 below it, and a weight's
	extraBits    = 4
)

// Transform converts rows of pixels to 8-bit sRGB. It is safe for concurrent use.
type Transform struct {
	// Each table gives a sample's position among the nodes or, if there are none, its new level.
	shallow [256]uint16
	deep    [deepLevels]uint16
	nodes   []uint64 // R, G and B in a word, so that one multiplication weighs all three
	side    int
	inks    bool // a fourth channel, K, picks between cubes of the other three
}

func (t *Transform) tabulate(of func(sample float64) float64) {
	for i := range t.shallow {
		t.shallow[i] = uint16(math.Round(of(float64(i) / 255)))
	}
	for i := range t.deep {
		t.deep[i] = uint16(math.Round(of(float64(i) / (deepLevels - 1))))
	}
}

// unit clamps a level, and makes a NaN black.
func unit(v float64) float64 {
	if v > 0 {
		return min(1, v)
	}
	return 0
}

func (c conversion) gray(sample float64) float64 {
	return unit(c([4]float64{sample, sample, sample})[1])
}

// newLevels is for a conversion that treats each channel alone and alike. It is nil if that
// would change nothing that can be seen.
func newLevels(convert conversion) *Transform {
	t := new(Transform)
	t.tabulate(func(sample float64) float64 { return 255 * convert.gray(sample) })
	for sample, level := range t.shallow {
		if max(sample-int(level), int(level)-sample) > 1 {
			return t
		}
	}
	return nil
}

func newGrid(model Model, convert conversion) *Transform {
	t, count := &Transform{side: 33}, 33*33*33
	if model == CMYK {
		t, count = &Transform{side: 17, inks: true}, 17*17*17*17
	}
	place := func(sample float64) float64 { return sample }
	if model == RGB {
		// Nodes lie closer where grays change faster, as in the shadows of linear light.
		place = func(sample float64) float64 { return (sample + convert.gray(sample)) / 2 }
	}
	first, last, steps := place(0), place(1), float64(t.side-1)
	spread := func(sample float64) float64 { return unit((place(sample) - first) / (last - first)) }
	// The last position falls just short of the last node, so that there is always a next one.
	t.tabulate(func(sample float64) float64 {
		return min(steps*(1<<fractionBits)-1, spread(sample)*steps*(1<<fractionBits))
	})
	samples := make([]float64, t.side)
	for i := range samples {
		const fine = 1 << 20
		samples[i] = float64(sort.Search(fine, func(at int) bool { return spread(float64(at)/fine) >= float64(i)/steps })) / fine
	}

	t.nodes = make([]uint64, count)
	for i := range t.nodes {
		var in [4]float64
		for channel, rest := 0, i; channel < len(in); channel, rest = channel+1, rest/t.side {
			in[channel] = samples[rest%t.side]
		}
		for channel, level := range convert(in) {
			t.nodes[i] |= uint64(unit(level)*(255<<extraBits)+0.5) << (laneBits * channel)
		}
	}
	return t
}

// Apply converts a row in place. A pixel takes size bytes, and RGB replaces the first three.
func (t *Transform) Apply(row []byte, size int) { apply(t, row, size, row, size, t.shallow[:], 0) }

// ApplyToInks converts a row of CMYK in place, to RGB that fills its first three quarters.
func (t *Transform) ApplyToInks(row []byte) { apply(t, row, 3, row, 4, t.shallow[:], 0) }

// ApplyDeep converts 16-bit samples, of which a pixel has channels, to pixels of size bytes.
func (t *Transform) ApplyDeep(row []byte, size int, samples []uint16, channels int) {
	apply(t, row, size, samples, channels, t.deep[:], 4)
}

func apply[Sample byte | uint16](t *Transform, row []byte, size int, samples []Sample, channels int, table []uint16, shift uint8) {
	const whole, mask, lanes = 1 << fractionBits, 1<<fractionBits - 1, 1 | 1<<laneBits | 1<<(2*laneBits)
	const dropped = fractionBits + extraBits
	nodes, across, down, cube := t.nodes, t.side, t.side*t.side, t.side*t.side*t.side
	shift &= 7
	for x := range len(samples) / channels {
		in, out := samples[x*channels:][:3], row[x*size:][:3]
		a, b, c := int(table[in[0]>>shift]), int(table[in[1]>>shift]), int(table[in[2]>>shift])
		if nodes == nil {
			out[0], out[1], out[2] = byte(a), byte(b), byte(c)
			continue
		}
		// Tetrahedral interpolation walks from a cell's first corner to its last, along the axes in
		// the order of their fractions. Each fraction carries its axis's step in its low bits, so
		// that min and max sort both with no branch.
		at := a>>fractionBits + b>>fractionBits*across + c>>fractionBits*down
		a, b, c = a&mask<<16|1, b&mask<<16|across, c&mask<<16|down
		high, low := max(a, b, c), min(a, b, c)
		middle, last := a+b+c-high-low, 1+across+down
		second, third := high&0xffff, last-low&0xffff
		w0, w1, w2, w3 := uint64(whole-high>>16), uint64(high>>16-middle>>16), uint64(middle>>16-low>>16), uint64(low>>16)
		black := 0
		if t.inks {
			black = int(table[samples[x*channels+3]>>shift])
			at += black >> fractionBits * cube
		}
		sum := nodes[at]*w0 + nodes[at+second]*w1 + nodes[at+third]*w2 + nodes[at+last]*w3
		if share := uint64(black & mask); share != 0 {
			const node = lanes * (1<<dropped - 1)
			at += cube
			darker := nodes[at]*w0 + nodes[at+second]*w1 + nodes[at+third]*w2 + nodes[at+last]*w3
			sum = sum>>fractionBits&node*(whole-share) + darker>>fractionBits&node*share
		}
		sum += lanes << (dropped - 1)
		out[0], out[1], out[2] = byte(sum>>dropped), byte(sum>>(laneBits+dropped)), byte(sum>>(2*laneBits+dropped))
	}
}
