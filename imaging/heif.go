package imaging

import (
	"bytes"
	"context"
	"errors"
	"image"
	"slices"

	"github.com/picdock/picdock/imaging/internal/raster"
)

var errWrongSize = errors.New("its pixels are not of the size that its header gives")

// openHEIF opens HEIC and AVIF, which share a container.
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
	if err := h.check(coded.pixels()); err != nil {
		return nil, err
	}
	crop := h.primary().crop(coded.canvas())
	src := &source{format: format, width: crop.Dx(), height: crop.Dy(), orientation: h.orientation(), profile: h.profile()}

	lib := r.native.heifFor(format)
	if gray := has(h.primary().property("pixi"), 4, "\x01"); gray && h.colour().limited {
		lib = nil // libheif 1.15 leaves its black at 16
	}
	bytesPerPixel := int64(16) // the codec's frames, libheif's planes and its RGBA
	if lib == nil {
		bytesPerPixel *= 3 // WebAssembly memory is copied as it grows
	}
	src.memory = 2*int64(len(file)) + (bytesPerPixel+planeBytes)*coded.pixels()
	src.decode = func(_ context.Context, arena *raster.Arena) (picture raster.Picture, err error) {
		plain, err := plainHEIF(file)
		if err != nil {
			return picture, err
		}
		take := func(decoded image.Image) error {
			if decoded.Bounds() != coded.canvas() {
				return errWrongSize
			}
			picture = raster.FromImage(arena, decoded, crop)
			return nil
		}
		switch {
		case lib != nil:
			err = lib.Decode(plain.file, func(decoded *image.NRGBA) error { return take(h.withAlphaMode(decoded)) })
		case format == AVIF:
			err = plain.decodeAVIF(take)
		default:
			err = plain.decodeHEIC(take)
		}
		return picture, err
	}
	return src, nil
}

// check refuses what would come out wrong, or take more memory than a picture of so many pixels.
func (h *heifFile) check(pixels int64) error {
	const pq, hlg = 16, 18
	if transfer := h.colour().transfer; transfer == pq || transfer == hlg {
		return unsupported("an HDR picture (PQ or HLG)")
	}
	if h.incomplete {
		return errCutShort
	}
	if grid := h.primary(); grid.kind == "grid" {
		f := fields{rest: grid.data}
		_, flags, _ := f.number(1), f.number(1), f.number(2)
		size := idSize(flags&1 != 0)
		if int64(f.number(size))*int64(f.number(size)) != pixels {
			return errWrongSize
		}
	}
	return nil
}

// plainHEIF copies a file without its crop, turns, animation and companions. Decoders differ in which
// of those they apply, and the resizer turns a picture for free.
func plainHEIF(file []byte) (*heifFile, error) {
	h, err := readHEIF(bytes.Clone(file))
	if err != nil {
		return nil, err
	}
	for _, item := range h.items {
		for _, p := range item.properties {
			if p.is("irot") || p.is("imir") || p.is("clap") {
				clear(p.link)
			}
		}
	}
	// Recent iPhones tie EXIF and gain maps to two pictures at once, for which an older libheif
	// refuses the whole file.
	for _, ref := range h.references {
		if ref.is("cdsc") || ref.is("thmb") || ref.is("auxl") && !h.item(ref.from).isAlpha() {
			copy(ref.name, "free")
		}
	}
	copy(findBox(h.file, "moov").name, "free")
	stills := map[string]string{"avis": "avif", "hevc": "heic", "hevx": "heix", "msf1": "mif1"}
	for brand := range slices.Chunk(findBox(h.file, "ftyp").body, 4) {
		copy(brand, stills[string(brand)])
	}
	return h, nil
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

// colourBox finds a colr property of a kind, on the picture or else on its first tile.
func (h *heifFile) colourBox(kinds ...string) []byte {
	properties := h.primary().properties
	if at := slices.IndexFunc(h.references, func(ref heifReference) bool {
		return ref.is("dimg") && ref.from == bigEndian(h.primaryID)
	}); at >= 0 {
		properties = slices.Concat(properties, h.item(h.references[at].to).properties)
	}
	for _, p := range properties {
		if p.is("colr") && len(p.body) > 4 && slices.Contains(kinds, string(p.body[:4])) {
			return p.body[4:]
		}
	}
	return nil
}

func (h *heifFile) profile() []byte { return h.colourBox("prof", "rICC") }

// videoColour is how samples are to be read, in the code points of ITU-T H.273.
type videoColour struct {
	transfer, matrix int
	limited          bool
}

func (h *heifFile) colour() videoColour {
	f := fields{rest: h.colourBox("nclx")}
	f.bytes(2) // the primaries
	colour := videoColour{f.number(2), f.number(2), f.number(1)&0x80 == 0}
	if f.short {
		return videoColour{transfer: 13, matrix: 6} // sRGB, coded as in JPEG
	}
	return colour
}

// withAlphaMode gives decoded pixels their true type, if the file says that they are premultiplied.
func (h *heifFile) withAlphaMode(decoded *image.NRGBA) image.Image {
	if slices.ContainsFunc(h.references, func(ref heifReference) bool { return ref.is("prem") && ref.from == bigEndian(h.primaryID) }) {
		return (*image.RGBA)(decoded)
	}
	return decoded
}
