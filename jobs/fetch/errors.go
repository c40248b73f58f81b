package fetch

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"fmt"
	"net"
	"net/textproto"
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
	codeNotAnImage        = "not_an_image"
	codeRemoved           = "removed"
	codeOptedOut          = "opted_out"
)

// Verdict is what a failed try tells of its host.
type Verdict int

const (
	// HostAlive is a fault of this URL alone, such as 404 or a file too large.
	HostAlive Verdict = iota
	// HostNotAsked means that the file was never requested: an invalid URL, a
	// blocked address, no such name, a bad certificate, or robots.txt.
	HostNotAsked
	// HostThrottled is a 429, or a 503 with Retry-After.
	HostThrottled
	// HostForbidden is a 403, unless the link has expired.
	HostForbidden
	// HostChallenged is a page that tests for a browser.
	HostChallenged
	// HostFailing is a 5xx or 408, a broken connection, or no answer.
	HostFailing
	// HostRefused is a refused connection: nothing listens on the port.
	HostRefused
)

// Error is a fault of a URL or of the server behind it.
type Error struct {
	// Code is the item's errorCode.
	Code string
	// Message is for the user. It never holds a password, a header or the URL's
	// query. Of what the server chose, it holds only a host's name or the
	// address of a page's picture.
	Message string
	// Transient says that another try may succeed.
	Transient bool
	// Pause, if not zero, is how long every request to Host should wait. It is
	// RetryAfter, or 5 s for a 429 without one.
	Pause time.Duration
	// Host is the URL.Lane at fault, which after a redirect may be another than
	// the one asked for.
	Host string
	// Verdict is what this tells of Host.
	Verdict Verdict
	// HTTPStatus is the status with which the origin refused, or zero.
	HTTPStatus int
	// RetryAfter is the wait that a throttling host asked for, or zero if it
	// named none.
	RetryAfter time.Duration
}

func (e *Error) Error() string { return e.Message }

func (e *Error) shows(verdict Verdict) *Error {
	e.Verdict = verdict
	return e
}

func final(code, format string, args ...any) *Error {
	return &Error{Code: code, Message: fmt.Sprintf(format, args...)}
}

func transient(code, format string, args ...any) *Error {
	err := final(code, format, args...)
	err.Transient = true
	return err
}

func failing(code, format string, args ...any) *Error {
	return transient(code, format, args...).shows(HostFailing)
}

func invalidURL(format string, args ...any) *Error {
	return final(codeInvalidURL, format, args...).shows(HostNotAsked)
}

func noAnswer(u *URL, waited time.Duration) *Error {
	return failing(codeTimeout, "%s did not answer within %s", u.authority(), waited)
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
		own := *fault // a cache may have given the same error to other requests
		own.Host = u.Lane()
		return &own
	}
	return err
}

// connectionError explains why a request got no response.
func connectionError(u *URL, err error) error {
	host := u.authority()
	if errors.Is(err, errProxy) {
		return err
	}
	if fault, ok := errors.AsType[*Error](err); ok {
		return fault
	}
	if dns, ok := errors.AsType[*net.DNSError](err); ok {
		if dns.IsNotFound {
			return final(codeUnreachable, "there is no host named %s", u.hostname).shows(HostNotAsked)
		}
		return failing(codeUnreachable, "the name %s could not be looked up", u.hostname)
	}
	if problem := tlsProblem(err); problem != "" {
		return final(codeUnreachable, problem, host).shows(HostNotAsked)
	}
	if _, ok := errors.AsType[textproto.ProtocolError](err); ok {
		return final(codeUnreachable, "%s sent headers that are not valid HTTP", host)
	}
	if netErr, ok := errors.AsType[net.Error](err); ok && netErr.Timeout() {
		return failing(codeTimeout, "connecting to %s timed out", host)
	}
	switch {
	case errors.Is(err, errBlocked):
		return final(codeBlockedAddress, "%s is a private or reserved address; the operator can admit it with PICDOCK_ALLOW_NETS", u.hostname).shows(HostNotAsked)
	case errors.Is(err, syscall.ECONNREFUSED):
		return transient(codeUnreachable, "%s refused the connection", host).shows(HostRefused)
	case errors.Is(err, syscall.EMFILE), errors.Is(err, syscall.ENFILE):
		return fmt.Errorf("connect to %s: %w", host, err) // this machine's fault
	case errors.Is(err, syscall.ENETUNREACH), errors.Is(err, syscall.EHOSTUNREACH):
		return failing(codeUnreachable, "there is no route to %s", host)
	}
	return failing(codeUnreachable, "the connection to %s ended without a valid answer", host)
}

// tlsProblem words a handshake's failure that no other try would mend, with %s
// for the host. For any other error it gives "".
func tlsProblem(err error) string {
	if _, ok := errors.AsType[x509.HostnameError](err); ok {
		return "the TLS certificate of %s is for another name"
	}
	if invalid, ok := errors.AsType[x509.CertificateInvalidError](err); ok && invalid.Reason == x509.Expired {
		if time.Now().Before(invalid.Cert.NotBefore) {
			return "the TLS certificate of %s is not valid yet"
		}
		return "the TLS certificate of %s expired on " + invalid.Cert.NotAfter.Format(time.DateOnly)
	}
	if _, ok := errors.AsType[*tls.CertificateVerificationError](err); ok {
		return "the TLS certificate of %s is self-signed or from an untrusted issuer"
	}
	if _, ok := errors.AsType[tls.RecordHeaderError](err); ok {
		return "%s does not speak TLS; try http://"
	}
	// crypto/tls has no exported types for these.
	switch text := err.Error(); {
	case strings.Contains(text, "tls: protocol version not supported"), strings.Contains(text, "tls: server selected unsupported protocol version"):
		return "%s offers only TLS 1.0 or 1.1, which are no longer safe"
	case strings.Contains(text, "tls: handshake failure"):
		return "%s refused the TLS handshake: it has no certificate for this name, or only unsafe ciphers"
	}
	return ""
}
