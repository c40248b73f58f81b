package imaging

import (
	"errors"
	"iter"
	"slices"
)

// maxMetaBytes bounds the tables read from a HEIF file. A 200-megapixel grid needs 50 KB.
const maxMetaBytes = 1 << 20

// maxProperties is the most that one entry of the tables can give an item.
const maxProperties = 255

var errBadBoxes = errors.New("its boxes are malformed")

// fields reads big-endian numbers. Past the end it gives zeros, and remembers that.
type fields struct {
	rest  []byte
	short bool
}

func (f *fields) bytes(n int) []byte {
	if n > len(f.rest) {
		f.rest, f.short = nil, true
		return make([]byte, n)
	}
	taken := f.rest[:n]
	f.rest = f.rest[n:]
	return taken
}

// number reads n bytes. One too large to be an offset in any file comes out as 1 << 48.
func (f *fields) number(n int) int { return bigEndian(f.bytes(n)) }

func bigEndian(data []byte) (value int) {
	for _, b := range data {
		value = min(value<<8|int(b), 1<<48)
	}
	return value
}

// version reads the version and flags that most boxes begin with.
func (f *fields) version() (version, flags int) { return f.number(1), f.number(3) }

// idSize is the size of an item's id, which doubles from some version of a box on.
func idSize(wide bool) int {
	if wide {
		return 4
	}
	return 2
}

// box is a box of the ISO media container. Both slices lie in the file.
type box struct{ name, body []byte }

func (b box) is(name string) bool { return string(b.name) == name }

// boxes yields each box. The body of one that is cut short is as much as there is.
func boxes(data []byte) iter.Seq[box] {
	return func(yield func(box) bool) {
		for f := (fields{rest: data}); len(f.rest) >= 8; {
			size, name, header := f.number(4), f.bytes(4), 8
			switch size {
			case 0:
				size = header + len(f.rest)
			case 1:
				size, header = f.number(8), 16
			}
			if size < header || !yield(box{name, f.bytes(min(size-header, len(f.rest)))}) {
				return
			}
		}
	}
}

func findBox(data []byte, name string) box {
	for b := range boxes(data) {
		if b.is(name) {
			return b
		}
	}
	return box{}
}

type heifItem struct {
	kind       string
	properties []box
	data       []byte   // the first extent
	moreData   [][]byte // the others
	parts      []int    // the pictures that a grid or the like is made of
}

func (i *heifItem) property(name string) []byte {
	if at := slices.IndexFunc(i.properties, func(p box) bool { return p.is(name) }); at >= 0 {
		return i.properties[at].body
	}
	return nil
}

func (i *heifItem) size() (width, height int) {
	f := fields{rest: i.property("ispe")}
	f.version()
	return f.number(4), f.number(4)
}

func (i *heifItem) isAlpha() bool {
	kind := i.property("auxC")
	return has(kind, 4, "urn:mpeg:hevc:2015:auxid:1\x00") || has(kind, 4, "urn:mpeg:mpegB:cicp:systems:auxiliary:alpha")
}

// heifReference says that one item is the alpha, the EXIF or the like of another.
type heifReference struct {
	box
	from, to int
}

// heifFile is the tables of a HEIC or AVIF file. They point into it.
type heifFile struct {
	file       []byte
	primaryID  []byte
	items      map[int]*heifItem
	references []heifReference
	incomplete bool // an item's data lies past the end of the file
}

func readHEIF(file []byte) (*heifFile, error) {
	meta := findBox(file, "meta").body
	if len(meta) < 4 || findBox(meta[4:], "pitm").body == nil {
		return readHEIFTrack(file)
	}
	meta = meta[4:]
	inline := findBox(meta, "idat").body
	if len(meta)-len(inline)-len(findBox(findBox(meta, "iprp").body, "ipco").body) > maxMetaBytes {
		return nil, errBadBoxes
	}
	h := &heifFile{file: file, items: map[int]*heifItem{}}
	primary := fields{rest: findBox(meta, "pitm").body}
	version, _ := primary.version()
	h.primaryID = primary.bytes(idSize(version > 0))
	h.readKinds(findBox(meta, "iinf").body)
	h.readReferences(findBox(meta, "iref").body)
	if primary.short || !h.readProperties(findBox(meta, "iprp").body) || !h.readLocations(findBox(meta, "iloc").body, inline) {
		return nil, errBadBoxes
	}
	return h, nil
}

func (h *heifFile) item(id int) *heifItem {
	if h.items[id] == nil {
		h.items[id] = new(heifItem)
	}
	return h.items[id]
}

func (h *heifFile) primary() *heifItem { return h.item(bigEndian(h.primaryID)) }

func (h *heifFile) readKinds(iinf []byte) {
	list := fields{rest: iinf}
	version, _ := list.version()
	list.bytes(idSize(version > 0)) // the count
	for entry := range boxes(list.rest) {
		f := fields{rest: entry.body}
		version, _ := f.version()
		item := h.item(f.number(idSize(version > 2)))
		f.bytes(2) // protection
		item.kind = string(f.bytes(4))
	}
}

func (h *heifFile) readReferences(iref []byte) {
	list := fields{rest: iref}
	version, _ := list.version()
	for entry := range boxes(list.rest) {
		f := fields{rest: entry.body}
		from := f.number(idSize(version > 0))
		for count := f.number(2); count > 0 && !f.short; count-- {
			to := f.number(idSize(version > 0))
			if h.references = append(h.references, heifReference{entry, from, to}); entry.is("dimg") {
				h.item(from).parts = append(h.item(from).parts, to)
			}
		}
	}
}

func (h *heifFile) readProperties(iprp []byte) bool {
	const maxIndex = 1<<15 - 1
	var all []box
	for property := range boxes(findBox(iprp, "ipco").body) {
		if all = append(all, property); len(all) > maxIndex {
			return false
		}
	}
	for table := range boxes(iprp) {
		if !table.is("ipma") {
			continue
		}
		f := fields{rest: table.body}
		version, flags := f.version()
		for count := f.number(4); count > 0 && !f.short; count-- {
			item := h.item(f.number(idSize(version > 0)))
			for range f.number(1) {
				link := f.bytes(1 + flags&1)
				// The top bit marks the property as essential, and index 0 stands for none.
				if index := bigEndian(link) &^ (1 << (8*len(link) - 1)); index > 0 && index <= len(all) {
					item.properties = append(item.properties, all[index-1])
				}
			}
			if len(item.properties) > maxProperties { // which only an item listed twice can reach
				return false
			}
		}
		if f.short {
			return false
		}
	}
	return true
}

func (h *heifFile) readLocations(iloc, inline []byte) bool {
	f := fields{rest: iloc}
	version, _ := f.version()
	sizes := f.number(2)
	offsetSize, lengthSize, baseSize, indexSize := sizes>>12, sizes>>8&15, sizes>>4&15, sizes&15
	if version == 0 {
		indexSize = 0
	}
	for count := f.number(idSize(version > 1)); count > 0 && !f.short; count-- {
		item, within := h.item(f.number(idSize(version > 1))), h.file
		if version > 0 && f.number(2)&15 == 1 {
			within = inline
		}
		f.bytes(2) // the data reference
		base, extents := f.number(baseSize), f.number(2)
		if extents > 1 && lengthSize == 0 {
			return false
		}
		item.moreData = nil
		for i, total := 0, 0; i < extents && !f.short; i++ {
			f.bytes(indexSize)
			start, length := base+f.number(offsetSize), f.number(lengthSize)
			switch total += length; {
			case start+length > len(within) || total > len(within):
				h.incomplete = true
			case i == 0:
				item.data = within[start:][:length]
			default:
				item.moreData = append(item.moreData, within[start:][:length])
			}
		}
	}
	return !f.short
}
