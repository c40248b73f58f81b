// Package fetch is picdock's only way out to addresses that users choose: a
// guarded, polite HTTP client for picture URLs and webhooks.
package fetch

import (
	"bytes"
	"cmp"
	"context"
	"fmt"
	"io"
	"net/http"
	"net/netip"
	"net/url"
	"time"
)

const (
	// MaxDuration bounds one download, however steady it is.
	MaxDuration = 10 * time.Minute

	postTimeout = 15 * time.Second

	defaultUserAgent    = "picdock"
	defaultStallTimeout = 15 * time.Second
	defaultMaxBytes     = 100 << 20
)

// Options configure a Client. The zero value is safe.
type Options struct {
	// AllowNets are the private networks that may be reached.
	AllowNets []netip.Prefix
	UserAgent string
	// StallTimeout is how long an origin may send under 1 KB/s.
	StallTimeout time.Duration
	// MaxBytes bounds one file, after any Content-Encoding.
	MaxBytes int64
	// Proxy, if not nil, carries downloads but not webhooks. See ParseProxy.
	Proxy *url.URL
}

// Client downloads files and posts webhooks. It is safe for concurrent use.
type Client struct {
	dialer    *dialer
	downloads *transport
	webhooks  *http.Transport
	robots    *cache[robotRules]
	// heavyDecoders has a place for each Brotli or Zstandard body being decoded.
	heavyDecoders chan struct{}

	userAgent    string
	stallTimeout time.Duration
	maxBytes     int64
	maxDuration  time.Duration
	postTimeout  time.Duration
}

// New returns a Client that keeps connections open between calls.
func New(opts Options) *Client {
	stallTimeout := cmp.Or(opts.StallTimeout, defaultStallTimeout)
	userAgent := cmp.Or(opts.UserAgent, defaultUserAgent)
	direct := newDialer(opts.AllowNets, stallTimeout)
	return &Client{
		dialer:        direct,
		downloads:     newTransport(direct, opts.Proxy, userAgent),
		webhooks:      newHTTPTransport(direct),
		robots:        newCache[robotRules](robotsCacheBytes),
		heavyDecoders: make(chan struct{}, maxHeavyDecoders),
		userAgent:     userAgent,
		stallTimeout:  stallTimeout,
		maxBytes:      cmp.Or(opts.MaxBytes, defaultMaxBytes),
		maxDuration:   MaxDuration,
		postTimeout:   postTimeout,
	}
}

// Reply is a webhook receiver's answer.
type Reply struct {
	Status int
	// RetryAfter is zero unless the receiver asked for a wait.
	RetryAfter time.Duration
	// Location is where a redirect leads, without the credentials and query that may be secret.
	Location string
}

// Post sends one webhook, follows no redirect and takes 15 s at most. Any
// status is a Reply; no answer is an *Error, or ctx's own error.
func (c *Client) Post(ctx context.Context, u *URL, header http.Header, body []byte) (Reply, error) {
	limited, cancel := context.WithTimeoutCause(ctx, c.postTimeout, noAnswer(u, c.postTimeout))
	defer cancel()
	req, err := newRequest(limited, http.MethodPost, u, c.userAgent, bytes.NewReader(body))
	if err != nil {
		return Reply{}, err
	}
	for name, values := range header {
		req.Header[http.CanonicalHeaderKey(name)] = values
	}
	resp, err := c.webhooks.RoundTrip(req)
	if err != nil {
		return Reply{}, blame(ctx, limited, u, connectionError(u, err))
	}
	discard(resp, cancel)
	reply := Reply{Status: resp.StatusCode, RetryAfter: retryAfter(resp.Header)}
	if to, err := resp.Location(); err == nil && resp.StatusCode/100 == 3 {
		to.User, to.RawQuery, to.Fragment = nil, "", ""
		reply.Location = fmt.Sprintf("%.500s", to)
	}
	return reply, nil
}

func newRequest(ctx context.Context, method string, u *URL, userAgent string, body io.Reader) (*http.Request, error) {
	req, err := http.NewRequestWithContext(ctx, method, u.String(), body)
	if err != nil {
		return nil, invalidURL("the URL cannot be sent") // err would quote the query
	}
	req.Header.Set("User-Agent", userAgent)
	// Given a browser's list of formats, a CDN would send a re-encoded copy.
	req.Header.Set("Accept", "*/*")
	req.Header.Set("Accept-Encoding", "identity")
	if u.user != "" || u.password != "" {
		req.SetBasicAuth(u.user, u.password)
	}
	return req, nil
}

// discard closes an unwanted response. Reading a short body to its end saves
// the connection, which is worth only a moment's wait.
func discard(resp *http.Response, abort func()) {
	patience := time.AfterFunc(250*time.Millisecond, abort)
	defer patience.Stop()
	_, _ = io.CopyN(io.Discard, resp.Body, 32<<10)
	resp.Body.Close()
}
