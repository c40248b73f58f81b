package lists

import (
	"bufio"
	"encoding/json"
	"errors"
	"io"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

// deepestKey is how far nested objects become columns, such as images.src. Deeper ones stay JSON.
const deepestKey = 4

var jsonStart = regexp.MustCompile(`^\s*(\{\s*(["'}]|$)|\[\s*([{"'\]]|$))`)

// findJSON gives the offset at which JSON starts, below any comments or title.
func findJSON(head string) (int, bool) {
	offset := 0
	for line := range strings.Lines(head) {
		if jsonStart.MatchString(line) {
			return offset, true
		}
		// A table's cell may hold JSON on lines of its own.
		if (strings.Contains(line, "://") || strings.Count(line, `"`)%2 == 1) && !isJSONComment([]byte(line)) {
			break
		}
		offset += len(line)
	}
	return 0, false
}

// jsonReader makes a row of each entry, with a column for each key.
type jsonReader struct {
	*reader
	columnOf map[string]int // by key in lower case
	cellOf   map[int]int    // by column, in the row at hand
	row      row
}

// readJSON takes any run of values: one array, JSON Lines, an object around a list, or several of those.
func (r *reader) readJSON(text *bufio.Reader, head string, line int) error {
	r.report.Format = "JSON"
	j := &jsonReader{reader: r, columnOf: map[string]int{}, cellOf: map[int]int{}}
	in := &uncommented{in: text}
	firstValue := json.NewDecoder(&uncommented{in: bufio.NewReader(strings.NewReader(head))})
	if trim(head)[0] == '{' && len(head) > headBytes/2 && errors.Is(firstValue.Decode(new(json.RawMessage)), io.ErrUnexpectedEOF) {
		return j.readLargeObject(in, line)
	}
	return j.readValues(newJSONStream(in, line))
}

func (j *jsonReader) readValues(stream *jsonStream) error {
	for first := true; ; first = false {
		var err error
		switch stream.peek() {
		case 0:
			if _, err := stream.Token(); !errors.Is(err, io.EOF) {
				return stream.explain(err)
			}
			return nil
		case '[':
			err = j.readArray(stream)
		default:
			var raw json.RawMessage
			var line int
			if raw, line, err = stream.value(); err == nil {
				err = j.readTopValue(raw, line, first && !stream.More())
			}
		}
		if err != nil {
			return err
		}
	}
}

func (j *jsonReader) readArray(stream *jsonStream) error {
	if _, err := stream.token(); err != nil {
		return err
	}
	for stream.More() {
		raw, line, err := stream.value()
		if err == nil {
			err = j.addEntry(gjson.ParseBytes(raw), line)
		}
		if err != nil {
			return err
		}
	}
	_, err := stream.token()
	return err
}

func (j *jsonReader) startRow(line int) {
	j.row = row{line: line}
	clear(j.cellOf)
}

func (j *jsonReader) addEntry(value gjson.Result, line int) error {
	j.startRow(line)
	switch {
	case value.Type == gjson.Null:
	case value.Type == gjson.String:
		key := "url"
		if at := slices.IndexFunc(j.opts.Columns, func(c Column) bool { return c.Field == URL }); at >= 0 {
			key = j.opts.Columns[at].Header
		}
		j.addCell(key, value.Str, false)
	case value.IsObject():
		if err := j.addObject(value); err != nil {
			return err
		}
	default:
		return lineError(line, "an entry should be a URL, or an object that has one")
	}
	if len(j.row.cells) == 0 {
		if value.IsObject() {
			j.warn(line, "the row has no URL, and is left out")
		}
		return nil
	}
	return j.table.add(j.row)
}

func (j *jsonReader) addObject(object gjson.Result) (err error) {
	object.ForEach(func(key, value gjson.Result) bool {
		if key.Str == "meta" && value.IsObject() && !strings.Contains(value.Raw[1:], "{") {
			j.row.meta = map[string]string{}
			value.ForEach(func(key, value gjson.Result) bool {
				j.row.meta[key.Str] = jsonText(value)
				return true
			})
			return true
		}
		if column, known := j.columnOf[strings.ToLower(trim(key.Str))]; known {
			if _, twice := j.cellOf[column]; twice && slices.Contains(Fields, Field(j.table.columns[column].key)) {
				err = lineError(j.row.line, "%q is given twice", j.table.columns[column].key)
				return false
			}
		}
		j.addValue(key.Str, value, 1, false)
		return true
	})
	return err
}

// addValue flattens a value. The objects of an array give a list for each of their keys.
func (j *jsonReader) addValue(key string, value gjson.Result, depth int, inArray bool) {
	switch {
	case value.IsArray() && depth <= deepestKey:
		value.ForEach(func(_, item gjson.Result) bool {
			j.addValue(key, item, depth+1, true)
			return true
		})
	case value.IsObject() && depth <= deepestKey:
		value.ForEach(func(inner, item gjson.Result) bool {
			j.addValue(firstRunes(key, longestLabel)+"."+inner.Str, item, depth+1, inArray)
			return true
		})
	default:
		j.addCell(key, jsonText(value), inArray)
	}
}

func (j *jsonReader) addCell(key, text string, inArray bool) {
	if trim(text) == "" {
		return
	}
	folded := strings.ToLower(trim(key))
	column, known := j.columnOf[folded]
	if !known {
		if len(j.columnOf) == maxColumns {
			j.warnOnce(j.row.line, "the list has over %d different keys, and further ones are left out", maxColumns)
			return
		}
		column = j.table.addColumn(key)
		j.columnOf[strings.Clone(folded)] = column
	}
	at, begun := j.cellOf[column]
	if !begun {
		at, j.cellOf[column] = len(j.row.cells), len(j.row.cells)
		j.row.cells = append(j.row.cells, cell{column: column})
	}
	if c := &j.row.cells[at]; inArray {
		c.list = append(c.list, trim(text))
	} else {
		c.text = text
	}
}

// jsonText gives a number as it is written, since a name may be 2024 or 1.10.
func jsonText(value gjson.Result) string {
	if value.Type == gjson.String || value.Type == gjson.Null {
		return value.Str
	}
	return value.Raw
}
