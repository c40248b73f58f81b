package lists

import (
	"archive/zip"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"path"
	"slices"
	"strings"
)

// workbook is an .xlsx file: a zip of XML parts. It is read here, and not with a
// spreadsheet library, because those give formulas and links only for a sheet
// that is whole in memory, and =IMAGE("...") has its URL nowhere else.
type workbook struct {
	parts   map[string]*zip.File
	sheets  []sheet
	formats []numberFormat // by a cell's style
	in1904  bool           // its dates count from that year

	// The strings that cells refer to by number, end to end.
	shared     scratch
	sharedEnds []uint32
}

type sheet struct {
	Name  string `xml:"name,attr"`
	State string `xml:"state,attr"`
	ID    string `xml:"id,attr"`
	part  string
}

type relation struct {
	ID     string `xml:"Id,attr"`
	Type   string `xml:"Type,attr"`
	Target string `xml:"Target,attr"`
}

func (r *reader) readWorkbook(file io.ReaderAt, size int64) error {
	r.report.Format = "xlsx"
	archive, err := zip.NewReader(file, size)
	if err != nil && !errors.Is(err, zip.ErrInsecurePath) {
		return damagedWorkbook(err)
	}
	// The sizes can be believed, since archive/zip fails a part that is longer than it says.
	limit, tooLarge := r.expansionLimit(size)
	book, left := &workbook{parts: map[string]*zip.File{}}, uint64(limit)
	defer book.shared.Close()
	for _, part := range archive.File {
		name := strings.ToLower(strings.TrimPrefix(strings.ReplaceAll(part.Name, `\`, "/"), "/"))
		if part.UncompressedSize64 > left {
			return tooLarge
		}
		book.parts[name], left = part, left-part.UncompressedSize64
	}
	if book.parts["xl/workbook.xml"] == nil {
		return errors.New("this is a zip file, or a workbook of another kind; unpack it, or save it as .xlsx or CSV")
	}
	if err := book.open(); err != nil {
		return damagedWorkbook(err)
	}
	chosen, err := r.chooseSheet(book)
	if err != nil {
		return err
	}
	r.report.Sheet = chosen.Name
	return r.readSheet(book, chosen, limit, tooLarge)
}

func damagedWorkbook(err error) error {
	return fmt.Errorf("the workbook is damaged or cut short: %w", err)
}

func (b *workbook) open() error {
	var index struct {
		Sheets     []sheet `xml:"sheets>sheet"`
		Properties struct {
			In1904 bool `xml:"date1904,attr"`
		} `xml:"workbookPr"`
	}
	if err := b.decode("xl/workbook.xml", &index); err != nil {
		return err
	}
	b.sheets, b.in1904 = index.Sheets, index.Properties.In1904
	relations, err := b.relations("xl/workbook.xml")
	if err != nil {
		return err
	}
	parts := map[string]string{} // by id, and by kind
	for _, related := range relations {
		part, absolute := strings.CutPrefix(strings.ToLower(related.Target), "/")
		if !absolute {
			part = path.Join("xl", part)
		}
		parts[related.ID], parts[path.Base(related.Type)] = part, part
	}
	for i := range b.sheets {
		b.sheets[i].part = parts[b.sheets[i].ID]
	}
	if err := b.readFormats(parts["styles"]); err != nil {
		return err
	}
	return b.readSharedStrings(parts["sharedStrings"])
}

// decode reads a small part whole. One that is not there leaves into as it is.
func (b *workbook) decode(name string, into any) error {
	if b.parts[name] == nil {
		return nil
	}
	part, err := b.parts[name].Open()
	if err != nil {
		return err
	}
	defer part.Close()
	return xml.NewDecoder(&limitedReader{part, maxRowBytes, fmt.Errorf("%s is over %s", name, byteSize(maxRowBytes))}).Decode(into)
}

func (b *workbook) relations(part string) ([]relation, error) {
	var list struct {
		Relations []relation `xml:"Relationship"`
	}
	err := b.decode(path.Join(path.Dir(part), "_rels", path.Base(part)+".rels"), &list)
	return list.Relations, err
}

func (b *workbook) readSharedStrings(name string) error {
	if b.parts[name] == nil {
		return nil
	}
	part, err := b.stream(name)
	if err != nil {
		return err
	}
	defer part.Close()
	for end := uint32(0); ; {
		if _, err := part.find("si"); err != nil {
			return ignoreEOF(err)
		}
		text, err := part.text()
		if err == nil {
			_, err = io.WriteString(&b.shared, text)
		}
		if err != nil {
			return err
		}
		end += uint32(len(text))
		b.sharedEnds = append(b.sharedEnds, end)
	}
}

func (b *workbook) sharedString(index int) (string, error) {
	if index < 0 || index >= len(b.sharedEnds) {
		return "", fmt.Errorf("it has no string %d", index)
	}
	var start uint32
	if index > 0 {
		start = b.sharedEnds[index-1]
	}
	text := make([]byte, b.sharedEnds[index]-start)
	_, err := b.shared.ReadAt(text, int64(start))
	return string(text), ignoreEOF(err)
}

func ignoreEOF(err error) error {
	if errors.Is(err, io.EOF) {
		return nil
	}
	return err
}

// chooseSheet takes the sheet that the caller named, or else the first that shows pictures.
func (r *reader) chooseSheet(b *workbook) (sheet, error) {
	const mostSheets = 100
	var names []string
	var withPictures, withURLs, visible []sheet
	for _, s := range b.sheets {
		if strings.EqualFold(s.Name, r.opts.Sheet) {
			return s, nil
		}
		names = append(names, excerpt(s.Name))
		if r.opts.Sheet != "" || strings.Contains(strings.ToLower(s.State), "hidden") || len(visible) == mostSheets {
			continue
		}
		if visible = append(visible, s); len(b.sheets) == 1 {
			break
		}
		rows, err := b.openSheet(s)
		if err != nil {
			return s, err
		}
		head, err := rows.head()
		rows.Close()
		switch {
		case err != nil:
			return s, err
		case slices.ContainsFunc(head, row.hasPicture):
			withPictures = append(withPictures, s)
		case slices.ContainsFunc(head, func(r row) bool { return slices.ContainsFunc(r.cells, hasURLs) }):
			withURLs = append(withURLs, s)
		}
	}
	if r.opts.Sheet != "" {
		return sheet{}, fmt.Errorf("there is no sheet %q; the sheets are %s", r.opts.Sheet, some(names))
	}
	likely := slices.Concat(withPictures, withURLs)
	if len(visible) == 0 {
		return sheet{}, ErrEmpty
	} else if len(likely) == 0 {
		return visible[0], nil
	}
	for _, other := range likely[1:] {
		r.warn(0, "the sheet %s has URLs too, but only %s is read; --sheet names another", excerpt(other.Name), excerpt(likely[0].Name))
	}
	return likely[0], nil
}

// readSheet holds the cells' text to the limit too, since many cells can share one long string.
func (r *reader) readSheet(b *workbook, s sheet, limit int64, tooLarge error) error {
	rows, err := b.openSheet(s)
	if err != nil {
		return err
	}
	defer rows.Close()
	head, err := rows.head()
	if err != nil {
		return err
	}
	var header row
	if at, score := r.findHeader(head, false); score > 0 {
		header, head = head[at], head[at+1:]
		r.table.setHeader(header)
	} else {
		r.table.headless = true
		first := slices.IndexFunc(head, func(r row) bool { return slices.ContainsFunc(r.cells, hasURLs) })
		for ; first > 0; first, head = first-1, head[1:] {
			r.warn(head[0].line, "%s is left out as a title", excerpt(head[0].cells[0].text))
		}
	}
	for {
		var next row
		if len(head) > 0 {
			next, head = head[0], head[1:]
		} else if next, err = rows.next(); err != nil {
			return ignoreEOF(err)
		}
		if limit -= int64(next.size()); limit < 0 {
			return tooLarge
		}
		if err := r.table.addBelow(header, next); err != nil {
			return err
		}
	}
}
