package origintest

import (
	"bufio"
	"crypto/rand"
	"crypto/rsa"
	"crypto/tls"
	"crypto/x509"
	"crypto/x509/pkix"
	"encoding/pem"
	"fmt"
	"io"
	"log"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

// sharedKey signs every certificate, since an RSA key is slow to make.
var sharedKey = sync.OnceValue(func() *rsa.PrivateKey {
	key, err := rsa.GenerateKey(rand.Reader, 2048)
	if err != nil {
		panic(err)
	}
	return key
})

// Authority issues certificates through an intermediate one.
type Authority struct {
	Root, Intermediate *x509.Certificate
	t                  testing.TB
}

// NewAuthority makes a root that nothing trusts yet.
func NewAuthority(t testing.TB) *Authority {
	template := func() *x509.Certificate {
		return &x509.Certificate{IsCA: true, BasicConstraintsValid: true, KeyUsage: x509.KeyUsageCertSign}
	}
	a := &Authority{t: t}
	root := template()
	a.Root = a.sign(root, root)
	a.Intermediate = a.sign(template(), a.Root)
	return a
}

func (a *Authority) sign(cert, issuer *x509.Certificate) *x509.Certificate {
	cert.Subject, cert.NotBefore = pkix.Name{CommonName: rand.Text()}, time.Date(2020, 1, 1, 0, 0, 0, 0, time.UTC)
	if cert.NotAfter.IsZero() {
		cert.NotAfter = time.Now().Add(24 * time.Hour)
	}
	der, err := x509.CreateCertificate(rand.Reader, cert, issuer, sharedKey().Public(), sharedKey())
	require.NoError(a.t, err)
	signed, err := x509.ParseCertificate(der)
	require.NoError(a.t, err)
	return signed
}

// RootFile writes the root to a file, for SSL_CERT_FILE.
func (a *Authority) RootFile() string { return a.writePEM("CERTIFICATE", a.Root.Raw) }

func (a *Authority) writePEM(kind string, der []byte) string {
	path := filepath.Join(a.t.TempDir(), "file.pem")
	require.NoError(a.t, os.WriteFile(path, pem.EncodeToMemory(&pem.Block{Type: kind, Bytes: der}), 0o600))
	return path
}

// ServeIntermediate answers with the intermediate certificate, as an authority's site does.
func (a *Authority) ServeIntermediate(w http.ResponseWriter, _ *http.Request) {
	_, _ = w.Write(a.Intermediate.Raw)
}

// Flaws are what is wrong with a TLS server. The zero value has none.
type Flaws struct {
	// IssuerOnlyAt leaves the intermediate out of the chain, and names this URL for it.
	IssuerOnlyAt string
	// Expired ends the certificate on 2021-02-03.
	Expired        bool
	WrongName      bool
	TLS10          bool
	RSAKeyExchange bool
}

func (a *Authority) issue(flaws Flaws) *x509.Certificate {
	leaf := &x509.Certificate{IPAddresses: []net.IP{net.IPv4(127, 0, 0, 1)}}
	if flaws.WrongName {
		leaf = &x509.Certificate{DNSNames: []string{"other.example"}}
	}
	if flaws.Expired {
		leaf.NotAfter = time.Date(2021, 2, 3, 0, 0, 0, 0, time.UTC)
	}
	if flaws.IssuerOnlyAt != "" {
		leaf.IssuingCertificateURL = []string{flaws.IssuerOnlyAt}
	}
	return a.sign(leaf, a.Intermediate)
}

// Serve starts an https server and returns its URL. It offers HTTP/2 unless its TLS is too old.
func (a *Authority) Serve(flaws Flaws, handler http.HandlerFunc) string {
	chain := [][]byte{a.issue(flaws).Raw}
	if flaws.IssuerOnlyAt == "" {
		chain = append(chain, a.Intermediate.Raw)
	}
	server := httptest.NewUnstartedServer(handler)
	server.Config.ErrorLog = log.New(io.Discard, "", 0)
	server.TLS = &tls.Config{Certificates: []tls.Certificate{{Certificate: chain, PrivateKey: sharedKey()}}}
	switch {
	case flaws.TLS10:
		server.TLS.MinVersion, server.TLS.MaxVersion = tls.VersionTLS10, tls.VersionTLS10
	case flaws.RSAKeyExchange:
		server.TLS.MaxVersion, server.TLS.CipherSuites = tls.VersionTLS12, []uint16{tls.TLS_RSA_WITH_AES_128_GCM_SHA256}
	default:
		server.EnableHTTP2, server.TLS.NextProtos = true, []string{"h2", "http/1.1"}
	}
	server.StartTLS()
	a.t.Cleanup(func() {
		server.CloseClientConnections()
		server.Close()
	})
	return server.URL
}

// ServeRenegotiating starts an https server that renegotiates before it answers
// with a small file, and returns its URL. Go's servers cannot, so this is
// OpenSSL's, which takes commands and the answer on its standard input.
func (a *Authority) ServeRenegotiating(file []byte) string {
	cmd := exec.Command("openssl", "s_server", "-accept", "127.0.0.1:0", "-tls1_2", "-state",
		"-cert", a.writePEM("CERTIFICATE", a.issue(Flaws{}).Raw), "-cert_chain", a.writePEM("CERTIFICATE", a.Intermediate.Raw),
		"-key", a.writePEM("RSA PRIVATE KEY", x509.MarshalPKCS1PrivateKey(sharedKey())))
	commands, err := cmd.StdinPipe()
	require.NoError(a.t, err)
	output, err := cmd.StdoutPipe()
	require.NoError(a.t, err)
	cmd.Stderr = cmd.Stdout
	require.NoError(a.t, cmd.Start())
	a.t.Cleanup(func() {
		_ = cmd.Process.Kill()
		_ = cmd.Wait()
	})

	lines := bufio.NewScanner(output)
	await := func(text string) bool {
		for lines.Scan() {
			if strings.Contains(lines.Text(), text) {
				return true
			}
		}
		return false
	}
	require.True(a.t, await("ACCEPT "), "openssl did not start")
	address := strings.TrimPrefix(lines.Text(), "ACCEPT ")
	go func() {
		for await("GET /") {
			fmt.Fprintln(commands, "r")
			if await("write finished") {
				fmt.Fprintf(commands, "HTTP/1.1 200 OK\r\nConnection: close\r\nContent-Length: %d\r\n\r\n%s", len(file), file)
			}
		}
	}()
	return "https://" + address
}
