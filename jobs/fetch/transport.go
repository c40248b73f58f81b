package fetch

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"errors"
	"net"
	"net/http"
	"net/http/httptrace"
	"net/url"
	"sync/atomic"
	"time"
)

const (
	maxResponseHeaderBytes = 256 << 10

	// A list has thousands of hosts, most of which are asked once or twice.
	maxIdleConns        = 512
	maxIdleConnsPerHost = 64
	idleTimeout         = 30 * time.Second

	http1Lifetime   = 10 * time.Minute
	http1CacheBytes = 1 << 20
)

var errHTTP2Refused = errors.New("the server keeps refusing the HTTP/2 stream")

type dialFunc = func(ctx context.Context, network, address string) (net.Conn, error)

// transport carries a download's requests to servers as they really are: with
// old TLS, incomplete chains, sloppy headers or a broken HTTP/2.
type transport struct {
	preferred *http.Transport // HTTP/2 where the server offers it
	http1     *http.Transport
	// needsHTTP1 holds the hosts whose HTTP/2 has failed lately.
	needsHTTP1 *cache[struct{}]
	http2Conns atomic.Int64

	timeout   time.Duration
	userAgent string
	hasProxy  bool
	roots     *x509.CertPool // nil for the system's
	issuers   *cache[*x509.Certificate]
}

func newTransport(direct *dialer, proxyURL *url.URL, userAgent string) *transport {
	t := &transport{
		needsHTTP1: newCache[struct{}](http1CacheBytes),
		timeout:    direct.timeout,
		userAgent:  userAgent,
		hasProxy:   proxyURL != nil,
		issuers:    newCache[*x509.Certificate](issuerCacheBytes),
	}
	build := func(protocols ...string) *http.Transport {
		built := newHTTPTransport(direct)
		forHTTP, forTLS := direct.dial, direct.dial
		if proxyURL != nil {
			via := proxied{proxyURL, direct}
			forHTTP, forTLS = via.tunnel, via.tunnel
			if !via.isSOCKS() {
				built.Proxy, forHTTP = via.route, via.DialContext
			}
		}
		built.DialContext, built.DialTLSContext = withTidyHeaders(forHTTP), t.withTLS(forTLS, protocols)
		return built
	}
	t.preferred, t.http1 = build("h2", "http/1.1"), build("http/1.1")
	return t
}

// newHTTPTransport ignores HTTP_PROXY, behind which the guard would see only
// the proxy's address.
func newHTTPTransport(direct *dialer) *http.Transport {
	return &http.Transport{
		DialContext:         direct.dial,
		TLSHandshakeTimeout: direct.timeout,
		ForceAttemptHTTP2:   true,
		HTTP2: &http.HTTP2Config{
			SendPingTimeout:           direct.timeout,
			MaxReadFrameSize:          16 << 10,
			MaxReceiveBufferPerStream: 1 << 20,
		},
		DisableCompression:     true,
		MaxIdleConns:           maxIdleConns,
		MaxIdleConnsPerHost:    maxIdleConnsPerHost,
		IdleConnTimeout:        idleTimeout,
		MaxResponseHeaderBytes: maxResponseHeaderBytes,
	}
}

func (t *transport) withTLS(dial dialFunc, protocols []string) dialFunc {
	return func(ctx context.Context, network, address string) (net.Conn, error) {
		hostname, _, err := net.SplitHostPort(address)
		if err != nil {
			return nil, err
		}
		conn, err := dial(ctx, network, address)
		if err != nil {
			return nil, err
		}
		secure, err := t.handshake(ctx, conn, hostname, protocols)
		if err != nil {
			return nil, err
		}
		if secure.ConnectionState().NegotiatedProtocol != "h2" {
			return newTidyConn(secure), nil
		}
		// MaxIdleConns does not close HTTP/2 connections.
		if t.http2Conns.Add(1)%maxIdleConns == 0 {
			t.preferred.CloseIdleConnections()
		}
		return secure, nil
	}
}

// roundTrip sends req, which has no body, to u. If HTTP/2 fails, it asks again
// by HTTP/1.1. The caller must cancel req's context once it is done with the answer.
func (t *transport) roundTrip(req *http.Request, u *URL) (*http.Response, error) {
	if u.scheme == "http" {
		return t.preferred.RoundTrip(req)
	}
	if _, ok := t.needsHTTP1.get(u.Host()); ok {
		return t.http1.RoundTrip(req)
	}
	ctx, giveUp := context.WithCancelCause(req.Context())
	var usedHTTP2 atomic.Bool
	var streams atomic.Int32
	resp, err := t.preferred.RoundTrip(req.WithContext(httptrace.WithClientTrace(ctx, &httptrace.ClientTrace{
		// Only HTTP/2 gets a bare *tls.Conn from withTLS, and only that is traced.
		TLSHandshakeDone: func(tls.ConnectionState, error) { usedHTTP2.Store(true) },
		GotConn: func(info httptrace.GotConnInfo) {
			if _, ok := info.Conn.(*tls.Conn); ok {
				usedHTTP2.Store(true)
				if streams.Add(1) > 2 { // net/http would go on for a minute
					giveUp(errHTTP2Refused)
				}
			}
		},
	})))
	if err == nil || !usedHTTP2.Load() || context.Cause(req.Context()) == context.Canceled { //nolint:errorlint // a cause is never wrapped
		return resp, err
	}
	t.avoidHTTP2(u)
	return t.http1.RoundTrip(req)
}

func (t *transport) avoidHTTP2(u *URL) { t.needsHTTP1.put(u.Host(), struct{}{}, 0, http1Lifetime) }
