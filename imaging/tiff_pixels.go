package imaging

import (
	"encoding/binary"
	"errors"
	"fmt"
	"math"
	"slices"

	"github.com/picdock/picdock/imaging/internal/colour"
	"github.com/picdock/picdock/imaging/internal/raster"
)

const mostTIFFSamples = 32

// tiffPixels is what a page's samples mean.
type tiffPixels struct {
	photometric            int
	samples, depth, format int
	whole                  bool // libtiff converts it, in one piece
	directory              tags
}

func (p *tiffPixels) model() colour.Model {
	switch p.photometric {
	case tiffWhiteIsZero, tiffBlackIsZero:
		return colour.Gray
	case tiffInks:
		return colour.CMYK
	case tiffSignedLab, tiffLab:
		return colour.Lab
	}
	return colour.RGB
}

// colourSamples is how many of a pixel's samples make its colour, or 0 for an unknown kind.
func (p *tiffPixels) colourSamples() int {
	switch p.photometric {
	case tiffWhiteIsZero, tiffBlackIsZero, tiffPalette:
		return 1
	case tiffRGB, tiffSignedLab, tiffLab:
		return 3
	case tiffInks:
		return 4
	}
	return 0
}

func (p *tiffPixels) check() error {
	const notCMYK = 2
	isInteger := p.format != tiffFloat && p.format <= 4 && (p.depth >= 1 && p.depth <= 16 || p.depth == 32)
	isFloat := p.format == tiffFloat && slices.Contains([]int{16, 32, 64}, p.depth) && p.model() != colour.Lab
	switch {
	case p.samples < 1 || p.samples > mostTIFFSamples || p.samples < p.colourSamples() || p.directory.number(tagInkSet) == notCMYK:
		return unsupported(fmt.Sprintf("a TIFF of %d channels that are not gray, RGB, CMYK or Lab", p.samples))
	case p.whole && p.depth <= 32:
		return nil
	case p.colourSamples() == 0:
		return unsupported(fmt.Sprintf("a TIFF in an unusual colour space (number %d)", p.photometric))
	case !isInteger && !isFloat:
		return unsupported(fmt.Sprintf("a TIFF of unusual %d-bit samples", p.depth))
	case p.photometric == tiffPalette && (p.depth > 16 || len(p.directory.numbers(tagPalette)) != 3<<p.depth):
		return errors.New("its palette is missing")
	}
	return nil
}

// alpha gives the sample that holds opacity, or 0. Other extra samples, such as saved masks, do not show.
func (p *tiffPixels) alpha() (sample int, premultiplied bool) {
	for i, kind := range p.directory.numbers(tagExtraSamples) {
		if sample = p.colourSamples() + i; sample < p.samples && (kind == tiffStraightAlpha || kind == tiffPremultipliedAlpha) {
			return sample, kind == tiffPremultipliedAlpha
		}
	}
	return 0, false
}

// converter gives a function that makes a row of straight RGBA from the packed samples of each plane.
// Colours are converted from 16 bits, which linear light needs.
func (p *tiffPixels) converter(width int, transform *colour.Transform) func(row []byte, planes [][]byte) {
	alpha, premultiplied := p.alpha()
	channels, palette := max(3, p.colourSamples()), p.directory.numbers(tagPalette)
	colours, opacities := make([]uint16, width*channels), slices.Repeat([]uint16{math.MaxUint16}, width)
	return func(row []byte, planes [][]byte) {
		if p.photometric == tiffRGB && p.depth == 8 && p.format != tiffSigned && len(planes) == 1 {
			p.convertBytes(row, planes[0], alpha, premultiplied, transform)
			return
		}
		read := func(out []uint16, step, sample int) {
			if len(planes) > 1 {
				p.unpack(out, step, planes[sample], 0, 1)
			} else {
				p.unpack(out, step, planes[0], sample, p.samples)
			}
		}
		for sample := range p.colourSamples() {
			read(colours[sample:], channels, sample)
		}
		if alpha != 0 {
			read(opacities, 1, alpha)
		}
		p.normalise(colours, palette)
		for i := 0; premultiplied && i < len(colours); i++ {
			colours[i] = uint16(min(math.MaxUint16, int(colours[i])*math.MaxUint16/max(1, int(opacities[i/channels]))))
		}
		for x, opacity := range opacities {
			rgb := colours[x*channels:][:3]
			*(*[4]byte)(row[4*x:]) = [4]byte{byte(rgb[0] >> 8), byte(rgb[1] >> 8), byte(rgb[2] >> 8), byte(opacity >> 8)}
		}
		if transform != nil {
			transform.ApplyDeep(row, 4, colours, channels)
		}
	}
}

// convertBytes is the fast path, for interleaved RGB of 8 bits.
func (p *tiffPixels) convertBytes(row, packed []byte, alpha int, premultiplied bool, transform *colour.Transform) {
	for x := range len(row) / 4 {
		in, out := packed[x*p.samples:], (*[4]byte)(row[4*x:])
		if out[2], out[1], out[0], out[3] = in[2], in[1], in[0], 255; alpha != 0 {
			out[3] = in[alpha]
		}
	}
	if premultiplied {
		raster.Unmultiply(row)
	}
	if transform != nil {
		transform.Apply(row, 4)
	}
}

// normalise brings a row's colours to the form of their colour.Model.
func (p *tiffPixels) normalise(colours []uint16, palette []int) {
	if p.photometric == tiffRGB || p.photometric == tiffInks {
		return
	}
	for ; len(colours) >= 3; colours = colours[3:] {
		switch pixel, first := (*[3]uint16)(colours), colours[0]; p.photometric {
		case tiffWhiteIsZero:
			*pixel = [3]uint16{^first, ^first, ^first}
		case tiffBlackIsZero:
			pixel[1], pixel[2] = first, first
		case tiffPalette: // all the reds, then the greens, then the blues
			index, count := int(first>>(16-p.depth)), len(palette)/3
			*pixel = [3]uint16{uint16(palette[index]), uint16(palette[count+index]), uint16(palette[2*count+index])}
		case tiffSignedLab:
			pixel[1], pixel[2] = pixel[1]^0x8000, pixel[2]^0x8000
		}
	}
}

// unpack scales one sample of each pixel to 16 bits. It writes to every step of out, and reads from
// the first sample on, in strides. libtiff gives samples of whole bytes in the machine's order.
func (p *tiffPixels) unpack(out []uint16, step int, packed []byte, first, stride int) {
	order, sign, full := binary.NativeEndian, uint16(0), uint32(1)<<p.depth-1
	if p.format == tiffSigned && p.model() != colour.Lab {
		sign = 0x8000
	}
	scale := math.MaxUint32 / full
	for i, at := 0, first; i < len(out); i, at = i+step, at+stride {
		var level uint16
		switch {
		case p.depth == 8:
			level = uint16(packed[at]) * 257
		case p.format == tiffFloat:
			level = floatLevel(packed[at*p.depth/8:], p.depth)
		case p.depth == 16:
			level = order.Uint16(packed[2*at:])
		case p.depth == 32:
			level = uint16(order.Uint32(packed[4*at:]) >> 16)
		default:
			bit, bits := at*p.depth, uint32(0)
			last := (bit + p.depth - 1) >> 3
			for _, part := range packed[bit>>3 : last+1] {
				bits = bits<<8 | uint32(part)
			}
			level = uint16(bits >> (8*last + 8 - bit - p.depth) & full * scale >> 16)
		}
		out[i] = level ^ sign
	}
}

// floatLevel takes 0 for black and 1 for white.
func floatLevel(packed []byte, depth int) uint16 {
	var v float64
	switch order := binary.NativeEndian; depth {
	case 16: // moved into a float32's places, it lacks only the difference of their exponents' biases
		half := uint32(order.Uint16(packed))
		v = float64(math.Float32frombits(half&0x8000<<16|half&0x7fff<<13)) * 0x1p112
	case 32:
		v = float64(math.Float32frombits(order.Uint32(packed)))
	default:
		v = math.Float64frombits(order.Uint64(packed))
	}
	if v > 0 { // which a NaN is not
		return uint16(min(1, v)*math.MaxUint16 + 0.5)
	}
	return 0
}
