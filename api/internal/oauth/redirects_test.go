package oauth

import (
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestWhichRedirectsMayBeRegistered(t *testing.T) {
	for uri, want := range map[string]bool{
		"https://app.example/back?from=picdock": true, "http://127.0.0.1:9/back": true, "http://[::1]/back": true, "com.example.app:/back": true,
		"http://app.example/back": false, "https://app.example/#back": false, "https://bank.example@app.example/": false,
		"javascript:void(0)": false, "data:text/html,hello": false, "/back": false, "https:///back": false, "https://аpp.example/": false, "": false,
	} {
		assert.Equal(t, want, isSafeRedirect(uri), uri)
	}
}

func TestARedirectMustBeTheRegisteredOne(t *testing.T) {
	registered := []string{"https://app.example/back", "http://127.0.0.1/cli", "http://localhost:3000/back"}
	for uri, want := range map[string]bool{
		"https://app.example/back": true, "http://127.0.0.1:49152/cli": true, "http://localhost:3000/back": true,
		"https://app.example/back/": false, "https://app.example/back?x=1": false, "https://app.example:8443/back": false,
		"http://localhost:3001/back": false, "http://127.0.0.1:49152/other": false, "http://127.0.0.1:1@app.example/cli": false,
	} {
		assert.Equal(t, want, isRegistered(registered, uri), uri)
	}
}
