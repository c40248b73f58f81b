package lists

import (
	"bufio"
	"errors"
	"io"
	"strings"
)

// headBytes is how much text is looked at to find its form.
const headBytes = 256 << 10

// lineScanner gives lines without their ends, and can look ahead.
type lineScanner struct {
	in    *bufio.Reader // nil if ahead is all there is
	ahead []string
	line  int // the number of the last line taken
	err   error
}

// peek gives the line that follows the next n.
func (s *lineScanner) peek(n int) (string, bool) {
	for len(s.ahead) <= n {
		if s.in == nil {
			return "", false
		}
		s.readLine()
	}
	return s.ahead[n], true
}

func (s *lineScanner) readLine() {
	var line strings.Builder
	piece, err := s.in.ReadSlice('\n')
	for ; errors.Is(err, bufio.ErrBufferFull); piece, err = s.in.ReadSlice('\n') {
		if line.Write(piece); line.Len() > maxRowBytes {
			s.in, s.err = nil, lineError(s.line+len(s.ahead)+1, "%s", errLongRow)
			return
		}
	}
	line.Write(piece)
	if err == nil || errors.Is(err, io.EOF) && line.Len() > 0 {
		s.ahead = append(s.ahead, strings.TrimSuffix(line.String(), "\n"))
	}
	if err != nil {
		if s.in = nil; !errors.Is(err, io.EOF) {
			s.err = err
		}
	}
}

func (s *lineScanner) next() (string, bool) {
	line, ok := s.peek(0)
	if ok {
		s.skip(1)
	}
	return line, ok
}

func (s *lineScanner) skip(n int) { s.ahead, s.line = s.ahead[n:], s.line+n }

// head gives the first lines, and takes none.
func (s *lineScanner) head() []string {
	size := 0
	for n := 0; n < rowsAboveHeader+sampleRows && size < headBytes; n++ {
		line, ok := s.peek(n)
		if !ok {
			break
		}
		size += len(line)
	}
	return s.ahead
}

// rowScanner splits lines into rows of cells. encoding/csv either refuses the
// quote in `a 5" disk` or, told to be lazy, lets an open quote swallow rows.
type rowScanner struct {
	*lineScanner
	separator string
	rest      string // of the current line
	width     int    // of the last row, its empty cells included
}

// nextRow must be called only while there is a line.
func (s *rowScanner) nextRow() (row, error) {
	s.rest, _ = s.next()
	r := row{line: s.line, cells: make([]cell, 0, s.width)}
	for s.width = 1; ; s.width++ {
		text, err := s.cell()
		if err != nil {
			return r, err
		}
		if trim(text) != "" {
			if s.width > maxColumns {
				return r, lineError(r.line, "the row is over the limit of %d columns", maxColumns)
			}
			r.cells = append(r.cells, cell{column: s.width - 1, text: text})
		}
		if s.rest == "" {
			s.width = min(s.width, maxColumns)
			return r, nil
		}
		s.rest = s.rest[1:]
	}
}

// cell leaves rest at the separator that follows it, or empty.
func (s *rowScanner) cell() (string, error) {
	if body, quoted := strings.CutPrefix(strings.TrimLeft(s.rest, " "), `"`); quoted {
		if text, ok, err := s.quotedCell(body); ok || err != nil {
			return text, err
		}
	}
	// A formula that was typed in has separators between its brackets.
	start := 0
	if strings.HasPrefix(s.rest, "=") && s.separator != "\t" {
		if name := formulaStart.FindString(s.rest); name != "" && strings.HasPrefix(s.rest[len(name):], `"`) {
			start = len(name) + max(0, closingIndex(s.rest[len(name):min(len(s.rest), 16<<10)], "(", ")"))
		}
	}
	length := strings.Index(s.rest[start:], s.separator)
	if length < 0 {
		length = len(s.rest) - start
	}
	text := s.rest[:start+length]
	s.rest = s.rest[start+length:]
	return text, nil
}

// quotedCell is not ok if the opening quote is part of the text, as in `"Old" harbour`.
// Most programs that write tabs never quote, so there a quote in doubt is text.
func (s *rowScanner) quotedCell(body string) (text string, ok bool, err error) {
	tabs := s.separator == "\t"
	var above strings.Builder
	lines := 0
	length := closingQuote(body)
	for ; length < 0; length = closingQuote(body) {
		if tabs && holdsRow(body, s.separator) {
			return "", false, nil
		}
		above.WriteString(body + "\n")
		const mostLines = 100_000
		if body, ok = s.peek(lines); !ok || above.Len() > maxRowBytes || lines > mostLines {
			if tabs || s.err != nil {
				return "", false, s.err
			}
			return "", false, lineError(s.line, "a quote is never closed")
		}
		lines++
	}
	text, after := above.String()+body[:length], strings.TrimLeft(body[length+1:], " ")
	switch {
	case tabs && holdsRow(body[:length], s.separator):
	case after == "" || strings.HasPrefix(after, s.separator):
		s.skip(lines)
		s.rest = after
		return strings.ReplaceAll(text, `""`, `"`), true, nil
	case !tabs && strings.ContainsAny(text, "\n\\"+s.separator):
		return "", false, lineError(s.line, `a quoted cell does not end at its closing quote; write a quote inside a cell as ""`)
	}
	return "", false, nil
}

// holdsRow tells whether a line has several cells, and a URL for one of them.
func holdsRow(line, separator string) bool {
	if !strings.Contains(line, separator) {
		return false
	}
	for text := range strings.SplitSeq(line, separator) {
		if isURL(text) {
			return true
		}
	}
	return false
}

// closingQuote gives the index of the first quote that is not doubled, or -1.
func closingQuote(body string) int {
	for i := 0; ; i += 2 {
		next := strings.IndexByte(body[i:], '"')
		if next < 0 {
			return -1
		}
		if i += next; !strings.HasPrefix(body[i:], `""`) {
			return i
		}
	}
}
