package lists

import (
	"encoding/json"
	"maps"
	"slices"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/unicode/norm"
)

// What the API takes: texts in characters, and meta in bytes of JSON.
const (
	longestLabel        = 255 // a name, a category, a tag, an id or a key of meta
	longestIntroduction = 4000
	longestCredit       = 1000 // a creator or a licence
	longestPage         = 8192
	largestMeta         = 16 << 10
	mostTags            = 50
)

// Entry is one picture, shaped as an entry of a batch's urlList, and within the
// API's limits. The entries of one row share their Tags and Meta.
type Entry struct {
	URL          string            `json:"url"`
	Name         string            `json:"name,omitempty"`
	Introduction string            `json:"introduction,omitempty"`
	Category     string            `json:"category,omitempty"`
	Tags         []string          `json:"tags,omitempty"`
	ExternalID   string            `json:"externalId,omitempty"`
	Creator      string            `json:"creator,omitempty"`
	License      string            `json:"license,omitempty"`
	SourcePage   string            `json:"sourcePage,omitempty"`
	Checksum     string            `json:"checksum,omitempty"`
	Meta         map[string]string `json:"meta,omitempty"`
	// Line is where the entry starts in its file, or its row in a sheet or a Parquet file.
	Line int `json:"line,omitempty"`
}

// Mended is for an entry that came from no list: it has the same texts, cleaned and within the limits.
func (e Entry) Mended() Entry {
	r := reader{warned: map[string]*warningKind{}}
	for _, text := range []*string{&e.URL, &e.Name, &e.Introduction, &e.Category, &e.ExternalID, &e.Creator, &e.License, &e.SourcePage} {
		*text = r.clean(0, *text)
	}
	e.Meta = maps.Clone(e.Meta)
	for key, value := range e.Meta {
		e.Meta[key] = r.clean(0, value)
	}
	r.mend(&e)
	return e
}

// mend brings an entry within the limits, since one long caption must not cost a whole batch.
func (r *reader) mend(e *Entry) {
	e.Name = r.shorten(e.Line, "the name", e.Name, longestLabel)
	e.Introduction = r.shorten(e.Line, "the introduction", e.Introduction, longestIntroduction)
	e.Category = r.shorten(e.Line, "the category", e.Category, longestLabel)
	e.ExternalID = r.shorten(e.Line, "the id", e.ExternalID, longestLabel)
	e.Creator = r.shorten(e.Line, "the creator", e.Creator, longestCredit)
	e.License = r.shorten(e.Line, "the licence", e.License, longestCredit)
	e.SourcePage = r.shorten(e.Line, "the source page", e.SourcePage, longestPage)
	if fitMeta(e.Meta) {
		r.warn(e.Line, "the other columns are over %d KiB together, so the longest are cut", largestMeta>>10)
	}
}

func (r *reader) shorten(line int, what, text string, limit int) string {
	if len(text) <= limit || utf8.RuneCountInString(text) <= limit {
		return text
	}
	r.warn(line, "%s is cut to its limit of %d characters", what, limit)
	return firstRunes(text, limit)
}

func firstRunes(text string, n int) string {
	for at := range text {
		if n--; n < 0 {
			return strings.Clone(trim(text[:at]))
		}
	}
	return text
}

// fitMeta cuts the longest values to a common length, and reports whether it had to.
func fitMeta(meta map[string]string) (cut bool) {
	size, longest := 0, 0
	for key, value := range meta {
		size += len(key) + len(value) + 1
		longest = max(longest, len(value))
	}
	const longestEscape = len(`\u003c`)
	if size*longestEscape+2 <= largestMeta {
		return false
	}
	const shortestCut = 32
	for length := min(longest, largestMeta); jsonSize(meta) > largestMeta; cut = true {
		if length = length * 7 / 8; length < shortestCut {
			// There are too many columns for cutting to help.
			keys := slices.Sorted(maps.Keys(meta))
			for _, key := range keys[len(keys)*7/8:] {
				delete(meta, key)
			}
			continue
		}
		for key, value := range meta {
			meta[key] = firstRunes(value, length)
		}
	}
	return cut
}

func jsonSize(meta map[string]string) int {
	encoded, _ := json.Marshal(meta) // strings always encode
	return len(encoded)
}

func (r *reader) addTags(e *Entry, tags []string) {
	for _, tag := range tags {
		tag = r.shorten(e.Line, "a tag", r.clean(e.Line, tag), longestLabel)
		if tag == "" || slices.Contains(e.Tags, tag) {
			continue
		}
		if len(e.Tags)+len(r.opts.BatchTags) >= mostTags && !r.hasRoomFor(tag, e.Tags) {
			r.warn(e.Line, "only the first %d tags are kept, since a picture may have %d", len(e.Tags), mostTags)
			return
		}
		e.Tags = append(e.Tags, tag)
	}
}

// hasRoomFor counts once a tag that the row and the batch both have.
func (r *reader) hasRoomFor(tag string, earlier []string) bool {
	all := slices.Concat(r.opts.BatchTags, earlier, []string{tag})
	slices.Sort(all)
	return len(slices.Compact(all)) <= mostTags
}

// splitTags also takes ["a", "b"], which is how scripts write a list in a cell.
func splitTags(cell string) []string {
	cell = trim(cell)
	var listed []string
	if strings.HasPrefix(cell, "[") && json.Unmarshal([]byte(cell), &listed) == nil {
		return listed
	}
	bracketed := strings.HasPrefix(cell, "[") && strings.HasSuffix(cell, "]") && strings.Count(cell, "[") == 1
	if bracketed {
		cell = cell[1 : len(cell)-1]
	}
	tags := strings.FieldsFunc(cell, func(r rune) bool { return strings.ContainsRune(tagSeparators, r) })
	for i := range tags {
		if bracketed {
			tags[i] = strings.Trim(tags[i], `"' `)
		}
	}
	return tags
}

const tagSeparators = ",;|\n，；、"

// JoinTags gives a cell that is read back as the same tags.
func JoinTags(tags []string) string {
	if !strings.ContainsAny(strings.Join(tags, ""), tagSeparators+"[") {
		return strings.Join(tags, ", ")
	}
	array, _ := json.Marshal(tags) // strings always encode
	return string(array)
}

// clean makes text that the database can keep, in one spelling of each accent.
func (r *reader) clean(line int, text string) string {
	if strings.Contains(text, "\x00") {
		text = strings.ReplaceAll(text, "\x00", "")
		r.warn(line, "a NUL character is taken out of %s", excerpt(text))
	}
	return norm.NFC.String(trim(strings.ToValidUTF8(text, "\uFFFD")))
}

func trim(text string) string {
	return strings.TrimFunc(text, func(r rune) bool { return unicode.IsSpace(r) || r == '\u200B' })
}
