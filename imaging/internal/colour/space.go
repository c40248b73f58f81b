// Package colour converts a file's samples to sRGB, however the file says what they mean: by an ICC
// profile, by code points, or by chromaticities and a gamma.
//
// Each conversion is worked out once, slowly and exactly, at the nodes of a table. Pixels are then
// looked up in that table.
package colour

import (
	"crypto/sha256"
	"sync"
)

// Model is what a file's channels are.
type Model int

// The models. Gray comes in three equal channels, CMYK counts ink, and Lab has its neutral a and b
// at half of full level.
const (
	RGB Model = iota
	Gray
	CMYK
	Lab
)

// Space is what a file says of its samples. The zero Space is sRGB.
type Space struct {
	Model   Model
	Profile []byte // ICC; one that suits the model overrides the gamut and the curve
	Gamut   Gamut
	Curve   Curve
}

// ToSRGB says how to show the samples: converted by a transform, or as they are with a profile
// embedded. Both are nil for sRGB. A profile that cannot be read is passed over, as browsers do.
func (s Space) ToSRGB() (transform *Transform, embed []byte) {
	p := readProfile(s.Profile)
	switch gamut, curve := p.codePoints(); {
	case !p.suits(s.Model):
		s.Profile = nil
	case curve.IsHDR():
		s = Space{Model: s.Model, Gamut: gamut, Curve: curve}
	case p.isSRGB():
		return nil, nil
	case p.isEmbeddable():
		return nil, s.Profile
	}
	if s.Profile == nil && s.Model <= Gray && s.Gamut.isSRGB() && s.Curve.isSRGB() {
		return nil, nil
	}
	return s.cached(), nil
}

// Transform converts the samples even where a profile could be embedded. It may be nil.
func (s Space) Transform() *Transform {
	transform, embed := s.ToSRGB()
	if embed != nil {
		return s.cached()
	}
	return transform
}

// mostCached bounds the tables that are kept. The largest, for CMYK, takes 700 KB.
const mostCached = 16

type cacheKey struct {
	model   Model
	profile [sha256.Size]byte
	gamut   Gamut
	curve   Curve
}

var cache = struct {
	sync.Mutex
	transforms map[cacheKey]func() *Transform
}{transforms: map[cacheKey]func() *Transform{}}

// cached shares a transform among the files of one camera or print shop.
func (s Space) cached() *Transform {
	key := cacheKey{s.Model, sha256.Sum256(s.Profile), s.Gamut, s.Curve}
	cache.Lock()
	transform := cache.transforms[key]
	if transform == nil {
		if len(cache.transforms) == mostCached {
			clear(cache.transforms)
		}
		transform = sync.OnceValue(s.transform)
		cache.transforms[key] = transform
	}
	cache.Unlock()
	return transform()
}

func (s Space) transform() *Transform {
	if transform, ok := profile(s.Profile).transform(s.Model); ok {
		return transform
	}
	switch {
	case s.Model == CMYK:
		return newGrid(CMYK, plainInks)
	case s.Model == Lab:
		return newGrid(Lab, labToSRGB)
	case s.Model == Gray, s.Gamut.isSRGB() && !s.Curve.IsHDR():
		return newLevels(toSRGB(Gamut{}, s.Curve))
	}
	return newGrid(RGB, toSRGB(s.Gamut, s.Curve))
}

// plainInks is how browsers show CMYK that has no profile.
func plainInks(inks [4]float64) vector {
	paper := 1 - inks[3]
	return vector{(1 - inks[0]) * paper, (1 - inks[1]) * paper, (1 - inks[2]) * paper}
}

var d50ToSRGB = srgbGamut.toD50().inverse()

func labToSRGB(lab [4]float64) vector {
	y := (100*lab[0] + 16) / 116
	xyz := vector{y + (255*lab[1]-128)/500, y, y - (255*lab[2]-128)/200}
	for i, v := range xyz {
		const knee = 6.0 / 29
		if xyz[i] = d50[i] * v * v * v; v < knee {
			xyz[i] = d50[i] * 3 * knee * knee * (v - 4.0/29)
		}
	}
	return d50ToSRGB.apply(xyz).each(srgbLevel)
}

// toSRGB converts the RGB of a gamut and a curve.
func toSRGB(gamut Gamut, curve Curve) conversion {
	if gamut.isSRGB() {
		gamut = srgbGamut
	}
	toXYZ := gamut.toD50()
	mix := d50ToSRGB.times(toXYZ)
	return func(samples [4]float64) vector {
		light := vector(samples[:3]).each(curve.light)
		if curve.code == codeHLG {
			light = hlgOnDisplay(light, toXYZ.apply(light)[1])
		}
		if light = mix.apply(light); curve.IsHDR() {
			light = toneMap(light)
		}
		return light.each(srgbLevel)
	}
}
