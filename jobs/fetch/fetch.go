package fetch

import (
	"context"
	"errors"
	"io"
	"net/http"
	"strings"
	"time"
)

// Request is one try at a URL.
type Request struct {
	URL *URL
	// Headers must have passed Validate.
	Headers Headers
	// Known makes the request conditional. It is an earlier Result's Validators.
	Known Validators
	// Try is 0 at first. Try 1 waits twice as long for an answer, and later
	// ones three times as long.
	Try int
	// RespectRobots obeys robots.txt and X-Robots-Tag.
	RespectRobots bool
	// Document says that the file is no picture but, say, a list. It may then be
	// empty or a web page, and have any name.
	Document bool
	// EnterHost, if not nil, is called before a redirect to another URL.Lane is
	// followed. It may block.
	EnterHost func(ctx context.Context, lane string) error
	// Expect, if not nil, is given the length that an answer announces, or -1,
	// before its body is read. Its error ends the try.
	Expect func(size int64) error
}

// Validators name one version of a file. Each is short, printable ASCII, or empty.
type Validators struct {
	ETag         string
	LastModified string
}

// Destination receives a file.
type Destination interface {
	io.Writer
	// Reset drops all that was written, so that the file can start over.
	Reset() error
}

// Result describes a finished try.
type Result struct {
	// Name is the file's own name: valid UTF-8, 1 to 255 characters, never a path.
	Name string
	Size int64
	// NotModified says that the Known version still stands. Nothing was written,
	// and the other fields are filled as for a download, but for Size.
	NotModified bool
	Validators  Validators
	// FinalURL is where redirects led, and empty without any.
	FinalURL string
	// Unframed says that only the end of the connection ended the body, which
	// may therefore have been cut short.
	Unframed bool
	// Slow says that an answer took longer than a first try would have waited.
	Slow bool
	// RetryAfter is that header of the answer, or zero. Some APIs refuse with it and a 200.
	RetryAfter time.Duration
}

// Fetch makes one try at copying a file to dst.
//
// A fault of the URL is an *Error. An error of dst, ctx, EnterHost or Expect is not.
// After any error dst may hold part of the file.
func (c *Client) Fetch(ctx context.Context, req Request, dst Destination) (Result, error) {
	t, limited, cancel := c.newTry(ctx, req)
	defer cancel()
	result, err := t.fetch(limited, req.URL.direct(), dst)
	if whole := req.URL.withHashInName(); whole != nil && suggestsWrongName(err) {
		if err := dst.Reset(); err != nil {
			return Result{}, err
		}
		result, secondErr := t.fetch(limited, whole, dst)
		if !suggestsWrongName(secondErr) {
			return result, secondErr
		}
	}
	return result, err
}

// Probe asks for a file as Fetch does, but reads only the answer's headers. It
// returns nil if the server would send the file.
func (c *Client) Probe(ctx context.Context, req Request) error {
	t, limited, cancel := c.newTry(ctx, req)
	defer cancel()
	a, err := t.open(limited, req.URL.direct())
	if whole := req.URL.withHashInName(); whole != nil && suggestsWrongName(err) {
		a, err = t.open(limited, whole)
	}
	if err == nil {
		a.close()
	}
	return err
}

// suggestsWrongName tells whether err is what servers answer for a file that
// they do not have. S3 answers 403, and some sites a page.
func suggestsWrongName(err error) bool {
	fault, ok := errors.AsType[*Error](err)
	if !ok || fault.Transient || fault.Verdict == HostChallenged {
		return false
	}
	switch fault.HTTPStatus {
	case http.StatusBadRequest, http.StatusForbidden, http.StatusNotFound, http.StatusGone:
		return true
	}
	return fault.Code == codeNotAnImage || fault.Code == codeRemoved
}

// fetch copies the file at u to dst, and refuses what is plainly no picture.
func (t *try) fetch(ctx context.Context, u *URL, dst Destination) (Result, error) {
	a, err := t.open(ctx, u)
	if err != nil {
		return Result{}, err
	}
	if a.StatusCode == http.StatusNotModified {
		a.close()
		result := t.describe(a)
		result.NotModified, result.Validators, result.Unframed = true, t.Known, false
		return result, nil
	}
	if t.Expect != nil {
		if err := t.Expect(a.ContentLength); err != nil {
			a.close()
			return Result{}, err
		}
	}
	if t.Document {
		return t.receive(ctx, a, dst)
	}
	body := &pageWatcher{Destination: dst}
	result, err := t.receive(ctx, a, body)
	switch {
	case err != nil:
		return Result{}, err
	case result.Size == 0:
		return Result{}, t.blame(ctx, a.url, transient(codeNotAnImage, "the server answered %d with an empty file", a.StatusCode))
	case body.isPage():
		return Result{}, t.blame(ctx, a.url, body.explain(a.url))
	}
	return result, nil
}

func (t *try) describe(a *answer) Result {
	result := Result{
		Name:       fileName(a.Header.Get("Content-Disposition"), a.url, t.asked),
		Validators: Validators{ETag: validator(a.Header, "Etag"), LastModified: validator(a.Header, "Last-Modified")},
		Unframed:   a.ProtoMajor == 1 && a.ContentLength < 0 && len(a.TransferEncoding) == 0,
		Slow:       t.slow,
		RetryAfter: retryAfter(a.Header),
	}
	if t.redirected {
		result.FinalURL = a.url.String()
		result.Validators.LastModified = "" // see conditions
	}
	return result
}

// validator gives a header's value if it is fit to be stored and sent back.
func validator(header http.Header, name string) string {
	const maxBytes = 256
	value := header.Get(name)
	if len(value) > maxBytes || strings.ContainsFunc(value, func(r rune) bool { return r < ' ' || r > '~' }) {
		return ""
	}
	return value
}
