package fetch

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"
	"time"
)

const (
	// defaultPause answers a 429 that does not say how long to wait.
	defaultPause = 5 * time.Second
	longestPause = 24 * time.Hour
)

// statusError explains an answer from u that brings no file.
func statusError(u *URL, resp *http.Response) *Error {
	status := resp.StatusCode
	err := final(codeHTTPStatus, "the server answered %s", strings.TrimSpace(strconv.Itoa(status)+" "+http.StatusText(status)))
	err.HTTPStatus = status
	wait := retryAfter(resp.Header)
	expiry, signed := u.Expires()
	switch {
	case isChallenge(resp):
		err.Message += ": the site challenges bots, and lets only browsers through"
		err.Verdict = HostChallenged
	case status == http.StatusTooManyRequests, status == http.StatusServiceUnavailable && wait > 0:
		err.Transient, err.Verdict = true, HostThrottled
		err.RetryAfter, err.Pause = wait, cmp.Or(wait, defaultPause)
	case status == http.StatusRequestTimeout, status/100 == 5:
		err.Transient, err.Verdict = true, HostFailing
	case status/100 == 4 && signed && !expiry.After(serverTime(resp.Header)):
		err.Message += ": the link expired at " + expiry.Format(time.DateTime) + " UTC"
	case status == http.StatusForbidden:
		err.Verdict = HostForbidden
	}
	return err
}

// isChallenge recognises the page with which Cloudflare or AWS tests for a browser.
func isChallenge(resp *http.Response) bool {
	aws := resp.Header.Get("X-Amzn-Waf-Action")
	return strings.EqualFold(resp.Header.Get("Cf-Mitigated"), "challenge") || aws == "challenge" || aws == "captcha"
}

// serverTime is the time on the server's clock, which may differ from ours.
func serverTime(header http.Header) time.Time {
	if now, err := http.ParseTime(header.Get("Date")); err == nil {
		return now
	}
	return time.Now()
}

// retryAfter reads Retry-After, in seconds or as a date. It gives zero if there
// is none that can be read, and otherwise at least a second.
func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	var seconds float64
	if date, err := http.ParseTime(value); err == nil {
		seconds = max(date.Sub(serverTime(header)).Seconds(), 0)
	} else if seconds, err = strconv.ParseFloat(value, 64); err != nil {
		return 0
	}
	if seconds >= 0 { // false for NaN too
		return time.Duration(min(max(seconds, 1), longestPause.Seconds()) * float64(time.Second))
	}
	return 0
}
