package fetch

import (
	"cmp"
	"encoding/base64"
	"regexp"
	"strconv"
	"strings"
	"time"
)

var (
	policyExpiry = regexp.MustCompile(`"DateLessThan"\s*:\s*\{\s*"AWS:EpochTime"\s*:\s*(\d+)`)
	tokenExpiry  = regexp.MustCompile(`(?:^|~)exp=(\d+)`)

	cloudFrontAlphabet = strings.NewReplacer("-", "+", "_", "=", "~", "/")
)

// Expires gives the time at which a signed link stops working, if its query
// says so.
func (u *URL) Expires() (time.Time, bool) {
	if u.query == "" {
		return time.Time{}, false
	}
	query := map[string]string{}
	for pair := range strings.SplitSeq(u.query[1:], "&") {
		name, value, _ := strings.Cut(pair, "=")
		query[strings.ToLower(name)] = unescape(value)
	}
	for _, signer := range []string{"x-amz-", "x-goog-", "x-oss-"} {
		signed, dateErr := time.Parse("20060102T150405Z", query[signer+"date"])
		seconds, err := strconv.ParseUint(query[signer+"expires"], 10, 31)
		if dateErr == nil && err == nil {
			return signed.Add(time.Duration(seconds) * time.Second), true
		}
	}
	switch {
	case query["se"] != "" && query["sig"] != "": // Azure
		for _, layout := range []string{time.RFC3339, "2006-01-02T15:04Z07:00", time.DateOnly} {
			if expiry, err := time.Parse(layout, query["se"]); err == nil {
				return expiry.UTC(), true
			}
		}
	case query["policy"] != "" && query["key-pair-id"] != "": // CloudFront's custom policy
		policy, _ := base64.StdEncoding.DecodeString(cloudFrontAlphabet.Replace(query["policy"]))
		if match := policyExpiry.FindSubmatch(policy); match != nil {
			return unixTime(string(match[1]), 10)
		}
	case query["ex"] != "" && query["hm"] != "": // Discord
		return unixTime(query["ex"], 16)
	case query["oe"] != "" && query["oh"] != "": // Facebook and Instagram
		return unixTime(query["oe"], 16)
	}
	if match := tokenExpiry.FindStringSubmatch(cmp.Or(query["__token__"], query["hdnts"])); match != nil { // Akamai
		return unixTime(match[1], 10)
	}
	return unixTime(cmp.Or(query["expires"], query["x-expires"], query["exp"]), 10)
}

// unixTime reads seconds since 1970. It takes only the years 2001 to 2286, so
// that a lifetime such as "expires=3600" is not read as a date.
func unixTime(text string, base int) (time.Time, bool) {
	seconds, err := strconv.ParseInt(text, base, 64)
	if err != nil || seconds < 1e9 || seconds >= 1e10 {
		return time.Time{}, false
	}
	return time.Unix(seconds, 0).UTC(), true
}
