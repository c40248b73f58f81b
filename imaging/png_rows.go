package imaging

import (
	"bytes"
	"context"
	"errors"
	"io"

	"github.com/klauspost/compress/flate"

	"github.com/picdock/picdock/imaging/internal/raster"
)

// decodeRows reads the commonest and largest PNGs, 8-bit RGB and RGBA, straight into planes. It
// takes a third of the memory of image/png, which holds the whole picture first.
func (p *pngFile) decodeRows(ctx context.Context, arena *raster.Arena, width, height int) (raster.Picture, error) {
	compressed := arena.Bytes(len(p.data))[:0]
	for _, chunk := range pngChunks(p.data) {
		if chunk.name() != "IDAT" {
			continue
		}
		if !chunk.intact() {
			return raster.Picture{}, errors.New("a checksum of its pixel data is wrong")
		}
		compressed = append(compressed, chunk.body()...)
	}
	const zlibHeader = 2 // and zlib's own checksum would only repeat the chunks'
	inflater := flate.NewReader(bytes.NewReader(compressed[min(zlibHeader, len(compressed)):]))

	layout, size := raster.RGB, 3
	if p.colour == pngRGBA {
		layout, size = raster.RGBA, 4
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
