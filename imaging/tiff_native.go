package imaging

import (
	"context"
	"errors"
	"fmt"
	"image"

	"github.com/picdock/picdock/imaging/internal/native"
	"github.com/picdock/picdock/imaging/internal/raster"
)

// tiffPage is how a page's samples are stored, as libtiff sees it: it mends wrong tags, and cuts a
// large plain strip into small ones.
type tiffPage struct {
	tiffPixels
	width, height int
	compression   int
	planes        int         // 1 if the samples are interleaved
	block         image.Point // a tile or a strip
	tiled         bool
}

func (r *Renderer) openTIFFNatively(src *source, lib *native.TIFF, directory tags) error {
	f, err := lib.Open(directory.data)
	if err != nil {
		return err
	}
	defer f.Close()
	page := readTIFFPage(f, directory)
	if page.width != src.width || page.height != src.height {
		return errTwoSizes
	}
	if !lib.HasCodec(page.compression) {
		return unsupported(fmt.Sprintf("a TIFF whose compression (number %d) the worker's libtiff lacks", page.compression))
	}
	if min(page.block.X, page.block.Y) < 1 || float64(page.block.X)*float64(page.block.Y) > float64(4*src.pixels()+1<<24) {
		return errors.New("its tiles or strips are of an impossible size")
	}
	if err := page.check(); err != nil {
		return err
	}
	src.colours.Model, src.memory = page.model(), planeBytes*src.pixels()+page.memory(len(directory.data))
	src.decode = func(ctx context.Context, arena *raster.Arena) (raster.Picture, error) {
		f, err := lib.Open(directory.data)
		if err != nil {
			return raster.Picture{}, err
		}
		defer f.Close()
		if page.whole {
			rgba := &image.RGBA{Pix: arena.Bytes(4 * page.width * page.height), Stride: 4 * page.width, Rect: src.canvas()}
			if err := f.ReadRGBA(page.width, page.height, rgba.Pix); err != nil {
				return raster.Picture{}, err
			}
			return src.fromImage(arena, rgba), nil
		}
		if page.compression == tiffJPEG {
			f.ConvertJPEG()
		}
		read, convert := page.rowReader(arena, f), page.converter(page.width, src.takeTransform())
		return src.fromRows(ctx, arena, func(y int, row []byte) error {
			planes, err := read(y)
			if err == nil {
				convert(row, planes)
			}
			return err
		})
	}
	return r.checkMemory(src)
}

func readTIFFPage(f *native.TIFFFile, directory tags) *tiffPage {
	p := &tiffPage{width: f.Number(tagWidth), height: f.Number(tagHeight), compression: f.Number(tagCompression), planes: 1, tiled: f.Tiled()}
	p.tiffPixels = tiffPixels{
		photometric: f.Number(tagPhotometric), samples: f.Number(tagSamples), depth: f.Number(tagBits), format: f.Number(tagSampleFormat),
		directory: directory,
	}
	if f.Number(tagPlanar) == tiffSeparatePlanes {
		p.planes = p.samples
	}
	if p.block = image.Pt(p.width, min(p.height, f.Number(tagStripRows))); p.tiled {
		p.block = image.Pt(f.Number(tagTileWidth), f.Number(tagTileHeight))
	}
	if p.photometric == tiffYCbCr && p.compression == tiffJPEG && p.planes == 1 {
		p.photometric = tiffRGB // by the time that it is decoded
	}
	p.whole = p.photometric == tiffYCbCr || p.photometric == tiffLogL || p.photometric == tiffLogLuv
	return p
}

// streams reports whether the page can be read a row at a time.
func (p *tiffPage) streams() bool { return !p.tiled && p.planes == 1 }

// blockStride is the bytes of one row of one block.
func (p *tiffPage) blockStride() int { return (p.block.X*(p.samples/p.planes)*p.depth + 7) / 8 }

func (p *tiffPage) blocksAcross() int { return (p.width + p.block.X - 1) / p.block.X }

func (p *tiffPage) memory(fileBytes int) int64 {
	stride := int64(p.blockStride()) * int64(p.planes)
	rows, block := 4*stride*int64(p.blocksAcross())+2*int64(p.width*p.samples), stride*int64(p.block.Y)
	switch {
	case p.whole:
		return 4*int64(p.width)*int64(p.height) + 2*block
	case p.compression == tiffJPEG || p.compression > tiffPackBits: // these and the newer codecs may hold a whole block
		rows += 2 * block
	}
	if p.streams() {
		return rows + int64(fileBytes) // the library may copy a strip
	}
	return rows + block*int64(p.blocksAcross()+1)
}

// rowReader gives a function that reads each row in turn, as the packed samples of each plane.
func (p *tiffPage) rowReader(arena *raster.Arena, f *native.TIFFFile) func(y int) ([][]byte, error) {
	stride, planes := p.blockStride(), make([][]byte, p.planes)
	if p.streams() {
		planes[0] = arena.Bytes(stride)
		return func(y int) ([][]byte, error) { return planes, f.ReadRow(y, planes[0]) }
	}
	// A band is a row of blocks, side by side. A tile's width is a multiple of 16, so they join on a byte.
	across, down := p.blocksAcross(), (p.height+p.block.Y-1)/p.block.Y
	block, bands := arena.Bytes(stride*p.block.Y), arena.Bytes(p.planes*across*stride*p.block.Y)
	rowOf := func(plane, y int) []byte { return bands[(plane*p.block.Y+y)*across*stride:][:across*stride] }
	return func(y int) ([][]byte, error) {
		rows := p.block.Y
		if !p.tiled {
			rows = min(rows, p.height-y) // the last strip is not padded
		}
		for plane := range planes {
			for column := 0; column < across && y%p.block.Y == 0; column++ {
				if err := f.ReadBlock((plane*down+y/p.block.Y)*across+column, block[:rows*stride]); err != nil {
					return nil, err
				}
				for row := range rows {
					copy(rowOf(plane, row)[column*stride:], block[row*stride:][:stride])
				}
			}
			planes[plane] = rowOf(plane, y%p.block.Y)
		}
		return planes, nil
	}
}
