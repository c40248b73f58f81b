package fetch

import (
	"net/netip"
	"path"
	"regexp"
	"strings"

	"golang.org/x/net/publicsuffix"
)

// htmlAmpersand is "&" as a page's source spells it, sometimes escaped twice.
var htmlAmpersand = regexp.MustCompile(`(?i)&(?:amp;|#0*38;|#x0*26;)+`)

// ParseLink is Parse for a link from a list, which may have been copied out of
// a page's source. It also reads "&amp;" in a query as "&", takes "//host/a.jpg"
// and "host.example/a.jpg" as https, and remembers a "#" that may belong to the
// file's name.
func ParseLink(raw string) (*URL, error) {
	if len(raw) > maxURLBytes {
		return nil, errTooLong()
	}
	text := trimBlanks(raw)
	if address, query := cutBefore(text, "?"); strings.Contains(query, ";") {
		text = address + htmlAmpersand.ReplaceAllLiteralString(query, "&")
	}
	if strings.HasPrefix(text, "//") && !strings.HasPrefix(text, "///") {
		text = "https:" + text
	} else if startsWithHost(text) {
		text = "https://" + text
	}
	u, err := Parse(text)
	if err != nil {
		return nil, err
	}
	if _, fragment, _ := strings.Cut(text, "#"); fragment != "" && u.query == "" {
		// In "a.jpg#top" the name is whole. In "Cup #1.jpg" it is not.
		if name, _ := cutBefore(fragment, "?"); hasExtension(name) || !hasExtension(u.path) {
			u.fragment = fragment
		}
	}
	return u, nil
}

var extension = regexp.MustCompile(`^\.[a-zA-Z][a-zA-Z0-9]{1,4}$`)

func hasExtension(name string) bool { return extension.MatchString(path.Ext(name)) }

// startsWithHost tells "host.example/a.jpg" from a file's path, such as
// "photos/a.jpg" or "photos.old/a.jpg".
func startsWithHost(text string) bool {
	authority, rest := cutBefore(text, "/")
	hostname, port, err := parseHostPort(authority)
	if err != nil || rest == "" || strings.HasSuffix(authority, ":") {
		return false
	}
	if _, err := netip.ParseAddr(strings.Trim(hostname, "[]")); err == nil {
		return strings.HasPrefix(authority, hostname) // "2024.10/a.jpg" is a folder
	}
	dot := strings.LastIndexByte(hostname, '.')
	if dot < 0 {
		return hostname == "localhost" && port != ""
	}
	switch top := hostname[dot+1:]; top {
	case "example", "test", "invalid", "localhost", "internal", "local":
		return true
	default:
		_, delegated := publicsuffix.PublicSuffix("a." + top)
		return delegated || port != ""
	}
}

// Source names the file that u stands for, without user or password. Unlike
// String, it tells "Cup #1.jpg" from "Cup #2.jpg".
func (u *URL) Source() string {
	if u.fragment == "" {
		return u.String()
	}
	return u.String() + "#" + escapeQuery(u.fragment)
}

// withHashInName reads u's fragment as the rest of its path. It gives nil if u
// has no fragment that could be.
func (u *URL) withHashInName() *URL {
	if u.fragment == "" {
		return nil
	}
	whole, err := u.resolve(u.String() + strings.ReplaceAll("#"+u.fragment, "#", "%23"))
	if err != nil {
		return nil
	}
	return whole
}
