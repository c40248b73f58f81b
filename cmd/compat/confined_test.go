//go:build compat

package compat

import (
	"net/http"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/cmd/internal/rig"
)

// The first release knows no bounds of a key but its scopes, so it must not know these keys at all.
func TestTodaysConfinedKeysOpenNothingOnTheFirstRelease(t *testing.T) {
	forEachRelease(t, func(t *testing.T, source string) {
		old := rig.NewFrom(t, buildRelease(t, source), "")
		today := old.With(rig.Binary(t), rig.FreeAddr(t))
		today.Run("migrate")
		today.Serve()

		const keys, site = "/api/auth/api-keys", "https://shop.example"
		account := object{"email": "owner@example.com", "password": "correct horse"}
		today.Call(old.Key, "POST", "/api/admin/users", account).Want(http.StatusOK)
		session := apitest.Data[struct{ Token string }](today.Call("", "POST", "/auth/login", account)).Token
		spaces := []string{apitest.Data[struct{ ID string }](old.Call(session, "POST", "/api/space", object{"name": "bound"})).ID}
		newKey := func(fields object) string {
			fields["name"], fields["scopes"] = "test", []string{auth.PictureUpload}
			return apitest.Data[struct{ Plaintext string }](today.Call(session, "POST", keys, fields)).Plaintext
		}
		check := func(front *rig.Rig, key string) int {
			request := front.NewRequest(key, "POST", "/api/picture/upload/r2/check", apitest.Claim(apitest.File(1), object{"spaceId": spaces[0]}))
			request.Header.Set("Origin", site)
			return front.Do(request).Status
		}

		for _, key := range []string{
			newKey(object{"spaceIds": spaces}),
			newKey(object{"spaceIds": spaces, "keyType": "publishable", "allowedOrigins": []string{site}, "rateLimitRpm": 60, "budgetUsd": 1}),
			accessToken(t, today, session, site),
		} {
			require.Equal(t, http.StatusUnauthorized, check(old, key), key)
			require.Equal(t, http.StatusOK, check(today, key), key)
		}
		confined := apitest.Data[apitest.Page[struct{ ID string }]](old.Call(session, "GET", keys, nil)).Records
		require.Len(t, confined, 3)
		for _, key := range confined {
			old.Call(session, "POST", keys+"/"+key.ID+"/rotate", nil).Want(http.StatusInternalServerError)
		}
		require.Equal(t, http.StatusOK, check(old, newKey(object{})), "a plain key works on both")
	})
}

func accessToken(t *testing.T, front *rig.Rig, session, site string) string {
	app := apitest.Data[struct{ ID string }](front.Call(session, "POST", "/api/oauth/apps", object{"name": "app", "redirectUris": []string{site}}))
	verifier := oauth2.GenerateVerifier()
	client := oauth2.Config{
		ClientID: app.ID, Scopes: []string{auth.PictureUpload},
		Endpoint: oauth2.Endpoint{AuthURL: front.URL + "/oauth/authorize", TokenURL: front.URL + "/oauth/token"},
	}
	consent := front.NewRequest("", "POST", client.AuthCodeURL("", oauth2.S256ChallengeOption(verifier)), "decision=approve")
	consent.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	consent.AddCookie(&http.Cookie{Name: auth.CookieName, Value: session})
	sent, err := url.ParseQuery(strings.TrimPrefix(front.Do(consent).Header.Get("Location"), site+"?"))
	require.NoError(t, err)
	token, err := client.Exchange(t.Context(), sent.Get("code"), oauth2.VerifierOption(verifier))
	require.NoError(t, err)
	return token.AccessToken
}
