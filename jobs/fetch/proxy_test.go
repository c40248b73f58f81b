package fetch

import (
	"encoding/binary"
	"fmt"
	"io"
	"net"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/internal/origintest"
)

func splice(client, server net.Conn) {
	go func() {
		_, _ = io.Copy(server, client)
		server.Close()
	}()
	_, _ = io.Copy(client, server)
	client.Close()
}

// serveHTTPProxy starts a proxy that wants the password me:secret.
func serveHTTPProxy(t *testing.T, carried *atomic.Int32) string {
	return strings.Replace(serve(t, func(w http.ResponseWriter, r *http.Request) {
		if r.Header.Get("Proxy-Authorization") != "Basic bWU6c2VjcmV0" {
			w.WriteHeader(http.StatusProxyAuthRequired)
			return
		}
		carried.Add(1)
		server, err := net.Dial("tcp", r.Host)
		if !assert.NoError(t, err) {
			return
		}
		client, _, _ := http.NewResponseController(w).Hijack()
		if r.Method == http.MethodConnect {
			fmt.Fprint(client, "HTTP/1.1 200 OK\r\n\r\n")
		} else {
			r.Close = true
			assert.NoError(t, r.Write(server))
		}
		splice(client, server)
	}), "//", "//me:secret@", 1)
}

// serveSOCKS starts a proxy that speaks RFC 1928, for IPv4 and without a password.
func serveSOCKS(t *testing.T, carried *atomic.Int32) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	t.Cleanup(func() { listener.Close() })
	go func() {
		for client, err := listener.Accept(); err == nil; client, err = listener.Accept() {
			carried.Add(1)
			message := make([]byte, 10)
			_, _ = io.ReadFull(client, message[:3])
			_, _ = client.Write([]byte{5, 0})
			_, _ = io.ReadFull(client, message)
			server, err := net.DialTCP("tcp", nil, &net.TCPAddr{IP: message[4:8], Port: int(binary.BigEndian.Uint16(message[8:]))})
			if assert.NoError(t, err) {
				_, _ = client.Write([]byte{5, 0, 0, 1, 0, 0, 0, 0, 0, 0})
				go splice(client, server)
			}
		}
	}()
	return "socks5://" + listener.Addr().String()
}

func TestProxyCarriesWhatTheGuardAdmits(t *testing.T) {
	t.Parallel()
	authority, inside := origintest.NewAuthority(t), serveInside(t)
	var carried atomic.Int32
	for _, setting := range []string{serveHTTPProxy(t, &carried), serveSOCKS(t, &carried)} {
		proxy, err := ParseProxy(setting)
		require.NoError(t, err)
		client := newTrustingClient(t, authority, Options{Proxy: proxy})
		resolveTo(client, "127.0.0.1", "127.0.0.2")
		plain := serve(t, sendPicture)
		requirePicture(t, client, plain)
		requirePicture(t, client, authority.Serve(origintest.Flaws{}, sendPicture))
		for _, link := range []string{inside, byName(inside), strings.Replace(inside, "http:", "https:", 1)} {
			_, _, err = get(t, client, link)
			_ = requireFault(t, err, "blocked_address")
		}
		_, err = client.Post(t.Context(), mustParse(t, plain), nil, nil)
		require.NoError(t, err)
		assert.EqualValues(t, 2, carried.Swap(0), "two downloads, and no webhook")
	}
}

func TestProxyFaultIsNotTheURLs(t *testing.T) {
	t.Parallel()
	proxy, err := ParseProxy(strings.Replace(serveHTTPProxy(t, new(atomic.Int32)), "secret", "wrong", 1))
	require.NoError(t, err)
	server := serve(t, sendPicture)
	for _, link := range []string{server, strings.Replace(server, "http:", "https:", 1)} {
		_, _, err = get(t, newClient(t, Options{Proxy: proxy}), link)
		assert.Equal(t, errProxyPassword, err)
	}

	_, err = ParseProxy("ftp://me:secret@proxy.example")
	require.Error(t, err)
	assert.NotContains(t, err.Error(), "secret")
}
