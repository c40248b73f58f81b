package lists

import (
	"bufio"
	"bytes"
	"cmp"
	"fmt"
	"io"
	"regexp"
	"strings"
	"unicode/utf8"

	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/htmlindex"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

// pieceBytes is the most of a line that is decoded at once. A JSON file may be one line.
const pieceBytes = 64 << 10

var marks = []struct {
	mark, name string
	encoding   encoding.Encoding
}{
	{"\xff\xfe\x00\x00", "UTF-32", utf32.UTF32(utf32.LittleEndian, utf32.IgnoreBOM)},
	{"\x00\x00\xfe\xff", "UTF-32", utf32.UTF32(utf32.BigEndian, utf32.IgnoreBOM)},
	{"\xff\xfe", "UTF-16", unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM)},
	{"\xfe\xff", "UTF-16", unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM)},
	{"\xef\xbb\xbf", "", nil},
}

var (
	xmlEncoding = regexp.MustCompile(`^\s*<\?xml[^>]*\sencoding=["']([\w-]+)`)

	// codeFence surrounds a list copied from Markdown.
	codeFence = regexp.MustCompile("^```\\w*$")

	// notWestern matches what other code pages look like when read as
	// Windows-1252: runs of accents, unused bytes, symbols inside a word.
	notWestern = regexp.MustCompile(`[^\x00-\x7f]{4}|[À-ÿ]{3}|[\x{80}-\x{9f}\x{fffd}ƒˆ‡‰]|\p{Ll}[ŽŠŒŸ‚„]|\pL[†‹›¢£¤¥¦¨¬¯±³¹¼½¾¿¶¸]\pL`)
)

// decode gives UTF-8 whose lines end in \n.
func (r *reader) decode(in io.Reader, head []byte) (io.Reader, error) {
	chosen, name, err := chooseEncoding(head, r.opts.Encoding)
	if err != nil {
		return nil, err
	}
	if r.report.Encoding = name; chosen != nil {
		in = chosen.NewDecoder().Reader(in)
	}
	text := &plainText{reader: r, pieces: bufio.NewScanner(in), line: 1}
	text.pieces.Buffer(make([]byte, pieceBytes), 2*pieceBytes)
	text.pieces.Split(splitPiece)
	return text, nil
}

// chooseEncoding believes a byte-order mark first, then the user, then an XML
// declaration. It returns nil for what is to be tried as UTF-8.
func chooseEncoding(head []byte, name string) (encoding.Encoding, string, error) {
	for _, m := range marks {
		if bytes.HasPrefix(head, []byte(m.mark)) {
			return m.encoding, m.name, nil
		}
	}
	if declared := xmlEncoding.FindSubmatch(head); declared != nil && !bytes.HasPrefix(bytes.ToLower(declared[1]), []byte("utf")) {
		name = cmp.Or(name, string(declared[1]))
	}
	if name != "" {
		named, err := htmlindex.Get(name)
		if err != nil {
			return nil, "", fmt.Errorf("%q is not a known encoding; try one such as windows-1251, gbk, shift_jis or macintosh", name)
		}
		return named, name, nil
	}
	// URLs are mostly ASCII, so in UTF-16 every other byte is zero.
	var zeros [2]int
	for i, b := range head {
		if b == 0 {
			zeros[i%2]++
		}
	}
	switch {
	case zeros[1] > len(head)/5+4*zeros[0]:
		return unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), "UTF-16", nil
	case zeros[0] > len(head)/5+4*zeros[1]:
		return unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM), "UTF-16", nil
	}
	return nil, "", nil
}

// splitPiece gives a line with its end, which is \n, \r\n, \r\r\n or \r, or else a part of a long line.
func splitPiece(data []byte, atEOF bool) (int, []byte, error) {
	end := bytes.IndexAny(data[:min(len(data), pieceBytes)], "\r\n")
	switch {
	case end >= 0 && data[end] == '\r' && len(data) < end+3 && !atEOF:
		return 0, nil, nil
	case end >= 0 && bytes.HasPrefix(data[end:], []byte("\r\r\n")):
		end += 3
	case end >= 0 && bytes.HasPrefix(data[end:], []byte("\r\n")):
		end += 2
	case end >= 0:
		end++
	case len(data) > pieceBytes:
		for end = pieceBytes; end > pieceBytes-utf8.UTFMax && !utf8.RuneStart(data[end]); {
			end--
		}
	case atEOF && len(data) > 0:
		end = len(data)
	default:
		return 0, nil, nil
	}
	return end, data[:end], nil
}

// plainText reads text piece by piece, and evens out how it was saved.
type plainText struct {
	*reader
	pieces *bufio.Scanner
	ready  bytes.Buffer
	line   int
	err    error
}

func (t *plainText) Read(p []byte) (int, error) {
	for t.err == nil && t.ready.Len() < min(len(p), pieceBytes) {
		if t.pieces.Scan() {
			t.err = t.add(t.pieces.Bytes())
		} else {
			t.err = cmp.Or(t.pieces.Err(), io.EOF)
		}
	}
	if t.ready.Len() == 0 {
		return 0, t.err
	}
	return t.ready.Read(p)
}

func (t *plainText) add(piece []byte) (err error) {
	text := bytes.TrimRight(piece, "\r\n")
	ended := len(text) < len(piece)
	if !ended {
		text = bytes.TrimRight(text, "\x00\x1a") // the padding and end mark of old programs
	}
	if isWide(text) {
		return lineError(t.line, "this is not text, or not all in one encoding; save the list as UTF-8")
	}
	// A mark in the middle is where two files were joined.
	if mark := []byte("\uFEFF"); bytes.Contains(text, mark) {
		text = bytes.ReplaceAll(text, mark, nil)
	}
	if !utf8.Valid(text) {
		if text, err = t.decodeWestern(text); err != nil {
			return err
		}
	}
	if !bytes.HasPrefix(text, []byte("```")) || !codeFence.Match(text) {
		t.ready.Write(text)
	}
	if ended {
		t.ready.WriteByte('\n')
		t.line++
	}
	return nil
}

// isWide tells UTF-16 and binary data, which have NULs throughout, from a text with a stray one.
func isWide(text []byte) bool {
	if bytes.IndexByte(text, 0) < 0 {
		return false
	}
	runs := 0
	for i, b := range text {
		if b == 0 && (i == 0 || text[i-1] != 0) {
			runs++
		}
	}
	return runs >= 2 && 5*runs >= len(text)
}

// decodeWestern is given only the lines that are not UTF-8, since a list that
// has been appended to may hold both.
func (t *plainText) decodeWestern(raw []byte) ([]byte, error) {
	text, _ := charmap.Windows1252.NewDecoder().Bytes(raw) // every byte has a reading
	if notWestern.Match(text) {
		return nil, lineError(t.line, "this is neither UTF-8 nor Windows-1252; save the list as UTF-8, or name its --encoding")
	}
	if t.report.Encoding == "" {
		t.report.Encoding = "Windows-1252"
		line := string(text)
		word := strings.LastIndexAny(line[:strings.IndexFunc(line, func(r rune) bool { return r >= utf8.RuneSelf })], " \t,;/") + 1
		t.warn(t.line, "not UTF-8, so read as Windows-1252; if %s looks wrong, name the --encoding", excerpt(line[word:]))
	}
	return text, nil
}
