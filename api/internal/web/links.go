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
	return s.link(path, deadlineOf(expires))
}

// LinkTo is Link for a path that may one day name something else. The link is
// sealed to subject, which says what the path names now.
func (s *Signer) LinkTo(path, subject string, expires time.Time) string {
	return s.link(path, deadlineOf(expires)+sealMark+s.seal(subject))
}

func (s *Signer) link(path, terms string) string {
	return s.URL(path) + "?token=" + terms + "." + s.sign(path, terms)
}

func deadlineOf(expires time.Time) string {
	if expires.IsZero() {
		return "0"
	}
	return strconv.FormatInt(expires.Unix(), 10)
}

// Valid reports whether r is for a link that has not expired. Other parameters than token are not signed.
func (s *Signer) Valid(r *http.Request) bool {
	terms, signature := tokenOf(r)
	if !hmac.Equal([]byte(signature), []byte(s.sign(r.URL.Path, terms))) {
		return false
	}
	deadline, _, _ := strings.Cut(terms, sealMark)
	seconds, err := strconv.ParseInt(deadline, 10, 64)
	return err == nil && (seconds == 0 || time.Now().Unix() <= seconds)
}

// Lasting reports whether a Valid link never expires.
func (s *Signer) Lasting(r *http.Request) bool {
	terms, _ := tokenOf(r)
	deadline, _, _ := strings.Cut(terms, sealMark)
	return deadline == deadlineOf(time.Time{})
}

// Sealed reports whether a Valid link came from LinkTo, and if so whether it was made for subject.
func (s *Signer) Sealed(r *http.Request, subject string) (sealed, matches bool) {
	terms, _ := tokenOf(r)
	_, seal, sealed := strings.Cut(terms, sealMark)
	return sealed, seal == s.seal(subject)
}

// A token is DEADLINE.SIGNATURE, or DEADLINE-SEAL.SIGNATURE. The signature covers the
// seal, so a forged link is refused before anything is looked up.
const sealMark = "-"

func tokenOf(r *http.Request) (terms, signature string) {
	terms, signature, _ = strings.Cut(r.URL.Query().Get("token"), ".")
	return terms, signature
}

func (s *Signer) sign(path, terms string) string { return s.mac("link\n"+terms+"\n"+path, 18) }

func (s *Signer) seal(subject string) string { return s.mac("seal\n"+subject, 9) }

func (s *Signer) mac(text string, size int) string {
	mac := hmac.New(sha256.New, s.secret)
	mac.Write([]byte(text))
	return base64.RawURLEncoding.EncodeToString(mac.Sum(nil)[:size])
}
