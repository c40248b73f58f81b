package web

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestParseOrigin(t *testing.T) {
	for text, want := range map[string]string{
		" HTTPS://Shop.Example:443/": "https://shop.example", //nolint:gocritic // as pasted, with its space
		"http://localhost:*":         "http://localhost:*",
		"http://[::1]:3000":          "http://[::1]:3000",
		"https://bücher.example":     "https://xn--bcher-kva.example",
		"https://shop.example/cart":  "",
		"https://me@shop.example":    "",
		"https://*.shop.example":     "",
		"http://localhost:1:*":       "",
		"shop.example":               "",
		"null":                       "",
		"*":                          "",
	} {
		origin, ok := ParseOrigin(text)
		assert.Equal(t, want, origin, text)
		assert.Equal(t, want != "", ok, text)
	}
}

func TestOriginListed(t *testing.T) {
	list := []string{"https://shop.example", "http://localhost:*"}
	for header, want := range map[string]bool{
		"https://shop.example": true, "http://localhost": true, "http://localhost:5173": true,
		"http://shop.example": false, "https://shop.example:8443": false, "https://shop.example.other.example": false,
		"http://localhost.other.example": false, "http://localhost:*": false, "null": false, "": false,
	} {
		assert.Equal(t, want, OriginListed(list, header), header)
	}
}
