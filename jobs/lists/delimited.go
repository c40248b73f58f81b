package lists

import (
	"regexp"
	"slices"
	"strings"
)

var separators = []string{"\t", ",", ";", "|"}

// readDelimited reads text as a table with a header, as one without, or as a URL on each line.
func (r *reader) readDelimited(lines *lineScanner) error {
	head := lines.head()
	var header row
	var headerSeparator, plainSeparator string
	bestScore, mostRows := 0, 0
	for _, separator := range separators {
		rows := scanLeniently(head, separator)
		if at, score := r.findHeader(rows, separator != "\t"); score > bestScore {
			header, headerSeparator, bestScore = rows[at], separator, score
		}
		if n := rowsWithColumns(rows, separator); n > mostRows {
			plainSeparator, mostRows = separator, n
		}
	}

	if bestScore > 0 {
		lines.skip(header.line - 1)
		rows := &rowScanner{lineScanner: lines, separator: headerSeparator}
		if _, err := rows.nextRow(); err != nil {
			return err
		}
		// Under a header of one column, URLs may hold commas without quotes.
		if rows.width == 1 {
			return r.readLines(lines, headerText(header.cells[0]))
		}
		r.table.setHeader(header)
		return r.readRows(rows, header, rows.width)
	}
	if mostRows > 0 {
		r.table.headless = true
		return r.readRows(&rowScanner{lineScanner: lines, separator: plainSeparator}, row{}, maxColumns)
	}
	return r.readLines(lines, "")
}

// scanLeniently splits the first lines to see what a separator makes of them.
func scanLeniently(head []string, separator string) (rows []row) {
	scanner := rowScanner{lineScanner: &lineScanner{ahead: head}, separator: separator}
	for len(scanner.ahead) > 0 {
		if r, err := scanner.nextRow(); err == nil && len(r.cells) > 0 {
			rows = append(rows, r)
		}
	}
	return rows
}

// rowsWithColumns counts the rows that show a table with no header, if enough of them do.
func rowsWithColumns(rows []row, separator string) int {
	withURLs, plain, several := 0, 0, 0
	for _, r := range rows {
		if r.isComment() || !slices.ContainsFunc(r.cells, func(c cell) bool { return strings.Contains(c.text, "//") }) {
			continue
		}
		if withURLs++; len(r.cells) > 1 {
			several++
		}
		if r.showsColumns(separator != "\t") {
			plain++
		}
	}
	if 2*plain > withURLs || several == withURLs {
		return plain
	}
	return 0
}

func (r *reader) readRows(rows *rowScanner, header row, width int) error {
	if r.report.Format = "CSV"; rows.separator == "\t" {
		r.report.Format = "TSV"
	}
	for started := !r.table.headless; ; {
		line, ok := rows.peek(0)
		if !ok {
			return rows.err
		}
		if strings.HasPrefix(strings.TrimLeft(line, " "), "#") && !r.isRowWithHash(line, rows) {
			rows.skip(1)
			continue
		}
		next, err := rows.nextRow()
		if err != nil {
			return err
		}
		if len(next.cells) == 0 {
			continue
		}
		if rows.line > next.line {
			r.warnOfSwallowedRows(next, rows.separator)
		}
		if r.table.headless && rows.separator != "\t" {
			next = rejoinURLs(next, rows.separator)
		}
		if cells := next.cells[len(next.cells)-1].column + 1; cells > width {
			return lineError(next.line, "there are %d cells under a header of %d; put quotes around a cell that holds %q", cells, width, rows.separator[0])
		}
		if started = started || slices.ContainsFunc(next.cells, hasURLs); !started {
			r.warn(next.line, "%s is left out as a title", excerpt(line))
		} else if err := r.table.addBelow(header, next); err != nil {
			return err
		}
	}
}

var commentStart = regexp.MustCompile(`^#+ +\D`)

// isRowWithHash tells a comment from a row whose first cell starts with #, as "#1 dad" and "#sunset" do.
func (r *reader) isRowWithHash(line string, rows *rowScanner) bool {
	scanned := scanLeniently([]string{line}, rows.separator)
	if len(scanned) == 0 || strings.Contains(scanned[0].cells[0].text, "://") || !slices.ContainsFunc(scanned[0].cells, hasURLs) {
		return false
	}
	if rows.separator != "\t" && commentStart.MatchString(trim(line)) {
		r.warn(rows.line+1, "%s is left out as a comment; if it is a row, put quotes around its first cell", excerpt(line))
		return false
	}
	r.warnOnce(rows.line+1, "%s is read as a row, as is every such line that starts with # and has a URL in a cell", excerpt(line))
	return true
}

// warnOfSwallowedRows tells of two stray quotes that happen to make one valid cell of several rows.
func (r *reader) warnOfSwallowedRows(scanned row, separator string) {
	for _, c := range scanned.cells {
		if _, below, ok := strings.Cut(c.text, "\n"); ok && !hasURLs(c) {
			if slices.ContainsFunc(strings.Split(below, "\n"), func(line string) bool { return holdsRow(line, separator) }) {
				r.warn(scanned.line, "a quoted cell runs over lines that look like rows; if they are, write its quote as \"\"")
			}
		}
	}
}

// rejoinURLs puts together a URL that was split at its own commas.
func rejoinURLs(r row, separator string) row {
	joined, lost := append(make([]cell, 0, len(r.cells)), r.cells[0]), 0
	for _, c := range r.cells[1:] {
		c.column -= lost
		if last := &joined[len(joined)-1]; c.column == last.column+1 && len(last.text) < longestURL && continuesURL(trim(last.text), c.text) {
			last.text += separator + c.text
			lost++
		} else {
			joined = append(joined, c)
		}
	}
	r.cells = joined
	return r
}
