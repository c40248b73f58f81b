package imaging

import (
	"encoding/binary"
	"errors"
	"image"
	"slices"
)

const (
	maxTiles   = 1 << 16 // of the largest grid
	maxNesting = 4
)

// heifTile is a coded picture, and where it goes.
type heifTile struct {
	id     int
	item   *heifItem
	bounds image.Rectangle // on the layer, which it may overhang
	shown  image.Rectangle
}

// heifLayer is a picture's colours or its alpha, as the coded pictures that make it up. They are
// decoded one at a time, so a 200-megapixel grid takes no more memory than its planes, and a broken
// tile is an error whatever a library would make of it.
type heifLayer struct {
	canvas     image.Rectangle
	tiles      []heifTile
	visited    int
	background []byte // an overlay's R, G and B
	coding     videoColour
}

// layer takes an item apart.
func (h *heifFile) layer(id int) (*heifLayer, error) {
	width, height := h.item(id).size()
	l := &heifLayer{canvas: image.Rect(0, 0, width, height)}
	if err := l.place(h, id, image.Point{}, l.canvas, 0); err != nil {
		return nil, err
	}
	if len(l.tiles) == 0 {
		return nil, errBadBoxes
	}
	l.coding = heifColour(h.item(id), l.tiles[0].item)
	return l, nil
}

func (l *heifLayer) place(h *heifFile, id int, corner image.Point, within image.Rectangle, depth int) error {
	item := h.item(id)
	width, height := item.size()
	if l.visited++; l.visited > maxTiles+maxNesting || depth > maxNesting || min(width, height) == 0 || max(width, height) > maxSide {
		return errBadBoxes
	}
	bounds := image.Rect(0, 0, width, height).Add(corner)
	var corners []image.Point
	var err error
	switch item.kind {
	case "hvc1", "av01":
		if bounds.Overlaps(within) {
			l.tiles = append(l.tiles, heifTile{id, item, bounds, bounds.Intersect(within)})
		}
		return nil
	case "grid":
		corners, err = h.gridCorners(item)
	case "iovl":
		corners, err = l.overlayCorners(item)
	case "iden":
		corners = make([]image.Point, 1)
	default:
		return unsupported("a HEIF picture that is coded as neither HEVC nor AV1")
	}
	if err != nil {
		return err
	}
	if len(corners) != len(item.parts) {
		return errors.New("some of its tiles are missing")
	}
	for i, part := range item.parts {
		if err := l.place(h, part, corner.Add(corners[i]), bounds.Intersect(within), depth+1); err != nil {
			return err
		}
	}
	return nil
}

func (h *heifFile) gridCorners(grid *heifItem) ([]image.Point, error) {
	f := fields{rest: grid.data}
	_, flags, rows, columns := f.number(1), f.number(1), f.number(1)+1, f.number(1)+1
	width, height := grid.size()
	if size := idSize(flags&1 != 0); f.number(size) != width || f.number(size) != height {
		return nil, errWrongSize
	}
	var corners []image.Point
	for i, part := range grid.parts {
		across, down := h.item(part).size()
		if firstAcross, firstDown := h.item(grid.parts[0]).size(); across != firstAcross || down != firstDown ||
			len(grid.parts) != rows*columns || across*columns < width || down*rows < height {
			return nil, errors.New("its tiles do not cover it")
		}
		corners = append(corners, image.Pt(i%columns*across, i/columns*down))
	}
	return corners, nil
}

func (l *heifLayer) overlayCorners(overlay *heifItem) ([]image.Point, error) {
	f := fields{rest: overlay.data}
	_, flags, rgba := f.number(1), f.number(1), f.bytes(8)
	l.background = []byte{rgba[0], rgba[2], rgba[4]}
	size := idSize(flags&1 != 0)
	f.bytes(2 * size) // its size again
	signed := func() int { return f.number(size) << (64 - 8*size) >> (64 - 8*size) }
	var corners []image.Point
	for range overlay.parts {
		corners = append(corners, image.Pt(signed(), signed()))
	}
	if f.short {
		return nil, errBadBoxes
	}
	return corners, nil
}

// alphaLayer is the alpha of the picture, or else of each of its tiles, or nil.
func (h *heifFile) alphaLayer(colours *heifLayer) (*heifLayer, error) {
	alphas := map[int]int{}
	for _, ref := range h.references {
		if ref.is("auxl") && h.item(ref.from).isAlpha() {
			alphas[ref.to] = ref.from
		}
	}
	if id, ok := alphas[bigEndian(h.primaryID)]; ok {
		return h.layer(id)
	}
	l := &heifLayer{canvas: colours.canvas}
	for _, tile := range colours.tiles {
		id, ok := alphas[tile.id]
		if !ok {
			return nil, nil
		}
		if err := l.place(h, id, tile.bounds.Min, tile.shown, 0); err != nil {
			return nil, err
		}
	}
	if len(l.tiles) == 0 {
		return nil, errBadBoxes
	}
	l.coding = heifColour(l.tiles[0].item, l.tiles[0].item)
	return l, nil
}

// tilePixels gives the size of the largest tile, and of all together.
func (l *heifLayer) tilePixels() (largest, all int64) {
	for _, tile := range l.tiles {
		pixels := int64(tile.bounds.Dx()) * int64(tile.bounds.Dy())
		largest, all = max(largest, pixels), all+pixels
	}
	return largest, all
}

// still is the tile as a file of its own, of a width and a colour that the caller states. Libraries
// differ in what they make of turns, crops, brands and companions, and it has none.
func (t heifTile) still(width int, colour videoColour) []byte {
	const essential = 0x80
	brand, config, version, fullRange := "heic", "hvcC", be32(0), byte(0x80)
	if t.item.kind == "av01" {
		brand, config = "avif", "av1C"
	}
	if colour.limited {
		fullRange = 0
	}
	properties := [][]byte{
		newBox(config, t.item.property(config)),
		newBox("ispe", version, be32(width), be32(t.bounds.Dy())),
		newBox("colr", []byte("nclx"), be16(colour.primaries), be16(colour.transfer), be16(colour.matrix), []byte{fullRange}),
	}
	if t.item.kind == "hvc1" && t.item.chromaFormat() == chromaNone {
		// libheif 1.18 knows a gray picture only by its count of channels.
		depth := 8 + (&fields{rest: t.item.property(config)}).bytes(18)[17]&7
		properties[2] = newBox("pixi", version, []byte{1, depth})
	}
	data := newBox("mdat", slices.Concat([][]byte{t.item.data}, t.item.moreData)...)
	head := func(dataAt int) []byte {
		return append(newBox("ftyp", []byte(brand), version, []byte("mif1"+brand)), newBox("meta", version,
			newBox("hdlr", version, be32(0), []byte("pict"), make([]byte, 13)),
			newBox("pitm", version, be16(1)),
			newBox("iloc", version, be16(0x4400), be16(1), be16(1), be16(0), be16(1), be32(dataAt), be32(len(data)-boxHeader)),
			newBox("iinf", version, be16(1), newBox("infe", be32(2<<24), be16(1), be16(0), []byte(t.item.kind+"\x00"))),
			newBox("iprp", newBox("ipco", properties...), newBox("ipma", version, be32(1), be16(1), []byte{3, essential | 1, 2, 3})),
		)...)
	}
	return append(head(len(head(0))+boxHeader), data...)
}

const boxHeader = 8

func newBox(name string, parts ...[]byte) []byte {
	box := slices.Concat(append([][]byte{be32(0), []byte(name)}, parts...)...)
	binary.BigEndian.PutUint32(box, uint32(len(box)))
	return box
}

func be16(v int) []byte { return binary.BigEndian.AppendUint16(nil, uint16(v)) }
func be32(v int) []byte { return binary.BigEndian.AppendUint32(nil, uint32(v)) }
