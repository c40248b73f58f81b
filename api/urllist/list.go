// Package urllist reads lists of picture URLs as people save them: plain text,
// CSV, TSV, JSON or JSON Lines, in the encodings that editors and spreadsheets write.
package urllist

import (
	"cmp"
	"errors"
	"fmt"
	"io"
	"regexp"
	"slices"
	"strings"
	"unicode"

	"golang.org/x/text/unicode/norm"
)

const maxBytes = 256 << 20

// Entry is one picture, shaped as an entry of a batch's urlList.
type Entry struct {
	URL          string   `json:"url"`
	Name         string   `json:"name,omitempty"`
	Introduction string   `json:"introduction,omitempty"`
	Category     string   `json:"category,omitempty"`
	Tags         []string `json:"tags,omitempty"`
}

// Options settle what a list cannot say for itself.
type Options struct {
	// Encoding is a name such as "windows-1251". Empty means detect it.
	Encoding string
	// URLColumn is the column or key that holds the URL. Empty means "url".
	URLColumn string
}

// List is what a file holds.
type List struct {
	Entries []Entry
	// Warnings tell of each guess and each line left out.
	Warnings []string
}

// Read finds the form of a list by its content. A URL is passed on as it is
// written, good or bad, for the server to judge. What could be read in two ways
// is an error that names the line.
func Read(r io.Reader, opts Options) (List, error) {
	data, err := io.ReadAll(io.LimitReader(r, maxBytes+1))
	if err != nil {
		return List{}, err
	}
	if len(data) > maxBytes {
		return List{}, fmt.Errorf("the list is over the limit of %d MiB", maxBytes>>20)
	}
	p := parser{urlColumn: columnName(cmp.Or(opts.URLColumn, "url"))}
	text, err := p.decode(data, opts.Encoding)
	if err != nil {
		return List{}, err
	}

	if start, ok := findJSON(text); ok {
		err = p.readJSON(text, start)
	} else if head, ok := p.findHeader(text); ok {
		err = p.readTable(text, head)
	} else {
		err = p.readLines(text, 0)
	}
	if err == nil && len(p.Entries) == 0 {
		err = errors.New("there are no URLs in it")
	}
	if err != nil {
		return List{}, err
	}
	return p.List, nil
}

type parser struct {
	List
	urlColumn string
}

func (p *parser) warn(line int, format string, args ...any) {
	p.Warnings = append(p.Warnings, lineError(line, format, args...).Error())
}

func lineError(line int, format string, args ...any) error {
	return fmt.Errorf("line %d: %s", line, fmt.Sprintf(format, args...))
}

func (p *parser) isColumn(name string) bool {
	return name == p.urlColumn || name == "name" || name == "introduction" || name == "category" || name == "tags"
}

func (p *parser) set(entry *Entry, column, value string) {
	switch column {
	case p.urlColumn:
		entry.URL = trim(value)
	case "name":
		entry.Name = cleanText(value)
	case "introduction":
		entry.Introduction = cleanText(value)
	case "category":
		entry.Category = cleanText(value)
	case "tags":
		entry.addTags(splitTags(trim(value)))
	}
}

func (e *Entry) addTags(tags []string) {
	// A list far past the server's limit of 50 is left for it to refuse.
	const longestChecked = 1000
	for _, tag := range tags {
		if tag = cleanText(tag); tag != "" && (len(e.Tags) > longestChecked || !slices.Contains(e.Tags, tag)) {
			e.Tags = append(e.Tags, tag)
		}
	}
}

// splitTags also takes ["a", "b"], which is how scripts write a list in a cell.
func splitTags(cell string) []string {
	bracketed := strings.HasPrefix(cell, "[") && strings.HasSuffix(cell, "]") && strings.Count(cell, "[") == 1
	if bracketed {
		cell = cell[1 : len(cell)-1]
	}
	tags := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(",;|\n，；、", r) })
	for i := range tags {
		if bracketed {
			tags[i] = strings.Trim(tags[i], `"' `)
		}
	}
	return tags
}

func columnName(cell string) string { return strings.ToLower(trim(cell)) }

func cleanText(text string) string { return norm.NFC.String(trim(text)) }

func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200B' })
}

func isComment(line string) bool { return strings.HasPrefix(trim(line), "#") }

var (
	webAddress = regexp.MustCompile(`^(?i)https?://`)
	password   = regexp.MustCompile(`//[^/\s]*@`)
)

// excerpt quotes the start of a line for a message.
func excerpt(line string) string {
	return fmt.Sprintf("%.80q", password.ReplaceAllString(trim(line), "//"))
}

// lineAt gives the number of the line that holds text[offset].
func lineAt(text string, offset int) int { return 1 + strings.Count(text[:offset], "\n") }
