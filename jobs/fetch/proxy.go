package fetch

import (
	"bufio"
	"cmp"
	"context"
	"crypto/tls"
	"encoding/base64"
	"errors"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/url"
	"slices"

	"golang.org/x/net/proxy"
)

var (
	// errProxy marks a fault of the operator's proxy, which is never the URL's.
	errProxy         = errors.New("the proxy in PICDOCK_FETCH_PROXY cannot be used")
	errProxyPassword = fmt.Errorf("%w: it wants another user or password", errProxy)

	proxyPorts = map[string]string{"http": "80", "https": "443", "socks5": "1080", "socks5h": "1080"}
)

// ParseProxy reads a proxy's URL. Its error does not quote it, since it may
// hold a password.
func ParseProxy(setting string) (*url.URL, error) {
	u, err := url.Parse(setting)
	if err != nil || proxyPorts[u.Scheme] == "" || u.Hostname() == "" {
		return nil, errors.New("should be an http, https or socks5 URL, as in http://proxy.example.com:3128")
	}
	return u, nil
}

// proxied reaches hosts through the operator's proxy, whose own address may be
// private.
type proxied struct {
	url    *url.URL
	direct *dialer
}

func (p proxied) isSOCKS() bool { return p.url.Scheme != "http" && p.url.Scheme != "https" }

func (p proxied) address() string {
	return net.JoinHostPort(p.url.Hostname(), cmp.Or(p.url.Port(), proxyPorts[p.url.Scheme]))
}

// judge admits a name only if it admits all of its addresses, since the proxy
// may pick any.
func (p proxied) judge(ctx context.Context, hostname string) error {
	addrs, err := p.direct.resolve(ctx, hostname)
	if err == nil && slices.ContainsFunc(addrs, p.direct.guard.refuses) {
		return errBlocked
	}
	return err
}

// route is an http.Transport's Proxy. It hands plain http to the proxy, and
// leaves https to tunnel.
func (p proxied) route(req *http.Request) (*url.URL, error) {
	if req.URL.Scheme != "http" {
		return nil, nil
	}
	// The scheme is always http because DialContext adds the proxy's own TLS.
	return &url.URL{Scheme: "http", User: p.url.User, Host: p.address()}, p.judge(req.Context(), req.URL.Hostname())
}

// Dial and DialContext connect to the proxy itself, whatever the address.
func (p proxied) Dial(network, address string) (net.Conn, error) {
	return p.DialContext(context.Background(), network, address)
}

func (p proxied) DialContext(ctx context.Context, _, _ string) (net.Conn, error) {
	plain := &net.Dialer{Timeout: p.direct.timeout}
	dial := plain.DialContext
	if p.url.Scheme == "https" {
		dial = (&tls.Dialer{NetDialer: plain}).DialContext
	}
	conn, err := dial(ctx, "tcp", p.address())
	if err != nil {
		return nil, fmt.Errorf("%w: %w", errProxy, err)
	}
	return conn, nil
}

// tunnel connects to address through the proxy.
func (p proxied) tunnel(ctx context.Context, network, address string) (net.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, p.direct.timeout)
	defer cancel()
	hostname, _, err := net.SplitHostPort(address)
	if err != nil {
		return nil, err
	}
	if err := p.judge(ctx, hostname); err != nil {
		return nil, err
	}
	if p.isSOCKS() {
		socks, err := proxy.FromURL(p.url, p)
		if err != nil {
			return nil, fmt.Errorf("%w: %w", errProxy, err)
		}
		return socks.(proxy.ContextDialer).DialContext(ctx, network, address)
	}
	conn, err := p.DialContext(ctx, network, address)
	if err != nil {
		return nil, err
	}
	keep := context.AfterFunc(ctx, func() { conn.Close() })
	if err := p.connect(conn, address); err != nil {
		return nil, cmp.Or(ctx.Err(), err)
	}
	keep()
	return conn, nil
}

func (p proxied) connect(conn net.Conn, address string) error {
	req := &http.Request{Method: http.MethodConnect, URL: &url.URL{Opaque: address}, Host: address, Header: http.Header{}}
	if user := p.url.User; user != nil {
		password, _ := user.Password()
		req.Header.Set("Proxy-Authorization", "Basic "+base64.StdEncoding.EncodeToString([]byte(user.Username()+":"+password)))
	}
	if err := req.Write(conn); err != nil {
		return err
	}
	// The buffer takes nothing of the tunnel's: in TLS the client speaks first.
	resp, err := http.ReadResponse(bufio.NewReader(io.LimitReader(conn, maxResponseHeaderBytes)), req) //nolint:bodyclose // the body is the tunnel
	switch {
	case err != nil:
		return err
	case resp.StatusCode/100 == 2:
		return nil
	case resp.StatusCode == http.StatusProxyAuthRequired:
		return errProxyPassword
	case resp.StatusCode/100 == 5:
		return failing(codeUnreachable, "the proxy could not reach %s, and answered %d", address, resp.StatusCode)
	}
	return final(codeUnreachable, "the proxy refused to reach %s, and answered %d", address, resp.StatusCode).shows(HostNotAsked)
}
