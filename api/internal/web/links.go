package web

import (
	"crypto/hmac"
	"crypto/sha256"
	"encoding/base64"
	"net/http"
	"strconv"
	"strings"
	"time"
)

// Signer makes absolute links that carry their own proof, in ?token=.
type Signer struct {
	base   string
	secret []byte
}

// NewSigner returns a Signer of links under base, which has no final slash.
func NewSigner(base, secret string) *Signer { return &Signer{base: base, secret: []byte(secret)} }

// URL is the plain, unsigned address of path.
func (s *Signer) URL(path string) string { return s.base + path }

// Link is the signed address of path. With a zero expiry it lasts for ever.
func (s *Signer) Link(path string, expires time.Time) string {
	deadline := "0"
	if !expires.IsZero() {
		deadline = strconv.FormatInt(expires.Unix(), 10)
	}
	return s.URL(path) + "?token=" + deadline + "." + s.sign(path, deadline)
}

// Valid reports whether r is for a Link that has not expired.
func (s *Signer) Valid(r *http.Request) bool {
	deadline, signature, _ := strings.Cut(r.URL.Query().Get("token"), ".")
	if !hmac.Equal([]byte(signature), []byte(s.sign(r.URL.Path, deadline))) {
		return false
	}
	seconds, err := strconv.ParseInt(deadline, 10, 64)
	return err == nil && (seconds == 0 || time.Now().Unix() <= seconds)
}

func (s *Signer) sign(path, deadline string) string {
	mac := hmac.New(sha256.New, s.secret)
	mac.Write([]byte("link\n" + deadline + "\n" + path))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:18])
}
