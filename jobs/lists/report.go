package lists

import (
	"fmt"
	"regexp"
	"strings"

	"github.com/dustin/go-humanize/english"
)

// warningsOfAKind is how many lines are named for one cause; the rest are counted.
const warningsOfAKind = 5

// Report says how a list was read.
type Report struct {
	// Format is "text", "CSV", "TSV", "JSON", "xlsx", "Parquet", "sitemap", "sitemap index", "RSS" or "Atom".
	Format string `json:"format"`
	// Encoding is empty for UTF-8, and for what is not text.
	Encoding string `json:"encoding,omitempty"`
	// Sheet is the sheet of a workbook, or the list of a JSON object, that was read.
	Sheet string `json:"sheet,omitempty"`
	// Columns says what became of each column, in the list's order.
	Columns []Column `json:"columns"`
	// Count is the number of entries.
	Count int `json:"count"`
	// Warnings tell of each guess, each mended text and each line left out.
	Warnings []string `json:"warnings"`
	// Sitemaps are the addresses that a sitemap index lists. It has no entries of its own.
	Sitemaps []string `json:"sitemaps,omitempty"`
}

// String sums the report up, as in `3 URLs, read as CSV: url from "Image Src"; 2 more columns in meta`.
func (r Report) String() string {
	text := english.Plural(r.Count, "URL", "") + ", read as " + r.Format
	if r.Sheet != "" {
		text += fmt.Sprintf(" (%q)", r.Sheet)
	}
	if r.Encoding != "" {
		text += " in " + r.Encoding
	}
	headers := map[Field][]string{}
	for _, column := range r.Columns {
		headers[column.Field] = append(headers[column.Field], excerpt(column.Header))
	}
	var uses []string
	for _, field := range Fields {
		switch from := headers[field]; {
		case len(from) == 0:
		case field == Meta:
			uses = append(uses, english.Plural(len(from), "column", "")+" in meta")
		case field == Ignore:
			uses = append(uses, english.Plural(len(from), "column", "")+" ignored")
		default:
			uses = append(uses, fmt.Sprintf("%s from %s", field, some(from)))
		}
	}
	if len(r.Columns) < 2 {
		return text
	}
	return text + ": " + strings.Join(uses, "; ")
}

type warningKind struct {
	count int
	last  int // the index in Warnings of the last one kept
}

// warn tells of one line, or with line 0 of the whole list.
func (r *reader) warn(line int, format string, args ...any) {
	kind := r.warned[format]
	if kind == nil {
		kind = &warningKind{}
		r.warned[format] = kind
	}
	if kind.count++; kind.count > warningsOfAKind {
		return
	}
	text := fmt.Sprintf(format, args...)
	if line > 0 {
		text = fmt.Sprintf("line %d: %s", line, text)
	}
	kind.last = len(r.report.Warnings)
	r.report.Warnings = append(r.report.Warnings, text)
}

// warnOnce tells of a habit of the list where it first shows.
func (r *reader) warnOnce(line int, format string, args ...any) {
	if r.warned[format] == nil {
		r.warn(line, format, args...)
	}
}

func (r *reader) finishReport() {
	for _, kind := range r.warned {
		if more := kind.count - warningsOfAKind; more > 0 {
			r.report.Warnings[kind.last] += fmt.Sprintf(" (and %d more like it)", more)
		}
	}
	for _, c := range r.table.columns {
		if c.field != "" && (!c.unnamed || c.used) {
			r.report.Columns = append(r.report.Columns, Column{Field: c.field, Header: c.header})
		}
	}
}

var password = regexp.MustCompile(`//[^/\s]*@`)

// excerpt quotes the start of a line for a message.
func excerpt(line string) string {
	line = trim(line)
	return fmt.Sprintf("%.80q", password.ReplaceAllString(line[:min(len(line), 2000)], "//"))
}

// some joins the first few of a list for a message.
func some(items []string) string {
	const shown = 12
	if len(items) > shown {
		return fmt.Sprintf("%s and %d more", strings.Join(items[:shown], ", "), len(items)-shown)
	}
	return strings.Join(items, ", ")
}
