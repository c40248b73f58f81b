package sample

import (
	"image"
	"math"
	"math/rand/v2"
)

type colour struct{ r, g, b float64 }

func hex(rgb int) colour {
	return colour{float64(rgb >> 16), float64(rgb >> 8 & 0xff), float64(rgb & 0xff)}
}

// towards blends in a share, from 0 to 1, of another colour.
func (c colour) towards(other colour, share float64) colour {
	share = max(0, min(1, share))
	return colour{c.r + (other.r-c.r)*share, c.g + (other.g-c.g)*share, c.b + (other.b-c.b)*share}
}

type palette struct{ zenith, horizon, sun, far, near int }

var palettes = []palette{
	{0x2b2d6e, 0xff9e6d, 0xfff1c1, 0xb5587a, 0x231942}, // sunset
	{0x3d8fd9, 0xd9f1ff, 0xfffbe6, 0x86b8b1, 0x1d5c3f}, // summer
	{0x0b1437, 0x4a5fa5, 0xf2f4ff, 0x34437f, 0x080d24}, // moonlight
	{0xe8846b, 0xffe3b0, 0xfffdf2, 0xe0995e, 0x7a3326}, // desert
	{0x7b8fd4, 0xffd6dc, 0xfffaf0, 0xa595c9, 0x3b3566}, // dawn
	{0x14697a, 0xbfeedd, 0xffffe8, 0x5fb0a5, 0x0b3440}, // lagoon
	{0x6fa3c7, 0xf4f8fb, 0xffffff, 0xc2d5e6, 0x2f4b6b}, // winter
	{0x5c8a9e, 0xfbe7a1, 0xfffef0, 0xd9a441, 0x5a2a18}, // autumn
}

// ridge is one layer of hills: its top edge at every column, as a share of the height.
type ridge struct {
	top    []float64
	colour colour
}

func newRidge(random *rand.Rand, width int, level float64, c colour) ridge {
	top := make([]float64, width)
	frequency, amplitude := 3+5*random.Float64(), 0.06+0.08*random.Float64()
	for range 5 {
		phase := 2 * math.Pi * random.Float64()
		for x := range top {
			top[x] += amplitude * math.Sin(frequency*float64(x)/float64(width)+phase)
		}
		frequency, amplitude = frequency*2.1, amplitude*0.42
	}
	for x := range top {
		top[x] += level
	}
	return ridge{top, c}
}

func draw(seed, width, height int) *image.RGBA {
	random := rand.New(rand.NewPCG(uint64(seed), 0x9e3779b97f4a7c15))
	colours := palettes[uint(seed)%uint(len(palettes))]
	zenith, horizon, sun := hex(colours.zenith), hex(colours.horizon), hex(colours.sun)
	w, h := float64(width), float64(height)
	skyline := 0.4 + 0.2*random.Float64()
	sunX, sunY := w*(0.12+0.76*random.Float64()), h*(0.14+0.2*random.Float64())
	radius := min(w, h) * (0.05 + 0.05*random.Float64())

	ridges := make([]ridge, 4+random.IntN(2))
	for i := range ridges {
		depth := float64(i) / float64(len(ridges)-1)
		ridges[i] = newRidge(random, width, skyline+(0.9-skyline)*depth, hex(colours.far).towards(hex(colours.near), depth))
	}

	picture := image.NewRGBA(image.Rect(0, 0, width, height))
	for y := range height {
		down := float64(y) / h
		sky := zenith.towards(horizon, down/(skyline+0.1))
		for x := range width {
			dx, dy := float64(x)-sunX, float64(y)-sunY
			distance := math.Sqrt(dx*dx + dy*dy)
			glow := radius / (radius + distance)
			c := sky.towards(sun, max(1.6*glow*glow, radius-distance))
			for _, r := range ridges {
				if below := down - r.top[x]; below > 0 {
					// Mist gathers in the valleys, and the first pixel of an edge is blended.
					c = c.towards(r.colour.towards(horizon, below*0.6), below*h)
				}
			}
			pixel := picture.Pix[picture.PixOffset(x, y):]
			pixel[0], pixel[1], pixel[2], pixel[3] = uint8(c.r), uint8(c.g), uint8(c.b), 0xff
		}
	}
	return picture
}
