package lists

import (
	"cmp"
	"encoding/hex"
	"encoding/json"
	"fmt"
	"slices"
	"strconv"
	"strings"

	"golang.org/x/text/unicode/norm"
)

const (
	// The sample is the rows that decide what each column is.
	sampleRows  = 1000
	sampleBytes = 8 << 20

	maxColumns = 16384 // as a spreadsheet's
)

// table turns the rows of any form into entries.
type table struct {
	*reader
	columns  []*column
	byHeader map[string]int
	headless bool

	sample     []row
	sampleSize int
	planned    bool
	ownOutput  bool // it is picdock's results or events

	handle     *column // names the product that a row belongs to
	lastHandle string
	product    Entry

	sawURL  bool
	example string // of what the list holds instead
}

func newTable(r *reader) *table { return &table{reader: r, byHeader: map[string]int{}} }

// addColumn appends a column, under a header of its own if it has none or shares one.
func (t *table) addColumn(header string) int {
	header = firstRunes(t.clean(0, header), longestLabel-len(" (16384)"))
	c := &column{heading: parseHeading(header), header: header, unnamed: header == ""}
	if c.unnamed {
		c.header = fmt.Sprintf("column %d", len(t.columns)+1)
	}
	if _, taken := t.byHeader[c.header]; taken {
		c.header = fmt.Sprintf("%s (%d)", c.header, len(t.columns)+1)
	}
	t.byHeader[c.header] = len(t.columns)
	t.columns = append(t.columns, c)
	return len(t.columns) - 1
}

// setURLColumn starts the table of a form that has no doubt about its URLs, as column 0.
func (t *table) setURLColumn() {
	t.columns[t.addColumn("url")].field = URL
	t.opts.Columns = slices.DeleteFunc(slices.Clone(t.opts.Columns), func(c Column) bool { return c.Field == URL })
}

// add takes the next row, which it may keep.
func (t *table) add(r row) error {
	if t.planned {
		return t.emit(r)
	}
	t.sample, t.sampleSize = append(t.sample, r), t.sampleSize+r.size()
	if len(t.sample) < sampleRows && t.sampleSize < sampleBytes {
		return nil
	}
	return t.emitSample()
}

func (t *table) emitSample() error {
	for _, r := range t.sample {
		for _, c := range r.cells {
			t.columnAt(c.column).observe(c)
		}
	}
	t.plan()
	// Only in JSON can a column turn up later.
	if t.report.Format != "JSON" || !t.has(URL) {
		if err := t.checkChoices(); err != nil {
			return err
		}
	}
	for _, r := range t.sample {
		if err := t.emit(r); err != nil {
			return err
		}
	}
	t.sample = nil
	return nil
}

func (t *table) columnAt(index int) *column {
	for len(t.columns) <= index {
		t.addColumn("")
	}
	return t.columns[index]
}

func (t *table) finish() error {
	if !t.planned && len(t.sample) > 0 {
		if err := t.emitSample(); err != nil {
			return err
		}
	}
	switch {
	case t.sawURL:
		return t.checkChoices()
	case t.example == "":
		return ErrEmpty
	case pictureExtensions[extension(t.example)]:
		return fmt.Errorf("%w, only names such as %s; a URL starts with https://, and picdock upload sends files", ErrEmpty, excerpt(t.example))
	case len(t.columns) > 1 && !t.headless && t.report.Format != "text":
		return fmt.Errorf("%w, only text such as %s, under %s", ErrEmpty, excerpt(t.example), headers(t.columns))
	}
	return fmt.Errorf("%w, only text such as %s", ErrEmpty, excerpt(t.example))
}

// emit yields an entry for each URL of a row.
func (t *table) emit(r row) error {
	entry := Entry{Line: r.line}
	for key, value := range r.meta {
		t.setMeta(&entry, firstRunes(t.clean(r.line, key), longestLabel), value)
	}
	var urls []string
	var handle string
	line := r.line
	for _, cell := range r.cells {
		c := t.columnAt(cell.column)
		if c.field == "" {
			t.planLateColumn(c, cell.column, cell)
		} else if c.field == Meta && c.filled == 0 {
			t.warnOfLatePictures(r.line, c, cell)
		}
		if c.used = true; c == t.handle {
			handle = norm.NFC.String(trim(cell.text))
		}
		switch c.field {
		case URL:
			urls = t.addURLs(urls, &entry, c, cell)
		case Line:
			if number, err := strconv.ParseInt(trim(cell.text), 10, 32); err == nil && number > 0 {
				line = int(number)
			}
		default:
			t.set(&entry, c, cell)
		}
	}
	t.mend(&entry)
	t.inherit(&entry, handle)
	if !t.sawURL {
		t.noteExample(r)
	}
	if len(urls) == 0 && len(r.cells) > 0 {
		t.warn(r.line, "the row has no URL, and is left out")
	}
	if len(urls) > 1 && entry.Checksum != "" {
		t.warn(r.line, "the row has one checksum for several URLs, so it is not checked")
		entry.Checksum = ""
	}
	entry.Line = line
	for _, entry.URL = range urls {
		t.report.Count++
		if err := t.yield(entry); err != nil {
			return err
		}
	}
	return nil
}

// noteExample keeps a cell to show if the list has no URL, a file's name for choice.
func (t *table) noteExample(r row) {
	for _, cell := range r.cells {
		if text := cell.String(); t.example == "" || !pictureExtensions[extension(t.example)] && pictureExtensions[extension(text)] {
			t.example = text
		}
	}
}

func (t *table) addURLs(urls []string, entry *Entry, c *column, cell cell) []string {
	found := cell.urls()
	text := trim(cell.text)
	switch {
	case len(found) > 0:
		if t.sawURL = true; text != "" && !isURL(text) && text != found[0] {
			t.warnOnce(entry.Line, "the URL is taken out of %s, here and wherever it is wrapped", excerpt(text))
		}
	case isComment(text):
	case c.key != "url" && !addressLike.MatchString(cell.String()) && !pictureExtensions[extension(cell.String())]:
		t.setMeta(entry, c.header, cell.String()) // such as "none"
	case cell.list != nil:
		found = cell.list
	default:
		found = []string{text}
	}
	earlier := urls[:min(len(urls), 100)] // a row may name its main picture again in another column
	for _, url := range found {
		if url = strings.ToValidUTF8(trim(url), "\uFFFD"); strings.HasPrefix(url, "//") && isURL(url) {
			t.warnOnce(entry.Line, "URLs that start with // are fetched with https")
			url = "https:" + url
		}
		t.sawURL = t.sawURL || bareHost.MatchString(url)
		if url != "" && !slices.Contains(earlier, url) {
			urls = append(urls, url)
		}
	}
	return urls
}

func (t *table) set(e *Entry, c *column, cell cell) {
	key := c.header
	if t.ownOutput {
		key, cell.text = strings.TrimPrefix(unmarked(key), takenPrefix), unmarked(cell.text)
	}
	text := func() string { return t.clean(e.Line, cell.String()) }
	switch c.field {
	case Name:
		e.Name = cmp.Or(e.Name, text())
	case Introduction:
		if c.key == "bodyhtml" {
			cell.text = PlainText(cell.text)
		}
		e.Introduction = cmp.Or(e.Introduction, text())
	case Category:
		e.Category = cmp.Or(e.Category, text())
	case Tags:
		t.addTags(e, cell.list)
		t.addTags(e, splitTags(cell.text))
	case ExternalID:
		e.ExternalID = cmp.Or(e.ExternalID, text())
	case Creator:
		e.Creator = cmp.Or(e.Creator, text())
	case License:
		e.License = cmp.Or(e.License, text())
	case SourcePage:
		cell.text = cmp.Or(cell.link, cell.text)
		e.SourcePage = cmp.Or(e.SourcePage, text())
	case Checksum:
		if e.Checksum = parseChecksum(cell.String()); e.Checksum == "" {
			t.warn(e.Line, "%s is not an MD5, SHA-1 or SHA-256 in hex, so it is not checked", excerpt(cell.String()))
			t.setMeta(e, c.header, cell.String())
		}
	case Meta:
		if len(cell.list) > 1 {
			encoded, _ := json.Marshal(cell.list) // strings always encode
			cell.text, cell.list = string(encoded), nil
		}
		t.setMeta(e, key, cell.String())
	}
}

func (t *table) setMeta(e *Entry, key, value string) {
	if value = t.clean(e.Line, value); key == "" || value == "" {
		return
	}
	if e.Meta == nil {
		e.Meta = map[string]string{}
	}
	e.Meta[key] = value
}

// inherit describes a product's further pictures as its first row does.
func (t *table) inherit(e *Entry, handle string) {
	if handle == "" || handle != t.lastHandle {
		t.lastHandle, t.product = handle, *e
		return
	}
	e.Name = cmp.Or(e.Name, t.product.Name)
	e.Introduction = cmp.Or(e.Introduction, t.product.Introduction)
	e.Category = cmp.Or(e.Category, t.product.Category)
	if e.Tags == nil {
		e.Tags = t.product.Tags
	}
}

var hashByLength = map[int]string{32: "md5", 40: "sha1", 64: "sha256"}

// parseChecksum takes hex with or without its hash's name, and gives "" for anything else.
func parseChecksum(text string) string {
	name, sum, named := strings.Cut(strings.ToLower(trim(text)), ":")
	if !named {
		name, sum = hashByLength[len(name)], name
	}
	if _, err := hex.DecodeString(sum); err != nil || name == "" || hashByLength[len(sum)] != name {
		return ""
	}
	return name + ":" + sum
}
