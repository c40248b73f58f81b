package account_test

import (
	"net/http"
	"net/url"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

const callback, otherCallback = shop + "/back", shop + "/other"

// client is golang.org/x/oauth2, set up from picdock's metadata, with a user who consents.
type client struct {
	*oauth2.Config
	site
	user string
}

func (s site) client(t *testing.T, confidential bool) client {
	s.t = t
	app := apitest.Data[struct{ ClientID, ClientSecret string }](s.Call(s.admin, "POST", "/api/oauth/apps", object{
		"name": "Framer", "redirectUris": []string{callback, otherCallback}, "confidential": confidential,
	}))
	server := apitest.Decode[object](s.Call("", "GET", "/.well-known/oauth-authorization-server", nil))
	return client{site: s, user: s.Session(s.User(accounts.RoleUser)), Config: &oauth2.Config{
		ClientID: app.ClientID, ClientSecret: app.ClientSecret, RedirectURL: callback, Scopes: []string{auth.PictureUpload, auth.PictureRead},
		Endpoint: oauth2.Endpoint{AuthURL: server["authorization_endpoint"].(string), TokenURL: server["token_endpoint"].(string)},
	}}
}

// answer posts the consent page's form, and returns what the app is sent. The redirect is not followed.
func (c client) answer(link string, form url.Values) url.Values {
	location := c.postForm(c.user, link, form).Want(http.StatusSeeOther).Header.Get("Location")
	query, ours := strings.CutPrefix(location, callback+"?")
	require.True(c.t, ours, location)
	sent, err := url.ParseQuery(query)
	require.NoError(c.t, err)
	require.Equal(c.t, []string{"a state & more", c.URL}, []string{sent.Get("state"), sent.Get("iss")})
	return sent
}

func (c client) link(verifier string) string {
	return c.AuthCodeURL("a state & more", oauth2.S256ChallengeOption(verifier))
}

func (c client) code(bounds url.Values) (code string, verifier oauth2.AuthCodeOption) {
	secret := oauth2.GenerateVerifier()
	bounds.Set("decision", "approve")
	return c.answer(c.link(secret), bounds).Get("code"), oauth2.VerifierOption(secret)
}

func (c client) token(bounds url.Values) *oauth2.Token {
	code, verifier := c.code(bounds)
	token, err := c.Exchange(c.t.Context(), code, verifier)
	require.NoError(c.t, err)
	return token
}

func (c client) refresh(old *oauth2.Token) (*oauth2.Token, error) {
	return c.TokenSource(c.t.Context(), &oauth2.Token{RefreshToken: old.RefreshToken}).Token()
}

func (c client) status(token *oauth2.Token) int {
	return c.Call(token.AccessToken, "GET", "/api/picture/list", nil).Status
}

func (c client) requireEnded(token *oauth2.Token) {
	c.t.Helper()
	require.Equal(c.t, 401, c.status(token))
	_, err := c.refresh(token)
	require.Error(c.t, err)
	require.Empty(c.t, apitest.Data[[]object](c.Call(c.user, "GET", "/api/oauth/grants", nil)))
}

func TestOAuth(t *testing.T) {
	s := newSite(t, apitest.Options{NoWorker: true})

	t.Run("a client completes the flow and refreshes, and an old refresh token ends the grant", func(t *testing.T) {
		for _, confidential := range []bool{false, true} {
			c := s.client(t, confidential)
			first := c.token(url.Values{})
			assert.WithinDuration(t, time.Now().Add(time.Hour), first.Expiry, 5*time.Minute)
			assert.Equal(t, 200, c.status(first))
			refused(t, c.Call(first.AccessToken, "GET", "/api/space/list", nil), 403, auth.PictureManage)
			assert.NotContains(t, storagetest.Dump(t, s.Store), strings.Split(first.RefreshToken, ".")[0])

			second, err := c.refresh(first)
			require.NoError(t, err)
			assert.Equal(t, []int{401, 200}, []int{c.status(first), c.status(second)})
			_, err = c.refresh(first)
			assert.ErrorContains(t, err, "invalid_grant")
			c.requireEnded(second)
		}
	})

	t.Run("a code needs its verifier, its address and its app, and works once", func(t *testing.T) {
		c := s.client(t, true)
		code, verifier := c.code(url.Values{})
		_, err := c.Exchange(t.Context(), code, oauth2.VerifierOption(oauth2.GenerateVerifier()))
		assert.ErrorContains(t, err, "code_verifier")
		_, err = c.Exchange(t.Context(), code)
		assert.ErrorContains(t, err, "code_verifier")
		_, err = c.Exchange(t.Context(), code, verifier, oauth2.SetAuthURLParam("redirect_uri", otherCallback))
		assert.ErrorContains(t, err, "redirect_uri")
		_, err = s.client(t, false).Exchange(t.Context(), code, verifier)
		assert.ErrorContains(t, err, "invalid_grant")
		_, err = (&oauth2.Config{ClientID: c.ClientID, Endpoint: c.Endpoint, RedirectURL: callback}).Exchange(t.Context(), code, verifier)
		assert.ErrorContains(t, err, "invalid_client")

		token, err := c.Exchange(t.Context(), code, verifier)
		require.NoError(t, err)
		_, err = c.Exchange(t.Context(), code, verifier)
		assert.ErrorContains(t, err, "invalid_grant")
		c.requireEnded(token)
	})

	t.Run("a bad request gets no code", func(t *testing.T) {
		c, approve := s.client(t, false), url.Values{"decision": {"approve"}}
		link := c.link(oauth2.GenerateVerifier())
		assert.Equal(t, "access_denied", c.answer(link, url.Values{"decision": {"deny"}}).Get("error"))
		assert.Equal(t, "invalid_request", c.answer(strings.Replace(link, "S256", "plain", 1), approve).Get("error"))
		assert.Equal(t, "invalid_scope", c.answer(strings.Replace(link, "picture%3Aread", "admin%3A%2A", 1), approve).Get("error"))
		refused(t, c.postForm(c.user, strings.Replace(link, "back", "elsewhere", 1), approve), 400, "redirect_uri")
		assert.Contains(t, c.postForm("", link, approve).Header.Get("Location"), "/sign-in")
		forged := c.NewRequest("", "POST", link, approve.Encode())
		forged.Header.Set("Origin", shop)
		forged.AddCookie(&http.Cookie{Name: auth.CookieName, Value: c.user})
		c.Do(forged).Want(403)
	})

	t.Run("a token is a key, whose bounds and log outlast a refresh", func(t *testing.T) {
		c := s.client(t, false)
		space := c.space(c.user, "for the app")
		first := c.token(url.Values{"budget": {"0"}, "space": {space}})
		id := apitest.Data[[]struct{ KeyID string }](c.Call(c.user, "GET", "/api/oauth/grants", nil))[0].KeyID
		c.Call(c.user, "PATCH", "/v1/auth/api-keys/"+id, object{"rate_limit_rpm": 2}).Want(200)
		c.Call(c.user, "PATCH", "/v1/auth/api-keys/"+id, object{"expires_in_days": 0}).Want(400)
		c.Call(c.user, "POST", keysPath+"/"+id+"/rotate", nil).Want(400)
		assert.Equal(t, 403, c.status(first), "the gallery is out of its bound")
		token, err := c.refresh(first)
		require.NoError(t, err)
		c.Call(token.AccessToken, "POST", check, apitest.Claim(apitest.File(1), object{"spaceId": space})).Want(402)
		assert.Equal(t, 429, c.status(token))
		assert.Contains(t, string(c.Call(c.user, "GET", keysPath+"/"+id+"/audit", nil).Body), "Insufficient credits")
		c.Call(c.user, "POST", keysPath+"/"+id+"/revoke", nil).Want(200)
		c.requireEnded(token)
	})

	t.Run("a grant ends when the app revokes it or is deleted", func(t *testing.T) {
		c := s.client(t, false)
		token := c.token(url.Values{})
		c.postForm("", "/oauth/revoke", url.Values{"client_id": {s.client(t, false).ClientID}, "token": {token.RefreshToken}}).Want(200)
		assert.Equal(t, 200, c.status(token), "another app cannot end it")
		c.postForm("", "/oauth/revoke", url.Values{"client_id": {c.ClientID}, "token": {token.AccessToken}}).Want(200)
		c.requireEnded(token)
		token = c.token(url.Values{})
		c.Call(s.admin, "POST", "/api/oauth/apps/"+c.ClientID+"/delete", nil).Want(200)
		c.requireEnded(token)
	})

	t.Run("codes and tokens expire", func(t *testing.T) {
		c := s.client(t, false)
		token := c.token(url.Values{})
		code, verifier := c.code(url.Values{})
		storagetest.AgeAccounts(t, s.Store, time.Hour)
		storagetest.AgeGrants(t, s.Store, time.Hour)
		_, err := c.Exchange(t.Context(), code, verifier)
		assert.ErrorContains(t, err, "expired")
		assert.Equal(t, 401, c.status(token))
		require.NoError(t, s.Store.PruneAccounts(t.Context()))
		token, err = c.refresh(token)
		require.NoError(t, err)
		storagetest.AgeGrants(t, s.Store, 90*24*time.Hour)
		require.NoError(t, s.Store.PruneAccounts(t.Context()))
		c.requireEnded(token)
	})
}
