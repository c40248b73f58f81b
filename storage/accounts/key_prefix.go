package accounts

import "regexp"

var shownPart = regexp.MustCompile(`^(iph_live_\w{4}|(iph_pub_|iph_oauth_|sk-faces-|ak_live_)\w{8})\w{16}`)

// KeyPrefix is the start of a key, as lists show it. It is empty for a token
// that is no key of picdock's, which may be some other secret.
func KeyPrefix(token string) string {
	if match := shownPart.FindStringSubmatch(token); match != nil {
		return match[1]
	}
	return ""
}
