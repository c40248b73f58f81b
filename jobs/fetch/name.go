package fetch

import (
	"cmp"
	"mime"
	"path"
	"regexp"
	"strings"
	"unicode"
	"unicode/utf8"

	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/unicode/norm"
)

const (
	maxNameLength      = 255 // characters
	maxExtensionLength = 10  // bytes, with the dot
)

// dispositionParameter is laxer than mime.ParseMediaType, which refuses what
// many servers send: unquoted spaces, no type, ISO-8859-1, a name given twice.
var dispositionParameter = regexp.MustCompile(`([\w*-]+)\s*=\s*(?:"((?:[^"\\]|\\.)*)"|([^;]*))`)

var unquote = strings.NewReplacer(`\"`, `"`, `\\`, `\`)

// fileName picks the name that the server gives, else the one in the URL that
// answered. A redirect often ends at a bare hash; then the URL asked for is better.
func fileName(disposition string, answered, asked *URL) string {
	if name := dispositionName(disposition); name != "" {
		return name
	}
	last, first := answered.baseName(), asked.baseName()
	if path.Ext(last) == "" && path.Ext(first) != "" {
		return first
	}
	return cmp.Or(last, first, CleanName(asked.hostname), "picture")
}

func (u *URL) baseName() string { return CleanName(unescape(u.path)) }

func dispositionName(disposition string) string {
	var plain, extended string
	for _, match := range dispositionParameter.FindAllStringSubmatch(disposition, 16) {
		value := unquote.Replace(match[2]) + strings.Trim(match[3], `" `)
		switch strings.ToLower(match[1]) {
		case "filename*": // charset'language'escaped
			parts := strings.SplitN(value, "'", 3)
			extended = cmp.Or(extended, CleanName(unescape(parts[len(parts)-1])))
		case "filename":
			plain = cmp.Or(plain, CleanName(decodePlainName(value)))
		}
	}
	return cmp.Or(extended, plain)
}

// decodePlainName undoes the two ways in which servers squeeze Unicode into a
// plain filename parameter, both of which browsers accept.
func decodePlainName(name string) string {
	if words, err := new(mime.WordDecoder).DecodeHeader(name); err == nil {
		name = words
	}
	if unescaped := unescape(name); utf8.ValidString(unescaped) {
		return unescaped
	}
	return name
}

// CleanName gives the last part of a path as printable text, or "".
func CleanName(name string) string {
	if !utf8.ValidString(name) {
		name, _ = charmap.Windows1252.NewDecoder().String(name)
	}
	name = strings.TrimRight(name, `/\`)
	name = name[strings.LastIndexAny(name, `/\`)+1:]
	name = norm.NFC.String(strings.Map(func(r rune) rune {
		switch {
		case unicode.IsSpace(r):
			return ' '
		case unicode.IsControl(r), unicode.Is(unicode.Bidi_Control, r), r == utf8.RuneError, r == '\uFEFF':
			return -1
		}
		return r
	}, name))
	name = strings.Trim(name, " .")

	if characters := []rune(name); len(characters) > maxNameLength {
		extension := path.Ext(name)
		if len(extension) > maxExtensionLength {
			extension = ""
		}
		name = string(characters[:maxNameLength-utf8.RuneCountInString(extension)]) + extension
	}
	return name
}
