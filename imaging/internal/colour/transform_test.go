package colour

import (
	"math"
	"math/rand/v2"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestATableStaysCloseToTheConversionThatItWasMadeFrom(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		model   Model
		convert conversion
	}{
		"Display P3": {RGB, toSRGB(CodedGamut(12), Curve{})},
		"linear":     {RGB, toSRGB(AdobeRGB, Gamma(1))},
		"PQ":         {RGB, toSRGB(CodedGamut(9), CodedCurve(codePQ))},
		"HLG":        {RGB, toSRGB(CodedGamut(9), CodedCurve(codeHLG))},
		"Lab":        {Lab, labToSRGB},
		"inks":       {CMYK, plainInks},
	} {
		const count = 2000
		table, random, total := newGrid(c.model, c.convert), rand.New(rand.NewPCG(1, 2)), 0.0
		for range count {
			var pixel, fromDeep [4]byte
			var deep [4]uint16
			var exact [4]float64
			for i := range pixel {
				pixel[i] = byte(random.IntN(256))
				deep[i], exact[i] = uint16(pixel[i])*257, float64(pixel[i])/255
			}
			table.Apply(pixel[:], 4)
			table.ApplyDeep(fromDeep[:], 4, deep[:], 4)
			for i, level := range c.convert(exact) {
				total += math.Abs(255*unit(level)-float64(pixel[i])) + math.Abs(255*unit(level)-float64(fromDeep[i]))
			}
		}
		assert.Less(t, total/(6*count), 0.8, "%s: the mean error in levels", name)
	}
}

func TestGraysStayGrayFromBlackToWhite(t *testing.T) {
	t.Parallel()
	for _, space := range []Space{{Gamut: CodedGamut(12)}, {Gamut: CodedGamut(11), Curve: Gamma(1)}, {Gamut: CodedGamut(9), Curve: CodedCurve(codePQ)}} {
		var ramp []byte
		for level := range 256 {
			ramp = append(ramp, byte(level), byte(level), byte(level))
		}
		space.Transform().Apply(ramp, 3)
		assert.Equal(t, []byte{0, 255}, []byte{ramp[0], ramp[len(ramp)-1]})
		for i := 3; i < len(ramp); i += 3 {
			assert.InDeltaSlice(t, []byte{ramp[i], ramp[i]}, ramp[i+1:i+3], 1)
			assert.GreaterOrEqual(t, ramp[i], ramp[i-3])
		}
	}
}
