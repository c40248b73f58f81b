package fetch

import (
	"context"
	"fmt"
	"maps"
	"net/http"
	"net/http/cookiejar"
	"time"

	"golang.org/x/net/publicsuffix"
)

const (
	maxRedirects = 10
	// longestWait is the most stall timeouts that a late try waits for an answer.
	longestWait = 3
)

// try is what the requests of one Fetch or Probe share.
type try struct {
	*Client
	Request
	caller context.Context
	lane   string // the one that the caller holds a slot in

	asked      *URL // the start of the present chain of redirects
	redirected bool
	cookies    *cookiejar.Jar // nil until a redirect sets one
	restarted  bool
	slow       bool
}

func (c *Client) newTry(ctx context.Context, req Request) (*try, context.Context, context.CancelFunc) {
	limited, cancel := context.WithTimeoutCause(ctx, c.maxDuration,
		final(codeTimeout, "the download was still not finished after %s", c.maxDuration))
	return &try{Client: c, Request: req, caller: ctx, lane: req.URL.Lane(), asked: req.URL}, limited, cancel
}

func (t *try) blame(request context.Context, u *URL, err error) error {
	return blame(t.caller, request, u, err)
}

// answer is a response whose body is still open.
type answer struct {
	*http.Response
	url   *URL
	ctx   context.Context
	abort context.CancelCauseFunc
}

func (a *answer) close() {
	a.Body.Close()
	a.abort(nil)
}

func (a *answer) discard() {
	discard(a.Response, func() { a.abort(nil) })
	a.abort(nil)
}

// location gives where a redirects to, or "".
func (a *answer) location() string {
	switch a.StatusCode {
	case http.StatusMovedPermanently, http.StatusFound, http.StatusSeeOther,
		http.StatusTemporaryRedirect, http.StatusPermanentRedirect:
		return a.Header.Get("Location")
	}
	return ""
}

// open follows u's redirects to an answer that brings the file, or to a 304.
func (t *try) open(ctx context.Context, u *URL) (*answer, error) {
	t.asked = u
	for redirects := 0; ; redirects++ {
		t.redirected = redirects > 0
		if err := t.enter(ctx, u); err != nil {
			return nil, err
		}
		conditions := t.conditions()
		a, err := t.send(ctx, u, conditions)
		if err != nil {
			return nil, err
		}
		if a.location() == "" {
			return a, t.accept(ctx, a, len(conditions) > 0)
		}
		t.keepCookies(a)
		a.discard()
		if redirects == maxRedirects {
			return nil, t.blame(ctx, u, final(codeTooManyRedirects, "the URL redirects more than %d times", maxRedirects))
		}
		if u, err = u.resolve(a.location()); err != nil {
			return nil, t.blame(ctx, a.url, final(codeInvalidURL, "the server redirected to a bad address: %s", err))
		}
	}
}

// enter gets leave to ask for u, from the caller and from robots.txt.
func (t *try) enter(ctx context.Context, u *URL) error {
	if lane := u.Lane(); lane != t.lane && t.EnterHost != nil {
		if err := t.EnterHost(t.caller, lane); err != nil {
			return fmt.Errorf("follow a redirect to %s: %w", u.Host(), err)
		}
		t.lane = lane
	}
	if t.RespectRobots {
		if err := t.checkRobots(ctx, u); err != nil {
			return t.blame(ctx, u, err)
		}
	}
	return nil
}

// conditions ask for the file only if it has changed. After a redirect a date
// proves nothing: the redirect may lead to another, older file than last time.
func (t *try) conditions() http.Header {
	header := http.Header{}
	if t.Known.ETag != "" {
		header.Set("If-None-Match", t.Known.ETag)
	}
	if t.Known.LastModified != "" && !t.redirected {
		header.Set("If-Modified-Since", t.Known.LastModified)
	}
	return header
}

// accept judges the headers of an answer that is no redirect, and closes one
// that it refuses.
func (t *try) accept(ctx context.Context, a *answer, conditional bool) error {
	var fault *Error
	switch {
	case a.StatusCode/100 != 2 && (a.StatusCode != http.StatusNotModified || !conditional), isChallenge(a.Response):
		fault = statusError(a.url, a.Response)
	case isPartial(a.Response):
		fault = transient(codeIncompleteBody, "the server sent only a part of the file")
	case t.redirected && !t.Document && saysRemoved(a.url, t.asked):
		fault = final(codeRemoved, "the picture is gone: %s redirects to a placeholder", t.asked.authority())
	case t.RespectRobots && optsOut(a.Header):
		fault = final(codeOptedOut, "the file's X-Robots-Tag header asks not to collect it")
	default:
		return nil
	}
	a.discard()
	return t.blame(ctx, a.url, fault)
}

// send makes one request, with extra among its headers.
func (t *try) send(ctx context.Context, u *URL, extra http.Header) (*answer, error) {
	ctx, abort := context.WithCancelCause(ctx)
	resp, err := t.exchange(ctx, abort, u, extra) //nolint:bodyclose // the answer's owner does
	if err != nil {
		defer abort(nil)
		return nil, t.blame(ctx, u, err)
	}
	return &answer{Response: resp, url: u, ctx: ctx, abort: abort}, nil
}

func (t *try) exchange(ctx context.Context, abort context.CancelCauseFunc, u *URL, extra http.Header) (*http.Response, error) {
	req, err := newRequest(ctx, http.MethodGet, u, t.userAgent, nil)
	if err != nil {
		return nil, err
	}
	t.Headers.addTo(req.Header, u, t.asked)
	maps.Copy(req.Header, extra)
	if t.cookies != nil {
		for _, cookie := range t.cookies.Cookies(req.URL) {
			req.AddCookie(cookie)
		}
	}
	wait := t.stallTimeout * time.Duration(min(max(t.Try, 0)+1, longestWait))
	silence := time.AfterFunc(wait, func() { abort(noAnswer(u, wait)) })
	defer silence.Stop()
	start := time.Now()
	resp, err := t.downloads.roundTrip(req, u)
	if err != nil {
		return nil, connectionError(u, err)
	}
	t.slow = t.slow || time.Since(start) > t.stallTimeout
	if resp.StatusCode == http.StatusProxyAuthRequired && t.downloads.hasProxy && u.scheme == "http" {
		resp.Body.Close()
		return nil, errProxyPassword
	}
	return resp, nil
}

func (t *try) keepCookies(a *answer) {
	cookies := a.Cookies()
	if len(cookies) == 0 {
		return
	}
	if t.cookies == nil {
		t.cookies, _ = cookiejar.New(&cookiejar.Options{PublicSuffixList: publicsuffix.List}) // it never fails
	}
	t.cookies.SetCookies(a.Request.URL, cookies)
}
