package fetch

import (
	"context"
	"io"
)

// File describes a finished Download.
//
// Deprecated: Use Result.
type File struct {
	Name string
	Size int64
}

// Download makes one try at copying the file at u to dst.
//
// Deprecated: Use Fetch.
func (c *Client) Download(ctx context.Context, u *URL, dst io.Writer, enterHost func(ctx context.Context, host string) error) (File, error) {
	result, err := c.Fetch(ctx, Request{URL: u, Document: true, EnterHost: enterHost}, writeOnce{dst, u})
	return File{Name: result.Name, Size: result.Size}, err
}

// writeOnce is a Destination that cannot start over.
type writeOnce struct {
	io.Writer
	url *URL
}

func (w writeOnce) Reset() error {
	fault := failing(codeIncompleteBody, "the connection broke, and the download cannot be resumed")
	fault.Host = w.url.Lane()
	return fault
}
