package imaging

import (
	"context"
	"errors"
	"fmt"
	"image"
	"slices"

	"github.com/picdock/picdock/imaging/internal/raster"
)

var errWrongSize = errors.New("its pixels are not of the size that its header gives")

// openHEIF opens HEIC and AVIF, which share a container. A library gets only the coded pictures
// inside it, so the result is the same with any version, or with none.
func (r *Renderer) openHEIF(format Format, file []byte) (*source, error) {
	h, err := readHEIF(file)
	if err != nil {
		return nil, err
	}
	width, height := h.primary().size()
	coded, err := r.newSource(format, width, height)
	if err != nil {
		return nil, err
	}
	if h.incomplete {
		return nil, errCutShort
	}
	colours, err := h.layer(bigEndian(h.primaryID))
	if err != nil {
		return nil, err
	}
	alpha, err := h.alphaLayer(colours)
	if err != nil {
		return nil, err
	}
	crop, first := h.primary().crop(coded.canvas()), colours.tiles[0].item
	src := &source{format: format, width: crop.Dx(), height: crop.Dy(), orientation: h.orientation()}
	src.colours = colours.coding.space(colourBox(h.primary(), first, "prof", "rICC"), first.chromaFormat() == chromaNone)
	src.misreadBefore = colours.coding.inStream && (colours.coding.limited || !isJPEGMatrix(colours.coding.matrix))

	decoder, tileBytes := decodeTilePortably, int64(48) // WebAssembly memory is copied as it grows
	halves := [...]int64{chromaNone: 2, chroma420: 3, chroma422: 4, chroma444: 6}[first.chromaFormat()]
	if lib := r.native.heifFor(format); lib != nil {
		decoder, tileBytes = libheifDecoder(lib), 3*halves // the codec's frame and its tables, and libheif's copy
	} else if format == AVIF {
		halves = 6
	}
	if src.memory = 2*int64(len(file)) + halves*coded.pixels()/2; alpha != nil || halves == 6 || !isJPEGMatrix(colours.coding.matrix) || crop.Min != (image.Point{}) {
		src.memory += planeBytes * src.pixels()
	}
	for _, layer := range []*heifLayer{colours, alpha} {
		largest, err := r.checkLayer(format, layer)
		if err != nil {
			return nil, err
		}
		src.memory += tileBytes * largest
	}
	if alpha != nil {
		src.memory += int64(alpha.canvas.Dx()) * int64(alpha.canvas.Dy())
		alpha.coding.limited = alpha.coding.limited && format == AVIF // HEVC's alpha is full, whatever it says
	}

	src.decode = func(ctx context.Context, arena *raster.Arena) (raster.Picture, error) {
		planes, err := colours.decode(ctx, arena, decoder, 3)
		var opacities *heifPlanes
		if err == nil && alpha != nil {
			opacities, err = alpha.decode(ctx, arena, decoder, 1)
		}
		if err != nil {
			return raster.Picture{}, err
		}
		return planes.picture(arena, crop, opacities, h.alphaLayout()), nil
	}
	return src, nil
}

// checkLayer holds a layer, if there is one, to the limits, and gives the pixels of its largest tile.
func (r *Renderer) checkLayer(format Format, layer *heifLayer) (largest int64, err error) {
	if layer == nil {
		return 0, nil
	}
	if _, err := r.newSource(format, layer.canvas.Dx(), layer.canvas.Dy()); err != nil {
		return 0, err
	}
	const overhang = 1 << 20 // a small picture is padded to a whole tile
	largest, all := layer.tilePixels()
	if all-overhang > r.limits.MaxPixels+r.limits.MaxPixels/4 {
		return 0, &Error{CodeTooManyPixels, fmt.Sprintf("The picture's tiles have %d pixels, over the limit of %d pixels. Send a smaller copy.", all, r.limits.MaxPixels)}
	}
	return largest, nil
}

// How a coded picture's chroma is sampled, as HEVC numbers it.
const (
	chromaNone = iota
	chroma420
	chroma422
	chroma444
)

func (i *heifItem) chromaFormat() int {
	const gray, halfAcross, halfDown = 0x10, 0x08, 0x04
	hevc, av1 := i.property("hvcC"), i.property("av1C")
	switch {
	case len(hevc) > 16:
		return int(hevc[16] & 3)
	case len(av1) < 3 || av1[2]&halfAcross == 0:
		return chroma444
	case av1[2]&gray != 0:
		return chromaNone
	case av1[2]&halfDown != 0:
		return chroma420
	}
	return chroma422
}

// orientation follows the container if that says anything: phones repeat it in EXIF.
func (h *heifFile) orientation() raster.Orientation {
	orientation, given := raster.Upright, false
	for _, p := range h.primary().properties {
		switch {
		case len(p.body) == 0:
		case p.is("irot"):
			for range p.body[0] & 3 {
				orientation = orientation.Then(raster.Anticlockwise)
			}
			given = true
		case p.is("imir") && p.body[0]&1 == 0:
			orientation, given = orientation.Then(raster.MirrorY), true
		case p.is("imir"):
			orientation, given = orientation.Then(raster.MirrorX), true
		}
	}
	if given {
		return orientation
	}
	for _, ref := range h.references {
		if item := h.item(ref.from); ref.is("cdsc") && ref.to == bigEndian(h.primaryID) && item.kind == "Exif" {
			f := fields{rest: item.data}
			skip := f.number(4)
			return exifOrientation(f.rest[min(skip, len(f.rest)):])
		}
	}
	return raster.Upright
}

// crop is the part of the coded picture that is meant to be seen.
func (i *heifItem) crop(coded image.Rectangle) image.Rectangle {
	f := fields{rest: i.property("clap")}
	fraction := func() float64 { return float64(int32(f.number(4))) / float64(max(1, f.number(4))) }
	width, height, right, down := fraction(), fraction(), fraction(), fraction() // from the centre
	corner := image.Pt(int((float64(coded.Dx())-width)/2+right), int((float64(coded.Dy())-height)/2+down))
	crop := image.Rect(0, 0, int(width), int(height)).Add(corner).Intersect(coded)
	if f.short || crop.Empty() {
		return coded
	}
	return crop
}

// alphaLayout says whether the colours are multiplied by alpha already.
func (h *heifFile) alphaLayout() raster.Layout {
	if slices.ContainsFunc(h.references, func(ref heifReference) bool { return ref.is("prem") && ref.from == bigEndian(h.primaryID) }) {
		return raster.Premultiplied
	}
	return raster.RGBA
}
