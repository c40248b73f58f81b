package imaging

import (
	"context"
	"encoding/base64"
	"image"
	"math"

	"github.com/picdock/picdock/imaging/internal/raster"
)

// thumbHashSide is the grid that a picture of any shape is sampled on. A ThumbHash keeps at most
// seven waves a side, which this resolves.
const thumbHashSide = 16

var thumbHashWaves = func() (waves [7][thumbHashSide]float64) {
	for frequency := range waves {
		for i := range thumbHashSide {
			waves[frequency][i] = math.Cos(math.Pi * float64(frequency) * (float64(i) + 0.5) / thumbHashSide)
		}
	}
	return waves
}()

// ThumbHash gives what Render would in Result.ThumbHash. A picture's thumbnail serves as well as its original.
func (r *Renderer) ThumbHash(ctx context.Context, file []byte) (hash string, err error) {
	err = r.withPicture(ctx, file, thumbEdge, func(arena *raster.Arena, _ *source, thumb raster.Picture) error {
		hash = thumbHash(arena, thumb)
		return nil
	})
	return hash, err
}

// thumbHash writes the placeholder of https://evanw.github.io/thumbhash, in base64: the lowest
// frequencies of lightness, of two colour differences and of any transparency.
func thumbHash(arena *raster.Arena, picture raster.Picture) string {
	channels := splitChannels(picture.Resize(arena, thumbHashSide, thumbHashSide, raster.Upright).NRGBA(arena))
	longWaves := 7
	if channels.transparent {
		longWaves = 5
	}
	long, short := max(picture.Width, picture.Height), min(picture.Width, picture.Height)
	shortWaves := max(1, (longWaves*short+long/2)/long)
	across, down, landscape := max(3, shortWaves), longWaves, 0
	if picture.Width > picture.Height {
		across, down, landscape = down, across, 1
	}
	light, yellow, red := channels.light.spectrum(across, down), channels.yellow.spectrum(3, 3), channels.red.spectrum(3, 3)
	spectra, transparent := []spectrum{light, yellow, red}, 0
	if channels.transparent {
		spectra, transparent = append(spectra, channels.alpha.spectrum(5, 5)), 1
	}

	var out bitPacker
	out.addShare(light.mean, 6)
	out.addShare((1+yellow.mean)/2, 6)
	out.addShare((1+red.mean)/2, 6)
	out.addShare(light.peak, 5)
	out.add(transparent, 1)
	out.add(shortWaves, 3)
	out.addShare(yellow.peak, 6)
	out.addShare(red.peak, 6)
	out.add(landscape, 1)
	if channels.transparent {
		out.addShare(spectra[3].mean, 4)
		out.addShare(spectra[3].peak, 4)
	}
	for _, s := range spectra {
		for _, strength := range s.strengths {
			out.addShare((1+strength/max(s.peak, 1e-9))/2, 4)
		}
	}
	return base64.StdEncoding.EncodeToString(out.bytes)
}

type channel [thumbHashSide][thumbHashSide]float64

type thumbHashChannels struct {
	light, yellow, red, alpha channel
	transparent               bool
}

// splitChannels fills what is transparent with the mean colour, so that it takes up no waves.
func splitChannels(small *image.NRGBA) (c thumbHashChannels) {
	var sums [3]float64
	var opacity float64
	for at := 0; at < len(small.Pix); at += 4 {
		pixel := small.Pix[at:][:4]
		for i := range sums {
			sums[i] += float64(pixel[i]) * float64(pixel[3])
		}
		opacity += float64(pixel[3])
	}
	c.transparent = opacity < 255*thumbHashSide*thumbHashSide
	for y := range thumbHashSide {
		for x := range thumbHashSide {
			pixel := small.Pix[small.PixOffset(x, y):][:4]
			alpha := float64(pixel[3]) / 255
			level := func(i int) float64 { return (alpha*float64(pixel[i]) + (1-alpha)*sums[i]/max(1, opacity)) / 255 }
			r, g, b := level(0), level(1), level(2)
			c.light[y][x], c.yellow[y][x], c.red[y][x], c.alpha[y][x] = (r+g+b)/3, (r+g)/2-b, r-g, alpha
		}
	}
	return c
}

// spectrum is a channel as its mean and the strengths of its waves, of which peak is the greatest.
type spectrum struct {
	mean, peak float64
	strengths  []float64
}

// spectrum keeps the triangle of the lowest frequencies, row by row.
func (c *channel) spectrum(across, down int) (s spectrum) {
	for v := range down {
		var columns [thumbHashSide]float64
		for y := range c {
			for x, level := range &c[y] {
				columns[x] += level * thumbHashWaves[v][y]
			}
		}
		for u := 0; u*down < across*(down-v); u++ {
			strength := 0.0
			for x, sum := range &columns {
				strength += sum * thumbHashWaves[u][x] / (thumbHashSide * thumbHashSide)
			}
			if u == 0 && v == 0 {
				s.mean = strength
			} else {
				s.strengths, s.peak = append(s.strengths, strength), max(s.peak, math.Abs(strength))
			}
		}
	}
	return s
}

// bitPacker packs numbers, lowest bit first.
type bitPacker struct {
	bytes []byte
	count int
}

func (w *bitPacker) add(value, bits int) {
	for bit := range bits {
		if w.count%8 == 0 {
			w.bytes = append(w.bytes, 0)
		}
		w.bytes[w.count/8] |= byte(value>>bit&1) << (w.count % 8)
		w.count++
	}
}

// addShare spreads 0 to 1 over all the values of so many bits.
func (w *bitPacker) addShare(share float64, bits int) {
	w.add(int(math.Round(max(0, min(1, share))*float64(int(1)<<bits-1))), bits)
}
