package fetch

import (
	"encoding/binary"
	"net/netip"
	"strconv"
	"strings"
	"unicode/utf8"

	"golang.org/x/net/idna"
)

const maxHostBytes = 253

// browserIDNA has the URL Standard's settings: real hosts hold underscores and
// odd hyphens that idna.Lookup refuses.
var browserIDNA = idna.New(idna.MapForLookup(), idna.BidiRule(), idna.StrictDomainName(false), idna.CheckHyphens(false))

// parseHostPort gives one spelling of a host, and the port if there is one.
// Its errors quote neither: a password with a slash in it ends up here.
func parseHostPort(authority string) (hostname, port string, err error) {
	hostname = authority
	if colon := strings.LastIndexByte(authority, ':'); colon > strings.LastIndexByte(authority, ']') {
		hostname, port = authority[:colon], authority[colon+1:]
	}
	if hostname == "" {
		return "", "", invalidURL("the URL has no host")
	}
	if port != "" {
		number, err := strconv.ParseUint(port, 10, 16)
		if err != nil || number == 0 {
			return "", "", invalidURL("the URL's port is not a number from 1 to 65535")
		}
		port = strconv.FormatUint(number, 10)
	}
	hostname, ok := canonicalHost(hostname)
	if !ok {
		return "", "", invalidURL("the URL's host is not a valid name or address")
	}
	return hostname, port, nil
}

func canonicalHost(host string) (string, bool) {
	if strings.HasPrefix(host, "[") && strings.HasSuffix(host, "]") {
		addr, err := netip.ParseAddr(host[1 : len(host)-1])
		return "[" + addr.String() + "]", err == nil && addr.Is6() && addr.Zone() == ""
	}
	host = unescape(host)
	if strings.ContainsFunc(host, func(r rune) bool { return r >= utf8.RuneSelf }) {
		// The length is checked first because Punycode takes quadratic time.
		if !utf8.ValidString(host) || utf8.RuneCountInString(host) > maxHostBytes {
			return "", false
		}
		var err error
		if host, err = browserIDNA.ToASCII(host); err != nil {
			return "", false
		}
	}
	host = strings.ToLower(host)
	name := strings.TrimSuffix(host, ".")
	if len(name) > maxHostBytes {
		return "", false
	}
	var last string
	for last = range strings.SplitSeq(name, ".") {
		if last == "" || strings.ContainsFunc(last, isForbiddenInHost) {
			return "", false
		}
	}
	if _, numeric := ipv4Number(last); numeric {
		return canonicalIPv4(name)
	}
	return host, true
}

func isForbiddenInHost(r rune) bool {
	return (r < 'a' || r > 'z') && (r < '0' || r > '9') && r != '-' && r != '_'
}

// canonicalIPv4 reads every form that browsers take, such as 127.1 and
// 0x7f000001, so that one server is one host to the limits.
func canonicalIPv4(host string) (string, bool) {
	parts := strings.Split(host, ".")
	if len(parts) > 4 {
		return "", false
	}
	var address uint32
	for i, part := range parts {
		width, shift := 8, 24-8*i
		if i == len(parts)-1 { // the last part fills the bytes that are left
			width, shift = 32-8*i, 0
		}
		number, ok := ipv4Number(part)
		if !ok || number >= 1<<width {
			return "", false
		}
		address |= uint32(number) << shift
	}
	return netip.AddrFrom4([4]byte(binary.BigEndian.AppendUint32(nil, address))).String(), true
}

// ipv4Number reads a decimal, 0x hexadecimal or 0 octal number.
func ipv4Number(part string) (uint64, bool) {
	if part[0] < '0' || part[0] > '9' {
		return 0, false
	}
	base := 10
	if digits, ok := strings.CutPrefix(part, "0x"); ok {
		part, base = digits, 16
	} else if part[0] == '0' {
		base = 8
	}
	number, err := strconv.ParseUint(part, base, 64)
	return number, err == nil
}
