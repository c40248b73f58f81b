package accounts

import (
	"crypto/rand"
	"crypto/sha256"
	"strings"
)

// KeyKind is how a key begins, which tells where it was made.
type KeyKind string

// The kinds of key. The first two are users' and work alike.
const (
	PicturesKey KeyKind = "iph_live_"
	FacesKey    KeyKind = "sk-faces-"
	BusinessKey KeyKind = "ak_live_"
	// PublishableKey is safe in a web page: it only uploads, into one space.
	PublishableKey KeyKind = "iph_pub_"
	// OAuthKey is an app's access token. Its secret changes with each refresh.
	OAuthKey KeyKind = "iph_oauth_"
)

const (
	// keyAlphabet lacks 0, O, 1, l and I, which people misread.
	keyAlphabet = "23456789ABCDEFGHJKLMNPQRSTUVWXYZabcdefghijkmnopqrstuvwxyz"
	keySymbols  = 32 // 186 bits
)

// Begins reports whether token looks like a key of this kind.
func (k KeyKind) Begins(token string) bool { return strings.HasPrefix(token, string(k)) }

// IsUserKey reports whether token looks like any kind of key that acts for a user.
func IsUserKey(token string) bool {
	return PicturesKey.Begins(token) || FacesKey.Begins(token) || PublishableKey.Begins(token) || OAuthKey.Begins(token)
}

// newSecret draws a key, and gives the part of it that lists may show.
func (k KeyKind) newSecret() (plaintext, prefix string) {
	body := make([]byte, 0, keySymbols)
	for draw := make([]byte, 1); len(body) < keySymbols; {
		rand.Read(draw)
		// Drawing again, rather than wrapping around, keeps every symbol as likely.
		if symbol := int(draw[0] % 64); symbol < len(keyAlphabet) {
			body = append(body, keyAlphabet[symbol])
		}
	}
	shown := 8
	if k == PicturesKey {
		shown = 4
	}
	return string(k) + string(body), string(k) + string(body[:shown])
}

// hashKey needs no salt or stretching, since a key is too random to guess.
func hashKey(plaintext string) []byte {
	sum := sha256.Sum256([]byte(plaintext))
	return sum[:]
}
