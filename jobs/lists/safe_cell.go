package lists

import (
	"regexp"
	"strings"
	"unicode/utf8"
)

// formulaSigns start a formula. Spreadsheets for East Asia take the wide forms too.
const formulaSigns = "=+-@＝＋－＠"

var signedNumber = regexp.MustCompile(`^-\d+([.,]\d+)?$`)

// SafeCell marks as text, with an apostrophe, a cell that a spreadsheet might run as a
// formula. Read takes the mark off again in a batch's results.
func SafeCell(text string) string {
	if mayRun(text) {
		return "'" + text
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
