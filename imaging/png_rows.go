package imaging

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/klauspost/compress/flate"

	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

// maxInflated is the most pixel data that is inflated in one piece. More is streamed.
const maxInflated = 64 << 20

// decodeRows reads the commonest and largest PNGs, 8-bit RGB and RGBA, straight into planes. It
// takes a third of the memory of image/png, which holds the whole picture first.
func (p *pngFile) decodeRows(ctx context.Context, arena *raster.Arena, lib *native.Deflate, width, height int) (raster.Picture, error) {
	layout, size := raster.RGB, 3
	if p.colour == pngRGBA {
		layout, size = raster.RGBA, 4
	}
	inflater, err := p.inflate(arena, lib, height*(1+width*size))
	if err != nil {
		return raster.Picture{}, err
	}
	builder := raster.NewBuilder(arena, width, height, layout)
	// Each row is read after one pixel of zeros, its left neighbour, whose last byte lends its place
	// to the filter type.
	row, above := arena.Bytes((1+width)*size), arena.Bytes((1+width)*size)
	for range height {
		if _, err := io.ReadFull(inflater, row[size-1:]); errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return raster.Picture{}, errCutShort
		} else if err != nil {
			return raster.Picture{}, err
		}
		filter := row[size-1]
		row[size-1] = 0
		if err := errors.Join(ctx.Err(), unfilter(filter, row, above, size)); err != nil {
			return raster.Picture{}, err
		}
		builder.Add(row[size:])
		row, above = above, row
	}
	return builder.Picture(), nil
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
