package fetch

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/cookiejar"
	"time"

	"golang.org/x/net/publicsuffix"
)

const maxRedirects = 10

// File describes a finished download.
type File struct {
	// Name is the file's own name: valid UTF-8, 1 to 255 characters, never a path.
	Name string
	Size int64
}

// Download makes one try at copying the file at u to dst.
//
// Before following a redirect to another Host it calls enterHost, if not nil,
// which may block. A fault of the URL is an *Error. An error of dst, ctx or
// enterHost is not. After any error dst may hold part of the file.
func (c *Client) Download(ctx context.Context, u *URL, dst io.Writer, enterHost func(ctx context.Context, host string) error) (File, error) {
	limited, cancel := context.WithTimeoutCause(ctx, c.maxDuration,
		final(codeTimeout, "the download was still not finished after %s", c.maxDuration))
	defer cancel()
	cookies, err := cookiejar.New(&cookiejar.Options{PublicSuffixList: publicsuffix.List})
	if err != nil {
		return File{}, err
	}
	d := download{Client: c, caller: ctx, asked: u, cookies: cookies, dst: dst}

	for redirects := 0; ; redirects++ {
		file, next, err := d.get(limited, u)
		if next == nil {
			return file, err
		}
		if redirects == maxRedirects {
			return File{}, blame(ctx, limited, u, final(codeTooManyRedirects, "the URL redirects more than %d times", maxRedirects))
		}
		if enterHost != nil && next.Lane() != u.Lane() {
			if err := enterHost(ctx, next.Lane()); err != nil {
				return File{}, fmt.Errorf("follow a redirect to %s: %w", next.Host(), err)
			}
		}
		u = next
	}
}

// download is what the requests of one chain of redirects share.
type download struct {
	*Client
	caller  context.Context
	asked   *URL
	cookies *cookiejar.Jar
	dst     io.Writer
}

// get makes one request, which ends in a file, a redirect or an error.
func (d download) get(ctx context.Context, u *URL) (File, *URL, error) {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	fail := func(err error) (File, *URL, error) { return File{}, nil, blame(d.caller, ctx, u, err) }

	resp, err := d.send(ctx, abort, u)
	if err != nil {
		return fail(err)
	}
	defer resp.Body.Close()

	if location := resp.Header.Get("Location"); location != "" && isRedirect(resp.StatusCode) {
		discard(resp, func() { abort(nil) })
		next, err := u.resolve(location)
		if err != nil {
			return fail(final(codeInvalidURL, "the server redirected to a bad address: %s", err))
		}
		return File{}, next, nil
	}
	if resp.StatusCode/100 != 2 {
		discard(resp, func() { abort(nil) })
		return fail(statusError(u, resp))
	}

	size, fault, err := d.copyBody(d.dst, resp, abort)
	if err != nil {
		return File{}, nil, err
	}
	if fault != nil {
		return fail(fault)
	}
	return File{Name: fileName(resp.Header.Get("Content-Disposition"), u, d.asked), Size: size}, nil, nil
}

func (d download) send(ctx context.Context, abort context.CancelCauseFunc, u *URL) (*http.Response, error) {
	req, err := d.newRequest(ctx, http.MethodGet, u, nil)
	if err != nil {
		return nil, err
	}
	for _, cookie := range d.cookies.Cookies(req.URL) {
		req.AddCookie(cookie)
	}
	silence := time.AfterFunc(d.stallTimeout, func() { abort(noAnswer(u, d.stallTimeout)) })
	defer silence.Stop()
	resp, err := d.transport.RoundTrip(req)
	if err != nil {
		return nil, connectionError(u, err)
	}
	if isRedirect(resp.StatusCode) {
		d.cookies.SetCookies(req.URL, resp.Cookies())
	}
	return resp, nil
}

func isRedirect(status int) bool {
	switch status {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther,
		http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		return true
	}
	return false
}
