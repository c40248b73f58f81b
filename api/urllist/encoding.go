package urllist

import (
	"bytes"
	"errors"
	"fmt"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

var marks = []struct {
	mark     string
	encoding encoding.Encoding
}{
	{"\xff\xfe\x00\x00", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	{"\xef\xbb\xbf", encoding.Nop},
}

var otherFiles = map[string]string{
	"PK\x03\x04":       "a workbook or a zip file; save it as CSV",
	"\xd0\xcf\x11\xe0": "an old Office file; save it as CSV",
	"{\\rtf":           "rich text; save it as plain text",
	"\x1f\x8b":         "compressed; pipe it through gunzip",
	"PAR1":             "Parquet; export it as CSV or JSON Lines",
	"\xff\xd8\xff":     "a picture; send it with picdock upload",
	"\x89PNG":          "a picture; send it with picdock upload",
}

var (
	// A mark in the middle is where two files were joined.
	plainLines = strings.NewReplacer("\r\r\n", "\n", "\r\n", "\n", "\r", "\n", "\uFEFF", "")

	// codeFence surrounds a list copied from Markdown.
	codeFence = regexp.MustCompile("(?m)^```\\w*$")

	// notWestern matches what other code pages look like when read as
	// Windows-1252: runs of accents, unused bytes, symbols inside a word.
	notWestern = regexp.MustCompile(`[^\x00-\x7f]{4}|[À-ÿ]{3}|[\x{80}-\x{9f}\x{fffd}ƒˆ‡‰]|\p{Ll}[ŽŠŒŸ‚„]|\pL[†‹›¢£¤¥¦¨¬¯±³¹¼½¾¿¶¸]\pL`)
)

// decode gives UTF-8 whose lines end in \n.
func (p *parser) decode(data []byte, name string) (string, error) {
	for magic, what := range otherFiles {
		if bytes.HasPrefix(data, []byte(magic)) {
			return "", errors.New("this is " + what)
		}
	}
	chosen, err := chooseEncoding(data, name)
	if err == nil {
		data, err = chosen.NewDecoder().Bytes(data)
	}
	if err != nil {
		return "", err
	}
	text := strings.TrimRight(plainLines.Replace(string(data)), "\x00\x1a")
	if at := strings.IndexByte(text, 0); at >= 0 {
		return "", lineError(lineAt(text, at), "this is not text, or not all in one encoding; save the list as UTF-8")
	}
	if strings.Contains(text, "```") {
		text = codeFence.ReplaceAllString(text, "")
	}
	if utf8.ValidString(text) {
		return text, nil
	}
	return p.decodeWestern(text)
}

// chooseEncoding believes a byte-order mark first, then the user.
func chooseEncoding(data []byte, name string) (encoding.Encoding, error) {
	for _, m := range marks {
		if bytes.HasPrefix(data, []byte(m.mark)) {
			return m.encoding, nil
		}
	}
	if name != "" {
		named, err := htmlindex.Get(name)
		if err != nil {
			return nil, fmt.Errorf("%q is not a known encoding; try one such as windows-1251, gbk, shift_jis or macintosh", name)
		}
		return named, nil
	}
	// URLs are mostly ASCII, so in UTF-16 every other byte is zero.
	var zeros [2]int
	head := data[:min(len(data), 4096)]
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/5+4*zeros[0]:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), nil
	case zeros[0] > len(head)/5+4*zeros[1]:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), nil
	}
	return encoding.Nop, nil
}

// decodeWestern reads as Windows-1252 only the lines that are not UTF-8, since
// a list that has been appended to may hold both.
func (p *parser) decodeWestern(text string) (string, error) {
	var out strings.Builder
	decoder := charmap.Windows1252.NewDecoder()
	number, warned := 0, false
	for line := range strings.Lines(text) {
		number++
		if !utf8.ValidString(line) {
			line, _ = decoder.String(line) // every byte has a reading
			if notWestern.MatchString(line) {
				return "", lineError(number, "this is neither UTF-8 nor Windows-1252; save the list as UTF-8, or name its --encoding")
			}
			if !warned {
				word := strings.LastIndexAny(line[:strings.IndexFunc(line, func(r rune) bool { return r >= utf8.RuneSelf })], " \t,;/") + 1
				p.warn(number, "not UTF-8, so read as Windows-1252; if %s looks wrong, name the --encoding", excerpt(line[word:]))
				warned = true
			}
		}
		out.WriteString(line)
	}
	return out.String(), nil
}
