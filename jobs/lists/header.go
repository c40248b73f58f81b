package lists

import (
	"slices"
	"strings"
)

const (
	// rowsAboveHeader is how far down a header is looked for.
	rowsAboveHeader = 100
	// rowsBelowHeader is how many rows with URLs are held against a header.
	rowsBelowHeader = 20
)

// findHeader gives the index of the row that best names the columns below it,
// so that a title does not pass for it, and a score that is 0 if no row does.
// Where cells were split at a comma or the like, a URL may have been cut.
func (r *reader) findHeader(rows []row, mayCutURLs bool) (best, bestScore int) {
	var withURLs []int
	for i, candidate := range rows {
		if !candidate.isComment() && slices.ContainsFunc(candidate.cells, hasURLs) {
			withURLs = append(withURLs, i)
		}
	}
	for i, candidate := range rows[:min(len(rows), rowsAboveHeader)] {
		if len(withURLs) > 0 && withURLs[0] == i {
			withURLs = withURLs[1:]
			// Notes above the header may hold a link, but they do not start with one.
			first := candidate.cells[0]
			if first.column == 0 && isURL(trim(first.text)) || bestScore >= certainHeader && candidate.hasPicture() {
				break
			}
			continue
		}
		if slices.ContainsFunc(candidate.cells, func(c cell) bool { return strings.Contains(c.text, "://") }) {
			continue
		}
		var below []row
		for _, at := range withURLs[:min(len(withURLs), rowsBelowHeader)] {
			below = append(below, rows[at])
		}
		if score := r.scoreHeader(candidate, below, mayCutURLs); score > bestScore {
			best, bestScore = i, score
		}
	}
	return best, bestScore
}

// The points that make a row a header.
const (
	forKnownName  = 10
	forFittingURL = 25 // a URL stands under one of its cells
	forURLName    = 30 // it has "url", or a column that the caller named
	certainHeader = forFittingURL + forKnownName
)

func (r *reader) scoreHeader(candidate row, below []row, mayCutURLs bool) int {
	known, namesURL, namesPictures := 0, false, false
	for _, c := range candidate.cells {
		text := headerText(c)
		h := parseHeading(text)
		chosen := slices.ContainsFunc(r.opts.Columns, func(choice Column) bool { return strings.EqualFold(choice.Header, text) })
		if chosen || h.plain || h.link && h.pictures > 0 || usualNames[h.key].field != "" {
			known++
		}
		namesURL = namesURL || chosen || strings.EqualFold(text, "url")
		namesPictures = namesPictures || h.plain
	}
	filled := len(candidate.cells)
	fits := filled > 1 && slices.ContainsFunc(below, func(r row) bool { return fitsUnder(candidate, r, mayCutURLs, known > 1) })
	onlyNames := known == filled && namesPictures && (filled > 1 || !slices.ContainsFunc(below, func(r row) bool {
		return candidate.cells[0].column == 0 && r.showsColumns(mayCutURLs)
	}))
	if !namesURL && !fits && !onlyNames && (len(below) > 0 || known < 2) {
		return 0
	}
	if candidate.isComment() && trim(candidate.cells[0].text) != "#" {
		// Some tools write the header as a comment, which a real one outranks.
		if filled > 1 && (namesURL || fits && known > 1) {
			return 1
		}
		return 0
	}
	score := forKnownName*known + min(filled, forKnownName-1)
	if fits {
		score += forFittingURL
	}
	if namesURL {
		score += forURLName
		if filled == 1 && slices.ContainsFunc(below, func(r row) bool { return r.showsColumns(mayCutURLs) }) {
			score = 2 // it may be a title
		}
	}
	return score
}

// fitsUnder tells whether a row has a URL under a cell of the header, and other cells too.
func fitsUnder(header, r row, mayCutURLs, trusted bool) bool {
	if !trusted && len(r.cells) > 1 && !r.showsColumns(mayCutURLs) && !r.hasOnlyURLs() {
		return false
	}
	if len(r.cells) == 1 && r.cells[0].column == 0 && mayCutURLs {
		return false
	}
	return slices.ContainsFunc(r.cells, func(c cell) bool {
		return hasURLs(c) && slices.ContainsFunc(header.cells, func(h cell) bool { return h.column == c.column })
	})
}

func hasURLs(c cell) bool { return len(c.urls()) > 0 }

func headerText(c cell) string {
	if c.column == 0 && trim(c.text) != "#" {
		return trim(strings.TrimPrefix(trim(c.text), "#"))
	}
	return trim(c.text)
}

func isComment(text string) bool { return strings.HasPrefix(trim(text), "#") }

func (r row) isComment() bool {
	return len(r.cells) > 0 && r.cells[0].column == 0 && isComment(r.cells[0].text)
}

func (r row) hasPicture() bool {
	return slices.ContainsFunc(r.cells, func(c cell) bool { return slices.ContainsFunc(c.urls(), looksLikePicture) })
}

func (r row) hasOnlyURLs() bool {
	return !slices.ContainsFunc(r.cells, func(c cell) bool { return !hasURLs(c) })
}

// showsColumns tells whether a row is plainly a URL and other cells, and not one URL with commas in it.
func (r row) showsColumns(mayCutURLs bool) bool {
	if mayCutURLs {
		r = rejoinURLs(r, ",")
	}
	at := slices.IndexFunc(r.cells, hasURLs)
	if at < 0 || r.isComment() || r.hasOnlyURLs() {
		return false
	}
	if at > 0 {
		return !strings.Contains(r.cells[0].text, "://")
	}
	url, next := trim(r.cells[0].text), r.cells[1].text
	switch {
	case isComment(next):
		return false
	case !mayCutURLs || !isURL(url):
		return true
	case strings.Contains(url, " ") && !looksLikePicture(url):
		return false
	}
	endsAsPicture := looksLikePicture(url) && !strings.Contains(url, "?")
	return endsAsPicture || slices.ContainsFunc(r.cells[1:], func(c cell) bool { return strings.Contains(c.text, " ") && !looksLikePicture(c.text) })
}

// setHeader names the table's columns.
func (t *table) setHeader(header row) {
	for _, c := range header.cells {
		if c.column > 0 {
			t.columnAt(c.column - 1)
		}
		t.addColumn(headerText(c))
	}
}

// addBelow adds a row of a table that has a header, unless the row only repeats or underlines it.
func (t *table) addBelow(header, r row) error {
	if !slices.ContainsFunc(r.cells, func(c cell) bool { return strings.Trim(c.text, "-: ") != "" || c.link != "" }) {
		return nil
	}
	same := func(a, b cell) bool { return a.column == b.column && strings.EqualFold(headerText(a), headerText(b)) }
	if slices.EqualFunc(header.cells, r.cells, same) {
		return nil // two files were joined
	}
	for _, c := range r.cells {
		if strings.EqualFold(trim(c.text), "url") && slices.ContainsFunc(header.cells, func(h cell) bool { return same(h, c) }) {
			return lineError(r.line, "this second header differs from the one in line %d; give the two lists as two files", header.line)
		}
	}
	return t.add(r)
}
