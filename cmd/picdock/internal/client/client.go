// Package client calls picdock's HTTP API for the commands that are its clients.
// Every call that it repeats is safe to repeat, so it rides out a restart of the front.
package client

import (
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"io"
	"maps"
	"net/http"
	"net/url"
	"strconv"
	"strings"
	"sync/atomic"
	"time"
)

// silenceLimit is three of a stream's heartbeats, and more than finalize waits.
const silenceLimit = 45 * time.Second

// largestAnswer is well over a page of pictures whose every text is at its limit.
const largestAnswer = 64 << 20

// Client is safe for concurrent use.
type Client struct {
	// OnRetry, if set, hears of each outage once.
	OnRetry func(err error)

	base string
	key  string
	http *http.Client

	silence  time.Duration
	patience time.Duration // with an outage
	reached  atomic.Bool   // the server has answered at least once
}

// New returns a Client of the server at baseURL.
func New(baseURL, key string) (*Client, error) {
	base, err := url.Parse(strings.TrimSpace(baseURL))
	if err != nil || base.Host == "" || base.User != nil || base.Scheme != "http" && base.Scheme != "https" {
		return nil, errors.New("PICDOCK_URL should be the server's address, such as https://pictures.example.com")
	}
	if key = strings.TrimSpace(key); key == "" || strings.ContainsFunc(key, func(r rune) bool { return r <= ' ' || r > '~' }) {
		return nil, errors.New("PICDOCK_API_KEY should be an API key, with the scope picture:upload to add pictures or picture:read to export them")
	}
	transport := http.DefaultTransport.(*http.Transport).Clone()
	transport.MaxIdleConnsPerHost = 64
	return &Client{
		base: strings.TrimSuffix(strings.TrimRight(base.String(), "/"), "/api"),
		key:  key,
		// A redirect would turn a POST into a GET, and fail obscurely.
		http:     &http.Client{Transport: transport, CheckRedirect: func(*http.Request, []*http.Request) error { return http.ErrUseLastResponse }},
		silence:  silenceLimit,
		patience: 5 * time.Minute,
	}, nil
}

// Refusal is an answer other than success.
type Refusal struct {
	Status  int
	Message string

	retryAfter time.Duration
}

func (r *Refusal) Error() string { return r.Message }

func (r *Refusal) transient() bool {
	return r.Status >= 500 || r.Status == http.StatusTooManyRequests || r.Status == http.StatusRequestTimeout
}

type envelope[T any] struct {
	Code    *int   `json:"code"`
	Data    T      `json:"data"`
	Message string `json:"message"`
}

// call makes an API call that is safe to repeat, and gives the data of its answer.
func call[T any](ctx context.Context, c *Client, method, path string, header http.Header, body []byte) (data T, err error) {
	err = c.retry(ctx, func(func()) (err error) {
		data, err = callOnce[T](ctx, c, method, path, header, body)
		return err
	})
	return data, err
}

// callOnce makes one try at an API call.
func callOnce[T any](ctx context.Context, c *Client, method, path string, header http.Header, body []byte) (T, error) {
	var answer envelope[T]
	err := c.exchange(ctx, c.apiRequest(method, path, header, body), func(resp *http.Response) error {
		data, err := io.ReadAll(io.LimitReader(resp.Body, largestAnswer))
		if err != nil {
			return err
		}
		if json.Unmarshal(data, &answer) != nil || answer.Code == nil || *answer.Code != 0 {
			return c.notPicdock(resp)
		}
		return nil
	})
	return answer.Data, err
}

type request struct {
	method, url string
	header      http.Header
	body        io.Reader
	size        int64
}

func (c *Client) apiRequest(method, path string, extra http.Header, body []byte) request {
	header := http.Header{"Authorization": {"Bearer " + c.key}, "Content-Type": {"application/json"}}
	maps.Copy(header, extra)
	return request{method, c.base + "/api" + path, header, bytes.NewReader(body), int64(len(body))}
}

// exchange makes one request and hands a 2xx response to read. It gives up when
// no byte moves for c.silence, which is how a dead connection shows.
func (c *Client) exchange(ctx context.Context, r request, read func(*http.Response) error) error {
	ctx, abort := context.WithCancelCause(ctx)
	defer abort(nil)
	watchdog := time.AfterFunc(c.silence, func() { abort(fmt.Errorf("the server was silent for %s", c.silence)) })
	defer watchdog.Stop()
	moved := func() { watchdog.Reset(c.silence) }

	req, err := http.NewRequestWithContext(ctx, r.method, r.url, nil)
	if err != nil {
		return err
	}
	req.Header = r.header
	req.Header.Set("User-Agent", "picdock-cli")
	if r.size > 0 {
		req.Body, req.ContentLength = watchedBody{io.NopCloser(r.body), moved}, r.size
	}
	resp, err := c.http.Do(req)
	if wrapped, ok := errors.AsType[*url.Error](err); ok {
		// Its text quotes the URL, whose query may be a signature.
		return fmt.Errorf("reach %s: %w", req.URL.Host, wrapped.Err)
	}
	if err != nil {
		return err
	}
	defer resp.Body.Close()
	c.reached.Store(true)
	resp.Body = watchedBody{resp.Body, moved}
	if resp.StatusCode/100 != 2 {
		return refusal(resp)
	}
	return read(resp)
}

type watchedBody struct {
	io.ReadCloser
	moved func()
}

func (b watchedBody) Read(p []byte) (int, error) {
	defer b.moved()
	return b.ReadCloser.Read(p)
}

func refusal(resp *http.Response) *Refusal {
	var answer envelope[json.RawMessage]
	_ = json.NewDecoder(io.LimitReader(resp.Body, 64<<10)).Decode(&answer) // a proxy or a bucket sends no envelope
	message := cmp.Or(answer.Message, fmt.Sprintf("%s answered %s", resp.Request.URL.Host, resp.Status))
	if target, err := resp.Location(); err == nil {
		message += fmt.Sprintf("; should PICDOCK_URL be %s://%s?", target.Scheme, target.Host)
	} else if resp.StatusCode == http.StatusUnauthorized {
		message += "; check PICDOCK_API_KEY"
	}
	seconds, _ := strconv.Atoi(resp.Header.Get("Retry-After"))
	return &Refusal{Status: resp.StatusCode, Message: message, retryAfter: time.Duration(min(seconds, 60)) * time.Second}
}

func (c *Client) notPicdock(resp *http.Response) *Refusal {
	return &Refusal{Status: resp.StatusCode, Message: c.base + " does not answer as picdock does; check PICDOCK_URL"}
}
