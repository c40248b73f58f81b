package fetch

import (
	"context"
	"crypto/tls"
	"errors"
	"fmt"
	"net"
	"net/http"
	"net/textproto"
	"strconv"
	"strings"
	"syscall"
	"time"
)

const (
	codeInvalidURL        = "invalid_url"
	codeBlockedAddress    = "blocked_address"
	codeUnreachable       = "unreachable"
	codeHTTPStatus        = "http_status"
	codeTooManyRedirects  = "too_many_redirects"
	codeTimeout           = "timeout"
	codeIncompleteBody    = "incomplete_body"
	codeTooLarge          = "too_large"
	codeUnsupportedFormat = "unsupported_format"

	// defaultPause answers a 429 that does not say how long to wait.
	defaultPause = 5 * time.Second
	longestPause = 24 * time.Hour
)

// Error is a fault of a URL or of the server behind it.
type Error struct {
	// Code is the item's errorCode.
	Code string
	// Message is for the user. It never holds a password, a query or text that
	// the server chose, apart from a host's name.
	Message string
	// Transient says that another try may succeed.
	Transient bool
	// Pause, if not zero, is how long every request to Host should wait.
	Pause time.Duration
	// Host is the URL.Host at fault, which after a redirect may be another than
	// the one asked for.
	Host string
}

func (e *Error) Error() string { return e.Message }

func final(code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func transient(code, format string, args ...any) *Error {
	err := final(code, format, args...)
	err.Transient = true
	return err
}

func invalidURL(format string, args ...any) *Error { return final(codeInvalidURL, format, args...) }

func noAnswer(u *URL, waited time.Duration) *Error {
	return transient(codeTimeout, "%s did not answer within %s", u.authority(), waited)
}

// blame finds the real cause of a failed request to u: the caller's context,
// then a time limit of ours on the request's context, then err itself.
func blame(caller, request context.Context, u *URL, err error) error {
	if caller.Err() != nil {
		return caller.Err()
	}
	if limit, ok := errors.AsType[*Error](context.Cause(request)); ok {
		err = limit
	}
	if fault, ok := errors.AsType[*Error](err); ok {
		fault.Host = u.Host()
	}
	return err
}

// connectionError explains why a request got no response.
func connectionError(u *URL, err error) error {
	host := u.authority()
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		if dns.IsNotFound {
			return final(codeUnreachable, "there is no host named %s", u.hostname)
		}
		return transient(codeUnreachable, "the name %s could not be looked up", u.hostname)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return final(codeUnreachable, "the TLS certificate of %s is expired, untrusted or for another name", host)
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return final(codeUnreachable, "%s does not speak TLS; try http://", host)
	}
	if _, ok := errors.AsType[textproto.ProtocolError](err); ok {
		return final(codeUnreachable, "%s sent headers that are not valid HTTP", host)
	}
	if netErr, ok := errors.AsType[net.Error](err); ok && netErr.Timeout() {
		return transient(codeTimeout, "connecting to %s timed out", host)
	}
	switch {
	case errors.Is(err, errBlocked):
		return final(codeBlockedAddress, "%s is a private or reserved address; the operator can admit it with PICDOCK_ALLOW_NETS", u.hostname)
	case errors.Is(err, syscall.ECONNREFUSED):
		return final(codeUnreachable, "%s refused the connection", host)
	case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
		return fmt.Errorf("connect to %s: %w", host, err) // this machine's fault
	case errors.Is(err, syscall.ENETUNREACH), errors.Is(err, syscall.EHOSTUNREACH):
		return transient(codeUnreachable, "there is no route to %s", host)
	}
	return transient(codeUnreachable, "the connection to %s ended without a valid answer", host)
}

func statusError(resp *http.Response) *Error {
	status := resp.StatusCode
	err := final(codeHTTPStatus, "the server answered %s", strings.TrimSpace(strconv.Itoa(status)+" "+http.StatusText(status)))
	err.Transient = status == http.StatusRequestTimeout || status == http.StatusTooManyRequests || status/100 == 5
	if status == http.StatusTooManyRequests || status == http.StatusServiceUnavailable {
		err.Pause = retryAfter(resp.Header)
	}
	if status == http.StatusTooManyRequests && err.Pause == 0 {
		err.Pause = defaultPause
	}
	return err
}

// retryAfter reads Retry-After, in seconds or as a date. It gives zero if there
// is none that can be read, and otherwise at least a second.
func retryAfter(header http.Header) time.Duration {
	value := header.Get("Retry-After")
	var seconds float64
	if date, err := http.ParseTime(value); err == nil {
		// The date is on the server's clock, which may differ from ours.
		now, err := http.ParseTime(header.Get("Date"))
		if err != nil {
			now = time.Now()
		}
		seconds = max(date.Sub(now).Seconds(), 0)
	} else if seconds, err = strconv.ParseFloat(value, 64); err != nil {
		return 0
	}
	if seconds >= 0 { // false for NaN too
		return time.Duration(min(max(seconds, 1), longestPause.Seconds()) * float64(time.Second))
	}
	return 0
}
