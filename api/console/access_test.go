package console_test

import (
	"net/http"
	"net/http/httptest"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/oauth2"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

// TestAnAccountsLife follows one person from their invitation to their erasure.
func TestAnAccountsLife(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	b := openBrowser(t, app)
	admin := newLogin(t, app, accounts.RoleAdmin)

	b.open("/users")
	b.signIn(admin)
	b.Click("[data-open=new-user]")
	b.Type("#new-user [name=name]", markup)
	b.Type("#new-user [name=email]", "avery@example.com\r")
	invitation := b.takeSecret()
	b.awaitText("#users", markup)
	b.Click("#users li:last-child summary")
	b.Type("#users li:last-child [name=quotaBytes]", "1.5\r")
	b.awaitText("#users", "0 bytes of 1.5 MiB")
	b.look("users")

	require.Equal(t, http.StatusOK, b.Visit(invitation))
	b.look("reset-password")
	b.fill("[name=password]", password)
	require.Equal(t, http.StatusOK, b.Follow("#set-password"))
	assert.NotEmpty(t, b.Text(`.side a[href$="/permissions"]`))

	shareASpace(b, admin)
	uploadFromAnotherSite(b)
	letAnAppIn(b)

	b.open("/account")
	b.fill("#password [name=current_password]", password)
	b.Type("#password [name=new_password]", "another horse\r")
	b.awaitText("#notice", "The password is changed")
	b.look("account")
	b.fill("#erase [name=password]", "another horse")
	b.confirm("#erase button")
	b.await(`document.querySelector("#sign-in")`)
	app.Call("", "POST", "/auth/login", object{"email": "avery@example.com", "password": "another horse"}).Want(http.StatusUnauthorized)
}

func shareASpace(b browser, with accounts.User) {
	b.open("/spaces")
	b.Type("#create [name=name]", "Guests\r")
	b.Follow(`.rows a[aria-label="Manage Guests"]`)
	b.Type("#add-member [name=email]", with.Email+"\r")
	b.awaitText("#members", with.Email)
	b.fill("#rename [name=name]", "Guest photos")
	b.Click("#rename button")
	b.awaitText("h1", "Guest photos")
	b.look("space")
}

// uploadFromAnotherSite runs the manual's example page, on a site that its key lists and on one that it does not.
func uploadFromAnotherSite(b browser) {
	example := http.FileServer(http.Dir("../../docs/examples/browser"))
	listed, unlisted := httptest.NewServer(example), httptest.NewServer(example)
	b.t.Cleanup(listed.Close)
	b.t.Cleanup(unlisted.Close)

	b.open("/keys")
	b.Click("[data-open=new-key]")
	b.look("new-bounded-key")
	b.Click("#new-key [data-close]")
	b.Click("[data-open=new-publishable]")
	b.fill("#new-publishable [name=name]", "Guest book")
	b.fill("#new-publishable [name=allowedOrigins]", listed.URL)
	b.look("new-publishable-key")
	b.Click("#new-publishable .primary")
	key := b.takeSecret()
	b.awaitText("#keys", "publishable")
	b.Follow("#keys a.title")
	b.look("publishable-key")

	upload := func(site string) {
		require.Equal(b.t, http.StatusOK, b.Visit(site))
		b.fill("[name=picdock]", b.app.URL)
		b.fill("[name=key]", key)
		b.Type("[name=file]", saveFile(b.t, "party.jpg", apitest.File(1)))
		b.Click("button")
	}
	upload(unlisted.URL)
	b.awaitText("#status", "the key does not list "+unlisted.URL)
	upload(listed.URL)
	b.awaitText("#status", "Stored as picture 1.")
	b.awaitImages("#result", 1)
	b.look("example")
}

func letAnAppIn(b browser) {
	site := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write([]byte("back at the app")) }))
	b.t.Cleanup(site.Close)

	b.open("/apps")
	b.Click("[data-open=new-app]")
	b.fill("#new-app [name=name]", "Framer")
	b.fill("#new-app [name=redirectUris]", site.URL+"/back")
	b.fill("#new-app [name=confidential]", "true")
	b.look("new-app")
	b.Click("#new-app .primary")
	secret := b.takeSecret()
	client, verifier := oauth2.Config{
		ClientID: b.Text("#apps code"), ClientSecret: secret, RedirectURL: site.URL + "/back", Scopes: []string{auth.PictureRead, auth.PictureUpload},
		Endpoint: oauth2.Endpoint{AuthURL: b.app.URL + "/oauth/authorize", TokenURL: b.app.URL + "/oauth/token"},
	}, oauth2.GenerateVerifier()

	b.Follow("#sign-out")
	b.Visit(client.AuthCodeURL("state", oauth2.S256ChallengeOption(verifier)))
	b.signIn(accounts.User{Email: "avery@example.com"})
	b.look("authorize")
	b.Follow("#allow")
	require.True(b.t, strings.HasPrefix(b.URL(), site.URL), b.URL())
	back, err := url.Parse(b.URL())
	require.NoError(b.t, err)
	token, err := client.Exchange(b.t.Context(), back.Query().Get("code"), oauth2.VerifierOption(verifier))
	require.NoError(b.t, err)
	b.app.Picture(token.AccessToken, "1")

	b.open("/apps")
	b.look("apps")
	b.confirm("#grants button")
	b.awaitText("main", "No app has access")
	b.app.Call(token.AccessToken, "GET", "/api/picture/1", nil).Want(http.StatusUnauthorized)
}
