package fetch

import (
	"context"
	"crypto/tls"
	"crypto/x509"
	"encoding/pem"
	"errors"
	"io"
	"net"
	"net/http"
	"strings"
	"time"
)

const (
	maxMissingIssuers = 3
	maxIssuerBytes    = 64 << 10
	issuerLifetime    = time.Hour
	issuerCacheBytes  = 4 << 20
)

// cipherSuites are Go's, and the RSA key exchange that curl and browsers still
// take from a server that has nothing better.
var cipherSuites = func() []uint16 {
	ids := []uint16{
		tls.TLS_RSA_WITH_AES_128_GCM_SHA256, tls.TLS_RSA_WITH_AES_256_GCM_SHA384,
		tls.TLS_RSA_WITH_AES_128_CBC_SHA, tls.TLS_RSA_WITH_AES_256_CBC_SHA,
	}
	for _, suite := range tls.CipherSuites() {
		ids = append(ids, suite.ID)
	}
	return ids
}()

// handshake starts TLS on conn, offering the given protocols.
func (t *transport) handshake(ctx context.Context, conn net.Conn, hostname string, protocols []string) (*tls.Conn, error) {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	secure := tls.Client(conn, &tls.Config{
		ServerName:    hostname,
		NextProtos:    protocols,
		CipherSuites:  cipherSuites,
		Renegotiation: tls.RenegotiateOnceAsClient,
		// VerifyConnection makes the same checks as crypto/tls, which has no way
		// to take an issuer that the server left out.
		InsecureSkipVerify: true,
		VerifyConnection:   func(state tls.ConnectionState) error { return t.verify(ctx, hostname, state.PeerCertificates) },
	})
	if err := secure.HandshakeContext(ctx); err != nil {
		conn.Close()
		return nil, err
	}
	return secure, nil
}

// verify checks that chain is for hostname and leads to a trusted root. Like a
// browser, it downloads missing issuers, which are never trusted by themselves.
func (t *transport) verify(ctx context.Context, hostname string, chain []*x509.Certificate) error {
	opts := x509.VerifyOptions{DNSName: hostname, Roots: t.roots, Intermediates: x509.NewCertPool()}
	for _, cert := range chain[1:] {
		opts.Intermediates.AddCert(cert)
	}
	last := chain[0]
	for fetched := 0; ; fetched++ {
		_, err := chain[0].Verify(opts)
		if err == nil {
			return nil
		}
		refused := &tls.CertificateVerificationError{UnverifiedCertificates: chain, Err: err}
		if _, unknown := errors.AsType[x509.UnknownAuthorityError](err); !unknown || fetched == maxMissingIssuers {
			return refused
		}
		if last, err = t.issuerOf(ctx, last); last == nil {
			if err == nil {
				return refused
			}
			lacking := final(codeUnreachable, "the TLS certificate of %s lacks its issuer, which could not be downloaded", hostname)
			fault, ok := errors.AsType[*Error](err)
			lacking.Transient = !ok || fault.Transient
			return lacking.shows(HostNotAsked)
		}
		opts.Intermediates.AddCert(last)
	}
}

// issuerOf gives nil if cert names no issuer that can be downloaded.
func (t *transport) issuerOf(ctx context.Context, cert *x509.Certificate) (*x509.Certificate, error) {
	for _, address := range cert.IssuingCertificateURL {
		// Issuers are published by plain http. By https, one could lead to itself.
		if u, err := Parse(address); err == nil && u.scheme == "http" {
			return t.issuers.getOrLoad(ctx, u.String(), func(ctx context.Context) (*x509.Certificate, error) {
				return t.downloadIssuer(ctx, u)
			})
		}
	}
	return nil, nil
}

func (t *transport) downloadIssuer(ctx context.Context, u *URL) (*x509.Certificate, error) {
	ctx, cancel := context.WithTimeout(ctx, t.timeout)
	defer cancel()
	req, err := newRequest(ctx, http.MethodGet, u, t.userAgent, nil)
	if err != nil {
		return nil, err
	}
	client := http.Client{Transport: t.http1, CheckRedirect: func(next *http.Request, via []*http.Request) error {
		if !strings.EqualFold(next.URL.Scheme, "http") || len(via) > maxRedirects {
			return http.ErrUseLastResponse
		}
		return nil
	}}
	resp, err := client.Do(req)
	if err != nil {
		return nil, connectionError(u, err)
	}
	defer resp.Body.Close()
	if resp.StatusCode != http.StatusOK {
		return nil, statusError(u, resp)
	}
	der, err := io.ReadAll(io.LimitReader(resp.Body, maxIssuerBytes))
	if err != nil {
		return nil, err
	}
	if block, _ := pem.Decode(der); block != nil {
		der = block.Bytes
	}
	issuer, err := x509.ParseCertificate(der)
	if err != nil {
		return nil, final(codeUnreachable, "%s sent no certificate", u.authority())
	}
	t.issuers.put(u.String(), issuer, 4*len(der), issuerLifetime)
	return issuer, nil
}
