package fetch

import (
	"encoding/hex"
	"strings"
	"unicode"
)

const maxURLBytes = 8 << 10

var defaultPorts = map[string]string{"http": "80", "https": "443"}

// URL is an http or https address, ready to send.
type URL struct {
	scheme         string
	user, password string
	hostname       string // lower-case ASCII; an IPv6 address has its brackets
	port           string
	path           string // escaped, from the first slash
	query          string // escaped, with its question mark
	fragment       string // kept only by ParseLink, if it may be part of the file's name
}

// Parse reads a URL as people paste it, repairing what a browser would. What is
// already valid stays byte for byte, so that signed URLs work. It uses no
// network, and its error is an *Error.
func Parse(raw string) (*URL, error) {
	if len(raw) > maxURLBytes {
		return nil, errTooLong()
	}
	text := trimURL(raw)
	if text == "" {
		return nil, invalidURL("the URL is empty")
	}
	scheme, rest := cutScheme(text)
	if defaultPorts[scheme] == "" {
		return nil, invalidURL("this is not a web address: it should start with http:// or https://")
	}
	u := &URL{scheme: scheme}

	rest, query := cutBefore(rest, "?")
	authority, path := cutBefore(strings.TrimLeft(rest, `/\`), `/\`)
	if at := strings.LastIndexByte(authority, '@'); at >= 0 {
		user, password, _ := strings.Cut(authority[:at], ":")
		u.user, u.password = unescape(user), unescape(password)
		authority = authority[at+1:]
	}
	var err error
	if u.hostname, u.port, err = parseHostPort(authority); err != nil {
		return nil, err
	}
	if u.port == "" {
		u.port = defaultPorts[scheme]
	}
	u.path = removeDotSegments(escapePath(strings.ReplaceAll(path, `\`, "/")))
	u.query = escapeQuery(query)
	if len(u.String()) > maxURLBytes {
		return nil, errTooLong()
	}
	return u, nil
}

// Host is the lower-case ASCII "host:port".
func (u *URL) Host() string { return u.hostname + ":" + u.port }

// String is the URL as it is sent, without user, password or fragment.
func (u *URL) String() string { return u.origin() + u.path + u.query }

func (u *URL) origin() string { return u.scheme + "://" + u.authority() }

func (u *URL) authority() string {
	if u.hasDefaultPort() {
		return u.hostname
	}
	return u.Host()
}

func (u *URL) hasDefaultPort() bool { return u.port == defaultPorts[u.scheme] }

// resolve gives the URL that a Location header leads to from u. u's user and
// password go along only to the same origin, or to its https twin.
func (u *URL) resolve(location string) (*URL, error) {
	target := trimURL(location)
	scheme, _ := cutScheme(target)
	slashes := len(target) - len(strings.TrimLeft(target, `/\`))
	switch {
	case scheme != "":
	case slashes >= 2:
		target = u.scheme + ":" + target
	case slashes == 1:
		target = u.origin() + target
	case target == "":
		target = u.String()
	case target[0] == '?':
		target = u.origin() + u.path + target
	default:
		target = u.origin() + u.path[:strings.LastIndexByte(u.path, '/')+1] + target
	}
	next, err := Parse(target)
	if err != nil {
		return nil, err
	}
	sameSite := next.origin() == u.origin() || next.origin() == "https://"+u.authority()
	if sameSite && next.user == "" && next.password == "" {
		next.user, next.password = u.user, u.password
	}
	return next, nil
}

func errTooLong() *Error { return invalidURL("the URL is over the limit of %d bytes", maxURLBytes) }

var dropLineBreaks = strings.NewReplacer("\t", "", "\n", "", "\r", "")

// trimURL drops a URL's blanks and its fragment.
func trimURL(raw string) string {
	text, _, _ := strings.Cut(trimBlanks(raw), "#")
	return text
}

// trimBlanks drops blanks around a URL and line breaks inside it.
func trimBlanks(raw string) string {
	text := strings.TrimFunc(raw, func(r rune) bool {
		return r <= ' ' || unicode.IsSpace(r) || r == '\uFEFF' || r == '\u200B'
	})
	if strings.ContainsAny(text, "\t\n\r") {
		text = dropLineBreaks.Replace(text)
	}
	return text
}

// cutScheme splits off the lower-cased scheme, which is "" if there is none.
func cutScheme(text string) (scheme, rest string) {
	for i := range len(text) {
		switch c := text[i]; {
		case 'a' <= c && c <= 'z', 'A' <= c && c <= 'Z':
		case i > 0 && ('0' <= c && c <= '9' || c == '+' || c == '-' || c == '.'):
		case i > 0 && c == ':':
			return strings.ToLower(text[:i]), text[i+1:]
		default:
			return "", text
		}
	}
	return "", text
}

func cutBefore(text, separators string) (before, from string) {
	if i := strings.IndexAny(text, separators); i >= 0 {
		return text[:i], text[i:]
	}
	return text, ""
}

// escapePath also escapes a percent sign that starts no escape, as in
// "100%.jpg". Browsers leave it, but most servers then answer 400.
func escapePath(path string) string { return escape(path, "\"<>`{}|^%") }

func escapeQuery(query string) string { return escape(query, `"<>`) }

// escape percent-encodes unsafe, and all but printable ASCII. It never touches
// an escape that is already there.
func escape(text, unsafe string) string {
	const digits = "0123456789ABCDEF"
	var out []byte
	copied := 0
	for i := range len(text) {
		c := text[i]
		if c > ' ' && c < 0x7f && strings.IndexByte(unsafe, c) < 0 {
			continue
		}
		if _, ok := escapedByte(text[i:]); ok {
			continue
		}
		out = append(append(out, text[copied:i]...), '%', digits[c>>4], digits[c&15])
		copied = i + 1
	}
	if copied == 0 {
		return text
	}
	return string(append(out, text[copied:]...))
}

// unescape is url.PathUnescape that keeps a stray percent sign.
func unescape(text string) string {
	if !strings.Contains(text, "%") {
		return text
	}
	out := make([]byte, 0, len(text))
	for i := 0; i < len(text); i++ {
		if c, ok := escapedByte(text[i:]); ok {
			out = append(out, c)
			i += 2
		} else {
			out = append(out, text[i])
		}
	}
	return string(out)
}

// escapedByte decodes the escape that text starts with.
func escapedByte(text string) (byte, bool) {
	if len(text) < 3 || text[0] != '%' {
		return 0, false
	}
	var c [1]byte
	_, err := hex.Decode(c[:], []byte(text[1:3]))
	return c[0], err == nil
}

// removeDotSegments resolves "." and "..". Unlike path.Clean it keeps doubled
// and trailing slashes, which matter to object stores and image proxies.
func removeDotSegments(path string) string {
	if path == "" {
		return "/"
	}
	if !strings.Contains(path, "/.") {
		return path
	}
	segments := strings.Split(path[1:], "/")
	kept := make([]string, 0, len(segments))
	for i, segment := range segments {
		if segment != "." && segment != ".." {
			kept = append(kept, segment)
			continue
		}
		if segment == ".." && len(kept) > 0 {
			kept = kept[:len(kept)-1]
		}
		if i == len(segments)-1 {
			kept = append(kept, "")
		}
	}
	return "/" + strings.Join(kept, "/")
}
