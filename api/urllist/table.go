package urllist

import (
	"slices"
	"strings"
)

// linesAboveHeader is how far down a header is looked for.
const linesAboveHeader = 100

type header struct {
	line      int
	end       int // the offset of the line after it
	separator byte
	columns   []string
}

// findHeader gives the line that names the URL column and most of the others,
// so that a title such as "URL" does not pass for it.
func (p *parser) findHeader(text string) (best header, found bool) {
	number, end, bestScore := 0, 0, 0
	for line := range strings.Lines(text) {
		number, end = number+1, end+len(line)
		if number > linesAboveHeader || webAddress.MatchString(strings.TrimLeft(line, `" `)) {
			break
		}
		if strings.Contains(line, "://") {
			continue
		}
		for _, separator := range []byte(",;\t|") {
			rows := rowScanner{rest: line, separator: separator}
			columns, _ := rows.next()
			score := 0
			for i, cell := range columns {
				// Some tools write the header as a comment, which a real one outranks.
				if columns[i] = columnName(strings.TrimPrefix(cell, "#")); p.isColumn(columns[i]) {
					score += 2
				}
			}
			if isComment(line) {
				score = min(score, len(columns)-1, 1)
			}
			if score > bestScore && slices.Contains(columns, p.urlColumn) {
				best, bestScore = header{number, end, separator, columns}, score
			}
		}
	}
	return best, bestScore > 0
}

func (p *parser) readTable(text string, head header) error {
	if len(head.columns) == 1 {
		return p.readLines(text, head.line) // its URLs may hold commas without quotes
	}
	seen := map[string]bool{}
	for _, column := range head.columns {
		if seen[column] && p.isColumn(column) {
			return lineError(head.line, "two columns are named %q; rename one", column)
		}
		seen[column] = true
	}
	urlAt := slices.Index(head.columns, p.urlColumn)
	rows := rowScanner{rest: text[head.end:], separator: head.separator, line: head.line}
	for rows.rest != "" {
		number := rows.line + 1
		line, after, _ := strings.Cut(rows.rest, "\n")
		if strings.HasPrefix(strings.TrimLeft(line, " "), "#") {
			if mayBeRow(line, head.separator, urlAt) {
				return lineError(number, "%s may be a comment or a row; put a space after the # of a comment, or quotes around the cell", excerpt(line))
			}
			rows.rest, rows.line = after, number
			continue
		}
		cells, err := rows.next()
		if err == nil {
			err = p.addRow(head, cells, number)
		}
		if err != nil {
			return err
		}
	}
	return nil
}

// mayBeRow tells whether a line that starts with # could be "#1 in May,https://...".
func mayBeRow(line string, separator byte, urlAt int) bool {
	rows := rowScanner{rest: line, separator: separator}
	cells, _ := rows.next()
	return urlAt < len(cells) && webAddress.MatchString(trim(cells[urlAt])) && !strings.HasPrefix(trim(line), "# ")
}

func (p *parser) addRow(head header, cells []string, line int) error {
	var entry Entry
	filled := 0
	for i, cell := range cells {
		if trim(cell) == "" {
			continue
		}
		if i >= len(head.columns) {
			return lineError(line, "there are %d cells under a header of %d; put quotes around a cell that holds %q", len(cells), len(head.columns), head.separator)
		}
		filled++
		p.set(&entry, head.columns[i], cell)
	}
	switch {
	case filled == 0, isComment(entry.URL):
	case columnName(entry.URL) == p.urlColumn:
		// Two files were joined. The rows below are right only if both agree.
		if !slices.EqualFunc(cells, head.columns, func(cell, column string) bool { return columnName(cell) == column }) {
			return lineError(line, "this second header differs from the one in line %d; give the two lists as two files", head.line)
		}
	case entry.URL == "":
		p.warn(line, "the row has no URL, and is left out")
	default:
		p.Entries = append(p.Entries, entry)
	}
	return nil
}

// rowScanner splits text into rows of cells. encoding/csv either refuses the
// quote in `a 5" disk` or, told to be lazy, lets an open quote swallow rows.
type rowScanner struct {
	rest      string
	separator byte
	line      int // the lines consumed
}

func (s *rowScanner) next() ([]string, error) {
	s.line++
	var cells []string
	for {
		cell, err := s.cell()
		if err != nil {
			return nil, err
		}
		cells = append(cells, cell)
		if s.rest == "" {
			return cells, nil
		}
		end := s.rest[0]
		if s.rest = s.rest[1:]; end == '\n' {
			return cells, nil
		}
	}
}

// cell leaves rest at the separator or line end that follows it.
func (s *rowScanner) cell() (string, error) {
	if body, quoted := strings.CutPrefix(strings.TrimLeft(s.rest, " "), `"`); quoted {
		length := closingQuote(body)
		if length < 0 {
			return "", lineError(s.line, "a quote is never closed")
		}
		cell, after := body[:length], strings.TrimLeft(body[length+1:], " ")
		if after == "" || after[0] == '\n' || after[0] == s.separator {
			s.rest, s.line = after, s.line+strings.Count(cell, "\n")
			return strings.ReplaceAll(cell, `""`, `"`), nil
		}
		if strings.ContainsAny(cell, "\n\\"+string(s.separator)) {
			return "", lineError(s.line, `a quoted cell does not end at its closing quote; write a quote inside a cell as ""`)
		}
		// The quotes are part of the text, as in `"Old" harbour`.
	}
	length := strings.IndexFunc(s.rest, func(r rune) bool { return r == '\n' || r == rune(s.separator) })
	if length < 0 {
		length = len(s.rest)
	}
	cell := s.rest[:length]
	s.rest = s.rest[length:]
	return cell, nil
}

// closingQuote gives the index of the first quote that is not doubled, or -1.
func closingQuote(body string) int {
	for i := 0; i < len(body); i++ {
		if body[i] != '"' {
			continue
		}
		if !strings.HasPrefix(body[i:], `""`) {
			return i
		}
		i++
	}
	return -1
}
