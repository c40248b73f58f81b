package web

import (
	"bytes"
	"strconv"
	"unicode"
	"unicode/utf16"
	"unicode/utf8"
)

// checkUnicode refuses the JSON whose text encoding/json would change in silence.
// It reads every bad character as U+FFFD, so different passwords would be one.
func checkUnicode(body []byte) error {
	if !utf8.Valid(body) {
		return Invalid.Errorf("the body should be UTF-8")
	}
	for rest := body; ; {
		at := bytes.IndexByte(rest, '\\')
		if at < 0 || at+2 > len(rest) {
			return nil
		}
		rest = rest[at:]
		switch first := escapedUnit(rest); {
		case !utf16.IsSurrogate(first):
			rest = rest[2:]
		case utf16.DecodeRune(first, escapedUnit(rest[6:])) != unicode.ReplacementChar:
			rest = rest[12:]
		default:
			return Invalid.Errorf("the body has %s, which is half of a character", rest[:6])
		}
	}
}

// escapedUnit reads the \uXXXX that text begins with, or gives zero.
func escapedUnit(text []byte) rune {
	if len(text) < 6 || text[0] != '\\' || text[1] != 'u' {
		return 0
	}
	unit, _ := strconv.ParseUint(string(text[2:6]), 16, 16) // the JSON parser refuses what is no number
	return rune(unit)
}
