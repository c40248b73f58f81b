package urllist

import (
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"regexp"
	"strings"
)

var (
	jsonStart = regexp.MustCompile(`^\s*(\{\s*(["'}]|$)|\[\s*([{"'\]]|$))`)

	// No JSON string spans lines, so these cannot be inside one.
	jsonComment = regexp.MustCompile(`(?m)^[ \t]*(#|//).*$`)
)

// findJSON gives the offset at which JSON starts, below any comments or title.
func findJSON(text string) (int, bool) {
	offset := 0
	for line := range strings.Lines(text) {
		if jsonStart.MatchString(line) {
			return offset, true
		}
		if strings.Contains(line, "://") && !jsonComment.MatchString(line) {
			break
		}
		offset += len(line)
	}
	return 0, false
}

// jsonReader walks JSON token by token, which keeps the line of each entry and
// a key that is given twice.
type jsonReader struct {
	*parser
	decoder *json.Decoder
	text    string

	line, counted int // the line number at offset counted
}

// readJSON takes any run of values: one array, JSON Lines, or several of either.
func (p *parser) readJSON(text string, start int) error {
	r := jsonReader{parser: p, line: lineAt(text, start), text: jsonComment.ReplaceAllString(text[start:], "")}
	r.decoder = json.NewDecoder(strings.NewReader(r.text))
	r.decoder.UseNumber()
	for {
		token, err := r.decoder.Token()
		if errors.Is(err, io.EOF) {
			return nil
		}
		if err == nil {
			err = r.value(token, 0)
		}
		if errors.Is(err, io.EOF) || errors.Is(err, io.ErrUnexpectedEOF) {
			return lineError(r.currentLine(), "the JSON is cut short")
		}
		if syntax, ok := errors.AsType[*json.SyntaxError](err); ok {
			return lineError(r.currentLine(), "this is not valid JSON: %s", syntax)
		}
		if err != nil {
			return err
		}
	}
}

func (r *jsonReader) currentLine() int {
	offset := int(r.decoder.InputOffset())
	r.line += strings.Count(r.text[r.counted:offset], "\n")
	r.counted = offset
	return r.line
}

// value reads the URL, entry or list that starts with token.
func (r *jsonReader) value(token json.Token, depth int) error {
	if url, ok := token.(string); ok {
		if url = trim(url); url != "" {
			r.Entries = append(r.Entries, Entry{URL: url})
		}
		return nil
	}
	switch {
	case token == nil:
		return nil
	case token == json.Delim('{'):
		return r.object(depth)
	case token == json.Delim('[') && depth == 0:
		return r.array()
	}
	return lineError(r.currentLine(), "an entry should be a URL, or an object with %q", r.urlColumn)
}

func (r *jsonReader) array() error {
	for {
		token, err := r.decoder.Token()
		if err != nil || token == json.Delim(']') {
			return err
		}
		if err := r.value(token, 1); err != nil {
			return err
		}
	}
}

// object reads an entry or, at the top, a wrapper such as {"urlList": [...]}.
func (r *jsonReader) object(depth int) error {
	line := r.currentLine()
	var entry Entry
	var lists []jsonReader
	seen := map[string]bool{}
	for {
		token, err := r.decoder.Token()
		if err != nil {
			return err
		}
		key, ok := token.(string)
		if !ok {
			break
		}
		keyLine := r.currentLine()
		var raw json.RawMessage
		if err := r.decoder.Decode(&raw); err != nil {
			return err
		}
		switch column := columnName(key); {
		case r.isColumn(column) && seen[column]:
			return lineError(keyLine, "%q is given twice", column)
		case r.isColumn(column):
			seen[column] = true
			if err := r.setJSON(&entry, column, raw); err != nil {
				return lineError(keyLine, "%s", err)
			}
		case depth == 0 && raw[0] == '[' && strings.Contains(string(raw), ":"):
			lists = append(lists, jsonReader{parser: r.parser, line: keyLine, text: string(raw)})
		}
	}

	switch {
	case entry.URL != "":
		r.Entries = append(r.Entries, entry)
	case seen[r.urlColumn]:
		r.warn(line, "the entry has no URL, and is left out")
	case len(lists) == 1:
		return lists[0].wrappedList(seen)
	case len(lists) > 1:
		return lineError(line, "the object holds %d lists; keep only the one with the pictures", len(lists))
	default:
		return lineError(line, "the object has no %q; add it, or name the --url-column", r.urlColumn)
	}
	return nil
}

func (r *jsonReader) wrappedList(besideIt map[string]bool) error {
	if besideIt["tags"] || besideIt["category"] || besideIt["introduction"] {
		r.warn(r.line, "only this list is read; give what stands beside it as --tags, --category or --introduction")
	}
	r.decoder = json.NewDecoder(strings.NewReader(r.text))
	if _, err := r.decoder.Token(); err != nil {
		return err
	}
	return r.array()
}

func (r *jsonReader) setJSON(entry *Entry, column string, raw json.RawMessage) error {
	var list []json.RawMessage
	if column == "tags" && json.Unmarshal(raw, &list) == nil {
		for _, item := range list {
			tag, ok := jsonText(item)
			if !ok {
				return errors.New("each tag should be text")
			}
			entry.addTags([]string{tag})
		}
		return nil
	}
	text, ok := jsonText(raw)
	if !ok {
		return fmt.Errorf("%q should be text", column)
	}
	r.set(entry, column, text)
	return nil
}

// jsonText gives a number as it is written, since a name may be 2024 or 1.10.
func jsonText(raw json.RawMessage) (text string, ok bool) {
	if raw[0] == '{' || raw[0] == '[' {
		return "", false
	}
	if json.Unmarshal(raw, &text) != nil {
		return string(raw), true
	}
	return text, true
}
