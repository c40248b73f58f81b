package lists

import (
	"bytes"
	"encoding/json"
	"fmt"
	"io"
	"math"
	"regexp"
	"slices"
	"strings"

	"github.com/tidwall/gjson"
)

var pictureInJSON = regexp.MustCompile(`(?i)/[^"\s]*\.(jpe?g|png|gif|webp|avif|heic|tiff?|bmp)["?]`)

// mostParts is the most objects that stand side by side in a wrapper. More are entries.
const mostParts = 100

// wrapper is an object at the top of a JSON file, which may stand around the
// list, as in {"urlList": [...]}. Which of its lists that is shows only at its end.
type wrapper struct {
	lists []innerList // those with URLs
	// isEntry says that it has a URL of its own.
	isEntry bool
	// hasName and hasDetails say what stands beside the lists.
	hasName, hasDetails bool
	// members counts its own, and objects those of them that are objects.
	members, objects int
}

type innerList struct {
	key         string
	heading     heading
	offset      int64
	line        int
	hasPictures bool
}

// readTopValue reads a value that is in no array, and that is alone in its file or not.
func (j *jsonReader) readTopValue(raw json.RawMessage, line int, alone bool) error {
	value := gjson.ParseBytes(raw)
	if alone && j.opts.Sheet == "" {
		if keys, members := keyedMembers(value); members != nil {
			return j.readKeyed(raw, keys, members, line)
		}
	}
	if !value.IsObject() || !bytes.Contains(raw, []byte("[")) || value.Get("url").Type == gjson.String {
		return j.addEntry(value, line)
	}
	var w wrapper
	if err := j.survey(&w, newJSONStream(bytes.NewReader(raw), line), ""); err != nil {
		return err
	}
	isProduct := !alone && w.hasName && slices.ContainsFunc(w.lists, func(l innerList) bool { return l.heading.pictures > 0 })
	if w.isEntry || isProduct || len(w.lists) == 0 {
		return j.addEntry(value, line)
	}
	return j.readInner(w, bytes.NewReader(raw), line)
}

// readLargeObject reads a file that starts with an object too large to hold.
func (j *jsonReader) readLargeObject(in io.Reader, line int) error {
	var copied scratch
	defer copied.Close()
	size, err := io.Copy(&copied, in)
	if err != nil {
		return err
	}
	var w wrapper
	stream := newJSONStream(io.NewSectionReader(&copied, 0, size), line)
	if err := j.survey(&w, stream, ""); err != nil {
		return err
	}
	// Entries under their ids are read whole, or refused for their size: an inner list is only one entry's.
	mayBeKeyed := w.members > 1 && w.objects == w.members && (size <= maxRowBytes || w.members > mostParts)
	if w.isEntry || len(w.lists) == 0 || mayBeKeyed {
		return j.readValues(newJSONStream(io.NewSectionReader(&copied, 0, size), line))
	}
	if err := j.readInner(w, &copied, line); err != nil {
		return err
	}
	return j.readValues(stream)
}

// survey walks the object that comes next, and notes its lists.
func (j *jsonReader) survey(w *wrapper, stream *jsonStream, path string) error {
	if _, err := stream.token(); err != nil {
		return err
	}
	return j.surveyMembers(w, stream, path)
}

func (j *jsonReader) surveyMembers(w *wrapper, stream *jsonStream, path string) error {
	for stream.More() {
		stream.in.left = maxRowBytes
		token, err := stream.token()
		if err != nil {
			return err
		}
		key, _ := token.(string)
		h := parseHeading(key)
		if path == "" {
			field := usualNames[h.key].field
			w.hasName = w.hasName || field == Name || field == ExternalID
			w.hasDetails = w.hasDetails || h.key == "tags" || h.key == "category" || h.key == "introduction"
		}
		if token, err = stream.token(); err != nil {
			return err
		}
		if path == "" {
			if w.members++; token == json.Delim('{') {
				w.objects++
			}
		}
		switch text, _ := token.(string); {
		case token == json.Delim('['):
			err = w.surveyList(stream, innerList{key: path + key, heading: h, offset: stream.InputOffset() - 1, line: stream.line()})
		case token == json.Delim('{') && strings.Count(path, ".") > 100:
			err = lineError(stream.line(), "the JSON is nested too deeply")
		case token == json.Delim('{'):
			err = j.surveyMembers(w, stream, path+firstRunes(key, longestLabel)+".")
		case path == "" && isURL(trim(text)):
			chosen := slices.ContainsFunc(j.opts.Columns, func(c Column) bool { return c.Field == URL && strings.EqualFold(c.Header, key) })
			w.isEntry = w.isEntry || chosen || h.key == "url" || h.pictures > 0 && h.link
		}
		if err != nil {
			return err
		}
	}
	_, err := stream.token()
	return err
}

func (w *wrapper) surveyList(stream *jsonStream, list innerList) error {
	hasURLs := false
	for n := 0; stream.More(); n++ {
		raw, _, err := stream.value()
		if err != nil {
			return err
		}
		if bytes.Contains(raw, []byte("//")) || bytes.Contains(raw, []byte(`:\/\/`)) {
			hasURLs = true
			list.hasPictures = list.hasPictures || n < sampleRows && pictureInJSON.Match(raw)
		}
	}
	if hasURLs && len(w.lists) < maxColumns {
		w.lists = append(w.lists, list)
	}
	_, err := stream.token()
	return err
}

// readInner reads the one list of a wrapper that has the pictures.
func (j *jsonReader) readInner(w wrapper, source io.ReaderAt, line int) error {
	lists := w.lists
	for _, preferred := range []func(innerList) bool{
		func(l innerList) bool { return strings.EqualFold(l.key, j.opts.Sheet) },
		func(l innerList) bool { return l.heading.key == "urllist" || l.heading.pictures > 0 || l.hasPictures },
		func(l innerList) bool { return l.heading.lesser == 0 && !strings.HasPrefix(l.heading.key, "licen") },
	} {
		if kept := slices.DeleteFunc(slices.Clone(lists), func(l innerList) bool { return !preferred(l) }); len(kept) > 0 {
			lists = kept
		}
	}
	var keys []string
	for _, list := range w.lists {
		keys = append(keys, excerpt(list.key))
	}
	if len(lists) > 1 {
		return lineError(line, "the object holds %d lists, %s; name the one with the pictures as --sheet", len(keys), some(keys))
	}
	list := lists[0]
	if j.opts.Sheet != "" && !strings.EqualFold(list.key, j.opts.Sheet) {
		return fmt.Errorf("there is no list %q with URLs, only %s", j.opts.Sheet, some(keys))
	}
	if j.report.Sheet = list.key; w.hasDetails {
		j.warnOnce(list.line, "only this list is read; give what stands beside it as --tags, --category or --introduction")
	}
	return j.readArray(newJSONStream(io.NewSectionReader(source, list.offset, math.MaxInt64-list.offset), list.line))
}
