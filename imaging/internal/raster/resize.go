package raster

import "encoding/binary"

// stripRows is how many output rows are made at a time: few enough to stay in the CPU's cache.
const stripRows = 128

// Resize gives the picture upright, at width x height as seen, with 4:2:0 chroma. Its Y plane is
// padded to an even size, as JPEG encoders want. It may share planes with p.
func (p Picture) Resize(arena *Arena, width, height int, orientation Orientation) Picture {
	w, h := orientation.Size(width, height)
	halfW, halfH := (w+1)/2, (h+1)/2
	luma := newResizer(arena, float64(w), float64(h), 2*halfW, 2*halfH, orientation)
	chroma := newResizer(arena, float64(w)/2, float64(h)/2, halfW, halfH, orientation)
	out := Picture{Width: width, Height: height, Y: luma.resize(p.Y), Cb: chroma.resize(p.Cb), Cr: chroma.resize(p.Cr)}
	if !p.Opaque() {
		out.Alpha, out.ChromaAlpha = luma.resize(p.Alpha), chroma.resize(p.ChromaAlpha)
	}
	return out
}

// resizer resizes planes of one geometry, which share its windows and buffers.
//
// Blending whole rows suits vector instructions and blending along a row does not. So it blends
// rows, transposes, blends rows again and transposes back. Turning the picture is then free: a
// flip reverses the windows, and a quarter turn leaves out the last transposition.
type resizer struct {
	arena         *Arena
	across, down  axis
	transpose     bool
	columns, rows []window
	strip, turned []byte
}

func newResizer(arena *Arena, spanX, spanY float64, width, height int, o Orientation) *resizer {
	return &resizer{
		arena: arena, transpose: o.Transpose,
		across: axis{to: width, toSpan: spanX, flip: o.FlipX},
		down:   axis{to: height, toSpan: spanY, flip: o.FlipY},
	}
}

func (r *resizer) resize(src Plane) Plane {
	r.across.from, r.across.fromSpan = src.Width, src.SpanX
	r.down.from, r.down.fromSpan = src.Height, src.SpanY
	width, height := r.across.to, r.down.to
	if r.across.unchanged() && r.down.unchanged() && !r.transpose {
		src.Width, src.Height = width, height
		return src
	}
	if r.rows == nil {
		r.columns, r.rows = r.across.windows(), r.down.windows()
		size := min(height, stripRows) * max(width, src.Width)
		r.strip, r.turned = r.arena.Bytes(size), r.arena.Bytes(size)
	}
	dst := Plane{r.arena.Bytes(width * height), width, width, height, r.across.toSpan, r.down.toSpan}
	if r.transpose {
		dst = Plane{dst.Pix, height, height, width, dst.SpanY, dst.SpanX}
	}
	strips := (height + stripRows - 1) / stripRows
	for i := range strips {
		top, bottom := i*height/strips, (i+1)*height/strips
		n := bottom - top
		blendRows(r.strip, src.Width, src.Pix, src.Stride, src.Width, r.rows[top:bottom])
		transpose(r.turned, n, r.strip, src.Width, src.Width, n)
		if r.transpose {
			blendRows(dst.Pix[top:], dst.Stride, r.turned, n, n, r.columns)
			continue
		}
		blendRows(r.strip, n, r.turned, n, n, r.columns)
		transpose(dst.Pix[top*dst.Stride:], dst.Stride, r.strip, n, n, width)
	}
	return dst
}

// blendRows writes one row of dst for each window.
func blendRows(dst []byte, dstStride int, src []byte, srcStride, width int, windows []window) {
	for y, w := range windows {
		// Slicing checks the bounds that the vector kernels rely on.
		out, in := dst[y*dstStride:][:width], src[w.first*srcStride:][:(len(w.weights)-1)*srcStride+width]
		if hasVectors && width >= vectorWidth {
			blendVectors(out, in, srcStride, w.weights)
		} else {
			blendPortable(out, in, srcStride, w.weights)
		}
	}
}

// blendPortable sets dst to the weighted sum of the rows of src.
func blendPortable(dst, src []byte, stride int, weights []int16) {
	const half = 1 << (weightBits - 1)
	x := 0
	for ; x+4 <= len(dst); x += 4 {
		a, b, c, d := half, half, half, half
		for k, weight := range weights {
			in, w := src[k*stride+x:][:4], int(weight)
			a, b, c, d = a+w*int(in[0]), b+w*int(in[1]), c+w*int(in[2]), d+w*int(in[3])
		}
		out := dst[x:][:4]
		out[0], out[1], out[2], out[3] = clamp(a>>weightBits), clamp(b>>weightBits), clamp(c>>weightBits), clamp(d>>weightBits)
	}
	for ; x < len(dst); x++ {
		sum := half
		for k, weight := range weights {
			sum += int(weight) * int(src[k*stride+x])
		}
		dst[x] = clamp(sum >> weightBits)
	}
}

// transpose writes the columns of src, which is width x height, as the rows of dst.
func transpose(dst []byte, dstStride int, src []byte, srcStride, width, height int) {
	if width < 8 || height < 8 {
		for y := range height {
			for x, sample := range src[y*srcStride:][:width] {
				dst[x*dstStride+y] = sample
			}
		}
		return
	}
	for top := 0; top < height; top += 8 {
		y := min(top, height-8) // the last block overlaps the one before
		for left := 0; left < width; left += 8 {
			x := min(left, width-8)
			transposeBlock(dst[x*dstStride+y:], dstStride, src[y*srcStride+x:], srcStride)
		}
	}
}

// transposeBlock transposes 8 x 8 samples held in eight words, swapping ever larger squares.
func transposeBlock(dst []byte, dstStride int, src []byte, srcStride int) {
	load := func(row int) uint64 { return binary.LittleEndian.Uint64(src[row*srcStride:]) }
	store := func(row int, word uint64) { binary.LittleEndian.PutUint64(dst[row*dstStride:], word) }
	swap := func(upper, lower uint64, shift uint, mask uint64) (uint64, uint64) {
		differ := (upper>>shift ^ lower) & mask
		return upper ^ differ<<shift, lower ^ differ
	}
	const ones, twos, fours = 0x00ff00ff00ff00ff, 0x0000ffff0000ffff, 0x00000000ffffffff
	a, b := swap(load(0), load(1), 8, ones)
	c, d := swap(load(2), load(3), 8, ones)
	a, c = swap(a, c, 16, twos)
	b, d = swap(b, d, 16, twos)
	e, f := swap(load(4), load(5), 8, ones)
	g, h := swap(load(6), load(7), 8, ones)
	e, g = swap(e, g, 16, twos)
	f, h = swap(f, h, 16, twos)
	a, e = swap(a, e, 32, fours)
	b, f = swap(b, f, 32, fours)
	c, g = swap(c, g, 32, fours)
	d, h = swap(d, h, 32, fours)
	store(0, a)
	store(1, b)
	store(2, c)
	store(3, d)
	store(4, e)
	store(5, f)
	store(6, g)
	store(7, h)
}
