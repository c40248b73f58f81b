package jobs

import (
	"crypto/aes"
	"crypto/cipher"
	"crypto/hkdf"
	"crypto/sha256"
	"encoding/json"
	"errors"

	"github.com/picdock/picdock/jobs/fetch"
)

// ErrHeadersSealed means that a batch's headers were sealed with another secret.
var ErrHeadersSealed = errors.New("the batch's headers cannot be read, since PICDOCK_SECRET has changed or differs between processes; send the list again")

// SealHeaders encrypts a batch's headers for the database. It returns nil for none.
func SealHeaders(secret string, headers fetch.Headers) ([]byte, error) {
	if len(headers) == 0 {
		return nil, nil
	}
	aead, err := headersCipher(secret)
	if err != nil {
		return nil, err
	}
	plain, err := json.Marshal(headers)
	return aead.Seal(nil, nil, plain, nil), err
}

// OpenHeaders undoes SealHeaders, or returns ErrHeadersSealed.
func OpenHeaders(secret string, sealed []byte) (headers fetch.Headers, err error) {
	if len(sealed) == 0 {
		return fetch.Headers{}, nil
	}
	aead, err := headersCipher(secret)
	if err != nil {
		return nil, err
	}
	plain, err := aead.Open(nil, nil, sealed, nil)
	if err != nil {
		return nil, ErrHeadersSealed
	}
	err = json.Unmarshal(plain, &headers)
	return headers, err
}

func headersCipher(secret string) (cipher.AEAD, error) {
	const aes256 = 32
	key, err := hkdf.Key(sha256.New, []byte(secret), nil, "picdock batch headers", aes256)
	if err != nil {
		return nil, err
	}
	block, err := aes.NewCipher(key)
	if err != nil {
		return nil, err
	}
	return cipher.NewGCMWithRandomNonce(block)
}
