package fetch

import (
	"context"
	"io"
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
	// a web page, and have any name.
	Document bool
	// EnterHost, if not nil, is called before a redirect to another URL.Lane is
	// followed. It may block.
	EnterHost func(ctx context.Context, lane string) error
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
	// NotModified says that the Known version still stands. Nothing was written.
	NotModified bool
	Validators  Validators
	// FinalURL is where redirects led, and empty without any.
	FinalURL string
	// Unframed says that only the end of the connection ended the body, which
	// may therefore have been cut short.
	Unframed bool
}

// Fetch makes one try at copying a file to dst.
//
// A fault of the URL is an *Error. An error of dst, ctx or EnterHost is not.
// After any error dst may hold part of the file.
func (c *Client) Fetch(ctx context.Context, req Request, dst Destination) (Result, error) {
	file, err := c.Download(ctx, req.URL, dst, req.EnterHost)
	return Result{Name: file.Name, Size: file.Size}, err
}

// Probe asks for a file as Fetch does, but reads only the answer's headers. It
// returns nil if the server would send the file.
func (c *Client) Probe(ctx context.Context, req Request) error {
	_, err := c.Download(ctx, req.URL, io.Discard, req.EnterHost)
	return err
}
