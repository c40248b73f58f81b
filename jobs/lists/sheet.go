package lists

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strconv"
	"strings"
)

// partStream walks a large part of a workbook.
type partStream struct {
	io.Closer
	in      *limitedReader
	decoder *xml.Decoder
	depth   int
}

func (b *workbook) stream(name string) (*partStream, error) {
	if b.parts[name] == nil {
		return nil, fmt.Errorf("it lacks its part %q", name)
	}
	part, err := b.parts[name].Open()
	if err != nil {
		return nil, err
	}
	in := &limitedReader{part, maxRowBytes, errLongRow}
	return &partStream{Closer: part, in: in, decoder: xml.NewDecoder(in)}, nil
}

// token gives io.EOF only once every element has ended.
func (p *partStream) token() (xml.Token, error) {
	token, err := p.decoder.RawToken()
	switch token.(type) {
	case xml.StartElement:
		p.depth++
	case xml.EndElement:
		p.depth--
	}
	if errors.Is(err, io.EOF) && p.depth > 0 {
		err = io.ErrUnexpectedEOF
	}
	return token, err
}

// find goes to the next element of that name, at any depth.
func (p *partStream) find(name string) (xml.StartElement, error) {
	for {
		p.in.left = maxRowBytes
		token, err := p.token()
		if start, ok := token.(xml.StartElement); err != nil || ok && start.Name.Local == name {
			return start, err
		}
	}
}

// child goes to the next element inside the one at depth. It is not ok at that one's end.
func (p *partStream) child(depth int) (start xml.StartElement, ok bool, err error) {
	for p.depth >= depth && !ok && err == nil {
		var token xml.Token
		token, err = p.token()
		start, ok = token.(xml.StartElement)
	}
	return start, ok, err
}

var escapedChar = regexp.MustCompile(`_x[0-9A-Fa-f]{4}_`)

// text reads the element just begun to its end. Of rich text it takes the runs, without their pronunciation.
func (p *partStream) text() (string, error) {
	var text []byte
	for depth, inText, inPronunciation := p.depth, true, false; p.depth >= depth; {
		token, err := p.token()
		switch token := token.(type) {
		case xml.StartElement:
			if p.depth == depth+1 && inText {
				text = text[:0] // it was only indentation
			}
			inText, inPronunciation = token.Name.Local == "t", inPronunciation || token.Name.Local == "rPh"
		case xml.EndElement:
			inText, inPronunciation = false, inPronunciation && token.Name.Local != "rPh"
		case xml.CharData:
			if inText && !inPronunciation {
				text = append(text, token...)
			}
		}
		if err != nil {
			return "", err
		}
	}
	if !strings.Contains(string(text), "_x") {
		return string(text), nil
	}
	return strings.ReplaceAll(escapedChar.ReplaceAllStringFunc(string(text), func(escape string) string {
		char, _ := strconv.ParseUint(escape[2:6], 16, 16)
		return string(rune(char))
	}), "\r\n", "\n"), nil
}

// sheetRows gives the rows of a sheet that are not empty.
type sheetRows struct {
	*partStream
	book  *workbook
	links map[string]string // by a cell's name, such as B2
	line  int
}

func (b *workbook) openSheet(s sheet) (*sheetRows, error) {
	links, err := b.readLinks(s)
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	part, err := b.stream(s.part)
	if err != nil {
		return nil, damagedWorkbook(err)
	}
	return &sheetRows{partStream: part, book: b, links: links}, nil
}

// readLinks takes a pass of its own, since links come after a sheet's rows.
func (b *workbook) readLinks(s sheet) (map[string]string, error) {
	relations, err := b.relations(s.part)
	targets := map[string]string{}
	for _, related := range relations {
		if strings.HasSuffix(related.Type, "/hyperlink") {
			targets[related.ID] = related.Target
		}
	}
	if err != nil || len(targets) == 0 {
		return nil, err
	}
	part, err := b.stream(s.part)
	if err != nil {
		return nil, err
	}
	defer part.Close()
	links := map[string]string{}
	for len(links) < 1<<20 {
		link, err := part.find("hyperlink")
		if err != nil {
			return links, ignoreEOF(err)
		}
		name, _, _ := strings.Cut(attrOf(link.Attr, "ref"), ":")
		links[name] = targets[attrOf(link.Attr, "id")]
	}
	return links, nil
}

func (s *sheetRows) head() (rows []row, err error) {
	for size := 0; len(rows) < rowsAboveHeader+sampleRows && size < sampleBytes; {
		next, err := s.next()
		if err != nil {
			return rows, ignoreEOF(err)
		}
		rows, size = append(rows, next), size+next.size()
	}
	return rows, nil
}

// next gives io.EOF after the last row.
func (s *sheetRows) next() (row, error) {
	for {
		next, err := s.readRow()
		if err != nil && !errors.Is(err, io.EOF) {
			return next, damagedWorkbook(err)
		}
		if err != nil || len(next.cells) > 0 {
			return next, err
		}
	}
}

func (s *sheetRows) readRow() (row, error) {
	start, err := s.find("row")
	if err != nil {
		return row{}, err
	}
	number, _ := strconv.ParseInt(attrOf(start.Attr, "r"), 10, 32)
	s.line = max(s.line+1, int(number))
	next := row{line: s.line}
	for depth, column, size := s.depth, -1, 0; ; {
		start, ok, err := s.child(depth)
		if !ok {
			return next, err
		}
		if start.Name.Local != "c" {
			continue
		}
		c, err := s.readCell(start)
		if column = max(column+1, columnOf(attrOf(start.Attr, "r"))); err == nil && column >= maxColumns {
			err = fmt.Errorf("row %d has over %d columns", s.line, maxColumns)
		}
		if size += len(c.text); size > maxRowBytes {
			err = errLongRow
		}
		if err != nil {
			return next, err
		}
		if c.column = column; trim(c.text) != "" || c.link != "" {
			next.cells = append(next.cells, c)
		}
	}
}

// columnOf gives 0 for A1 and 27 for AB1, and -1 for a cell with no name.
func columnOf(name string) int {
	column := 0
	for _, letter := range name {
		if letter < 'A' || letter > 'Z' || column > maxColumns {
			break
		}
		column = column*26 + int(letter-'A') + 1
	}
	return column - 1
}

func (s *sheetRows) readCell(start xml.StartElement) (cell, error) {
	var value, formula string
	for depth := s.depth; ; {
		inner, ok, err := s.child(depth)
		if ok && inner.Name.Local == "f" {
			formula, err = s.text()
		} else if ok && slices.Contains([]string{"v", "is"}, inner.Name.Local) {
			value, err = s.text()
		}
		if err != nil {
			return cell{}, err
		}
		if !ok {
			break
		}
	}

	c := cell{text: value, link: s.links[attrOf(start.Attr, "r")]}
	// Any other formula that has a URL in it has only a part, as CONCATENATE does.
	if upper := strings.ToUpper(formula); strings.Contains(upper, "HYPERLINK(") || strings.Contains(upper, "IMAGE(") {
		if urls := urlsIn("=" + formula); len(urls) > 0 {
			c.link = urls[0]
		}
	}
	var err error
	switch kind := attrOf(start.Attr, "t"); {
	case value == "":
	case kind == "s":
		index, _ := strconv.Atoi(value)
		c.text, err = s.book.sharedString(index)
	case kind == "b":
		c.text = strconv.FormatBool(value == "1")
	case kind == "e":
		c.text = "" // such as #VALUE!, which is what a cell that shows a picture holds
	case cmp.Or(kind, "n") == "n":
		style, _ := strconv.Atoi(attrOf(start.Attr, "s"))
		c.text = s.book.formatNumber(value, style)
	}
	return c, err
}
