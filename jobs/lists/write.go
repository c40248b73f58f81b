package lists

import (
	"regexp"
	"slices"
	"strings"
	"unicode/utf8"
)

// formulaSigns start a formula. Spreadsheets for East Asia take the wide forms too.
const formulaSigns = "=+-@＝＋－＠"

// takenPrefix goes before a key of meta whose own name is another column's.
const takenPrefix = "meta."

var signedNumber = regexp.MustCompile(`^-\d+([.,]\d+)?$`)

// AppendRow appends a line of CSV in which no cell can run as a formula. Unlike encoding/csv,
// it also quotes a cell with a semicolon or a tab, at which LibreOffice would start a new cell.
func AppendRow(csv []byte, cells []string) []byte {
	for i, text := range cells {
		if i > 0 {
			csv = append(csv, ',')
		}
		if text = safeCell(text); strings.ContainsAny(text, ",;\t\r\n\"") || strings.HasPrefix(text, " ") {
			text = `"` + strings.ReplaceAll(text, `"`, `""`) + `"`
		}
		csv = append(csv, text...)
	}
	return append(csv, '\n')
}

// MetaHeader adds to a CSV header a column for each key of meta, named meta.key if its own name is taken.
func MetaHeader(header, keys []string) []string {
	header = slices.Clone(header)
	for _, key := range keys {
		name := key
		for slices.Contains(header, safeCell(name)) || name != key && slices.Contains(keys, name) {
			name = takenPrefix + name
		}
		header = append(header, safeCell(name))
	}
	return header
}

// safeCell marks as text, with an apostrophe, a cell that a spreadsheet might run as a formula.
func safeCell(text string) string {
	if mayRun(text) {
		return "'" + text
	}
	return text
}

// unmarked undoes safeCell.
func unmarked(text string) string {
	if bare, marked := strings.CutPrefix(text, "'"); marked && mayRun(bare) {
		return bare
	}
	return text
}

func mayRun(text string) bool {
	if strings.HasPrefix(text, "\t") || strings.HasPrefix(text, "\r") {
		return true
	}
	first, _ := utf8.DecodeRuneInString(trim(text)) // some spreadsheets trim a cell first
	return strings.ContainsRune(formulaSigns, first) && !signedNumber.MatchString(text)
}
