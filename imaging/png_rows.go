package imaging

import (
	"bytes"
	"context"
	"encoding/binary"
	"errors"
	"io"

	"github.com/klauspost/compress/flate"

	"github.com/picdock/picdock/imaging/internal/colour"
	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

// maxInflated is the most pixel data that is inflated in one piece. More is streamed.
const maxInflated = 64 << 20

// decodeRows reads the commonest and largest PNGs, RGB and RGBA, straight into planes. It takes a
// third of the memory of image/png, which holds the whole picture first.
func (p *pngFile) decodeRows(ctx context.Context, arena *raster.Arena, lib *native.Deflate, src *source) (raster.Picture, error) {
	layout, channels := raster.RGB, 3
	if p.colour == pngRGBA {
		layout, channels = raster.RGBA, 4
	}
	width, height, size := src.width, src.height, channels*int(p.depth/8)
	inflater, err := p.inflate(arena, lib, height*(1+width*size))
	if err != nil {
		return raster.Picture{}, err
	}
	builder, convert := raster.NewBuilder(arena, width, height, layout), p.converter(width, channels, src.takeTransform())
	// Each row is read after one pixel of zeros, its left neighbour, whose last byte lends its place
	// to the filter type.
	row, above := arena.Bytes((1+width)*size), arena.Bytes((1+width)*size)
	for range height {
		if _, err := io.ReadFull(inflater, row[size-1:]); err != nil {
			return raster.Picture{}, err
		}
		filter := row[size-1]
		row[size-1] = 0
		if err := errors.Join(ctx.Err(), unfilter(filter, row, above, size)); err != nil {
			return raster.Picture{}, err
		}
		builder.Add(convert(row[size:]))
		row, above = above, row
	}
	return builder.Picture(), nil
}

// converter gives a function that brings a row to 8 bits of sRGB. It leaves the row itself alone,
// since the next one is predicted from it.
func (p *pngFile) converter(width, channels int, transform *colour.Transform) func(row []byte) []byte {
	if p.depth == 8 && transform == nil {
		return func(row []byte) []byte { return row }
	}
	out := make([]byte, width*channels)
	if p.depth == 8 {
		return func(row []byte) []byte {
			copy(out, row)
			transform.Apply(out, channels)
			return out
		}
	}
	deep := make([]uint16, len(out))
	return func(row []byte) []byte {
		for i := range out {
			out[i], deep[i] = row[2*i], binary.BigEndian.Uint16(row[2*i:])
		}
		if transform != nil {
			transform.ApplyDeep(out, channels, deep, channels)
		}
		return out
	}
}

// inflate gives the filtered rows, which should come to size bytes.
func (p *pngFile) inflate(arena *raster.Arena, lib *native.Deflate, size int) (io.Reader, error) {
	compressed := arena.Bytes(len(p.data))[:0]
	for _, chunk := range pngChunks(p.data) {
		if chunk.name() != "IDAT" {
			continue
		}
		if !chunk.intact() {
			return nil, errors.New("a checksum of its pixel data is wrong")
		}
		compressed = append(compressed, chunk.body()...)
	}
	const zlibHeader = 2 // zlib's own checksum would only repeat the chunks'
	compressed = compressed[min(zlibHeader, len(compressed)):]
	if lib != nil && size <= maxInflated {
		if rows := arena.Bytes(size); lib.Inflate(compressed, rows) {
			return bytes.NewReader(rows), nil
		}
	}
	// Streaming also takes data with rows to spare, and tells what is wrong with the rest.
	return flate.NewReader(bytes.NewReader(compressed)), nil
}

// unfilter undoes a row's prediction. Both rows begin with one pixel of zeros.
func unfilter(filter byte, row, above []byte, size int) error {
	out := row[size:]
	left, up, upLeft := row[:len(out)], above[size:][:len(out)], above[:len(out)]
	switch filter {
	case 0:
	case 1:
		for i := range out {
			out[i] += left[i]
		}
	case 2:
		for i := range out {
			out[i] += up[i]
		}
	case 3:
		for i := range out {
			out[i] += byte((int(left[i]) + int(up[i])) >> 1)
		}
	case 4:
		for i := range out {
			out[i] += paeth(int(left[i]), int(up[i]), int(upLeft[i]))
		}
	default:
		return errors.New("a row has an unknown filter")
	}
	return nil
}

// paeth is whichever neighbour is nearest to left + up - upLeft. It is worked out from thresholds,
// with no branch, since in a photo the choice is as good as random.
func paeth(left, up, upLeft int) byte {
	low, high := min(left, up), max(left, up)
	threshold := 3*upLeft - left - up
	nearest := upLeft
	if high <= threshold {
		nearest = low
	}
	if threshold <= low {
		nearest = high
	}
	return byte(nearest)
}
