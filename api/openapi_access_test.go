package api_test

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

func (c *checker) tourUsers() {
	const users, password, newPassword = "/api/admin/users", "a long password", "a longer password"
	c.call("POST", users, apitest.Object{"email": "invited@example.com", "role": "customer"})
	bob := apitest.Data[withID](c.call("POST", users, apitest.Object{"email": "bob@example.com", "password": password}))
	c.call("POST", users+"/"+bob.ID+"/update", apitest.Object{"role": "user", "quotaBytes": 1 << 30})
	c.call("POST", users+"/"+bob.ID+"/reset-link", nil)
	c.call("GET", users+"?q=bob", nil)

	user, err := c.app.Store.UserByEmail(c.t.Context(), "bob@example.com")
	require.NoError(c.t, err)
	session := c.app.Session(user)
	c.do(c.app.NewRequest(c.app.Session(user), "POST", "/auth/logout", nil))
	c.do(c.app.NewRequest(session, "POST", "/auth/password", apitest.Object{"current_password": password, "new_password": newPassword}))
	c.do(c.app.NewRequest(session, "DELETE", "/auth/account", apitest.Object{"password": newPassword}))
	c.call("GET", "/auth/export", nil)
}

func (c *checker) tourSpaces() {
	id := apitest.Data[withID](c.call("POST", "/api/space", apitest.Object{"name": "Guests"})).ID
	c.call("POST", "/api/space/"+id+"/update", apitest.Object{"name": "Visitors"})
	c.call("POST", "/api/space/"+id+"/members", apitest.Object{"email": c.business.Owner.Email, "role": "editor"})
	c.call("GET", "/api/space/"+id+"/members", nil)

	const site = "https://shop.example"
	key := apitest.Data[struct{ Plaintext string }](c.call("POST", "/api/auth/api-keys", apitest.Object{
		"name": "shop", "keyType": "publishable", "spaceIds": []string{id}, "allowedOrigins": []string{site}, "rateLimitRpm": 60, "budgetUsd": 1,
	})).Plaintext
	fromPage := func(path string, body apitest.Object) apitest.Response {
		request := c.app.NewRequest(key, "POST", path, body)
		request.Header.Set("Origin", site)
		return c.do(request)
	}
	file := apitest.File(4)
	checked := apitest.Data[apitest.Checked](fromPage("/api/picture/upload/r2/check", apitest.Claim(file, nil)))
	c.call("PUT", checked.PutURL, file)
	fromPage("/api/picture/upload/r2/finalize", apitest.Claim(file, apitest.Object{"stagingKey": checked.StagingKey}))
	c.call("POST", "/api/space/"+id+"/delete", nil)
}

func (c *checker) tourOAuth() {
	const back = "https://app.example/back"
	c.call("GET", "/.well-known/oauth-authorization-server", nil)
	app := apitest.Data[struct{ ID, ClientSecret string }](c.call("POST", "/api/oauth/apps", apitest.Object{
		"name": "Framer", "redirectUris": []string{back}, "confidential": true,
	}))
	c.call("GET", "/api/oauth/apps", nil)

	verifier := oauth2.GenerateVerifier()
	code, err := c.app.Store.CreateGrant(c.t.Context(), accounts.NewKey{Owner: c.user.ID, Scopes: []string{auth.PictureRead}},
		accounts.Code{App: uuid.MustParse(app.ID), RedirectURI: back, Challenge: oauth2.S256ChallengeFromVerifier(verifier)}, auth.CommandLine)
	require.NoError(c.t, err)
	post := func(path string, form url.Values) *http.Request {
		form.Set("client_id", app.ID)
		form.Set("client_secret", app.ClientSecret)
		request := c.app.NewRequest("", "POST", path, form.Encode())
		request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
		return request
	}
	token := apitest.Decode[oauth2.Token](c.do(post("/oauth/token", url.Values{
		"grant_type": {"authorization_code"}, "code": {code}, "code_verifier": {verifier}, "redirect_uri": {back},
	})))
	require.True(c.t, strings.Contains(string(c.call("GET", "/api/oauth/grants", nil).Body), "Framer"))
	c.do(post("/oauth/revoke", url.Values{"token": {token.AccessToken}}))
	c.check(c.match(post("/oauth/token", url.Values{"grant_type": {"refresh_token"}, "refresh_token": {token.RefreshToken}}))).Want(http.StatusBadRequest)
	c.call("POST", "/api/oauth/apps/"+app.ID+"/delete", nil)
}
