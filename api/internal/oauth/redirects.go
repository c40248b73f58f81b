package oauth

import (
	"net/url"
	"slices"
	"strings"
)

const longestRedirect = 2000

// isSafeRedirect reports whether a code sent to uri stays between the browser and the app.
func isSafeRedirect(uri string) bool {
	// Anything but plain ASCII could be read differently by a browser, or pass for another site's name.
	if len(uri) > longestRedirect || strings.ContainsFunc(uri, func(r rune) bool { return r <= ' ' || r > '~' || r == '#' || r == '\\' }) {
		return false
	}
	switch parsed, err := url.Parse(uri); {
	case err != nil || parsed.User != nil:
		return false
	case parsed.Scheme == "https":
		return parsed.Hostname() != ""
	case parsed.Scheme == "http":
		return isLoopback(parsed)
	default:
		return strings.Contains(parsed.Scheme, ".") // a native app's own, as RFC 8252 has it
	}
}

func isLoopback(uri *url.URL) bool {
	return slices.Contains([]string{"127.0.0.1", "::1", "localhost"}, uri.Hostname())
}

// isRegistered compares exactly. But a program on the user's machine takes
// whatever port is free, so a loopback address with no port stands for any.
func isRegistered(registered []string, uri string) bool {
	if slices.Contains(registered, uri) {
		return true
	}
	parsed, err := url.Parse(uri)
	return err == nil && parsed.Scheme == "http" && isLoopback(parsed) && parsed.Port() != "" &&
		slices.Contains(registered, strings.Replace(uri, parsed.Host, strings.TrimSuffix(parsed.Host, ":"+parsed.Port()), 1))
}

// Destination names where a redirect address leads, for a person to judge.
func Destination(uri string) string {
	switch parsed, err := url.Parse(uri); {
	case err == nil && parsed.Scheme == "https":
		return parsed.Host
	case err == nil && parsed.Scheme != "http":
		return "the app " + parsed.Scheme + " on this device"
	default:
		return "a program on this device"
	}
}
