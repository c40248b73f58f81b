package account_test

import (
	"log/slog"
	"maps"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

const password = "your-secure-password"

type session struct {
	Token  string
	UserID string `json:"user_id"`
}

func alice(changes object) object {
	form := object{"name": "Alice", "email": "alice@example.com", "password": password, "username": "alice"}
	maps.Copy(form, changes)
	return form
}

func TestRegisterLoginAndRefresh(t *testing.T) {
	f := setup(t)
	answer := f.Call("", "POST", "/auth/register-email", alice(object{"role": "admin"})).Want(http.StatusOK)
	require.Regexp(t, `^{"success":true,"data":{"token":"eyJ[^"]+","user_id":"[0-9a-f-]{36}"}}\n$`, string(answer.Body))
	registered := apitest.Data[session](answer)
	f.Call(registered.Token, "POST", "/api/admin/users/"+f.user.ID.String()+"/ban", nil).Want(http.StatusForbidden)

	loggedIn := apitest.Data[session](f.Call("", "POST", "/auth/login", alice(object{"email": " Alice@Example.com "})))
	refreshed := apitest.Data[session](f.Call(loggedIn.Token, "POST", "/auth/refresh", nil))
	require.Equal(t, registered.UserID, refreshed.UserID)
	require.NotEqual(t, loggedIn.Token, refreshed.Token)
	f.Call(refreshed.Token, "GET", "/v1/auth/api-keys", nil).Want(http.StatusOK)

	wrong := f.Call("", "POST", "/auth/login", alice(object{"password": "wrong"})).Want(http.StatusUnauthorized)
	unknown := f.Call("", "POST", "/auth/login", alice(object{"email": "bob@example.com"})).Want(http.StatusUnauthorized)
	require.Equal(t, wrong.Body, unknown.Body)
}

func TestRegistrationNamesTheBadField(t *testing.T) {
	f := setup(t)
	statuses := race(3, func(int) apitest.Response {
		return f.Call("", "POST", "/auth/register-email", alice(object{"username": "\u00c9lise"}))
	})
	require.Equal(t, map[int]int{http.StatusOK: 1, http.StatusConflict: 2}, statuses)

	for _, test := range []struct {
		changes object
		status  int
		detail  string
	}{
		{object{"email": "ALICE@example.com"}, http.StatusConflict, "email is already registered"},
		{object{"email": "bob@example.com", "username": "\u00e9LISE"}, http.StatusConflict, "username is already registered"},
		{object{"email": nil}, http.StatusBadRequest, "email should be"},
		{object{"email": "Bob <bob@example.com>"}, http.StatusBadRequest, "email should be"},
		{object{"email": 7}, http.StatusBadRequest, "email should be a string"},
		{object{"username": "a b"}, http.StatusBadRequest, "username should"},
		{object{"name": "a\x00"}, http.StatusBadRequest, "name should"},
		{object{"password": "short"}, http.StatusBadRequest, "password should have at least 8"},
		{object{"password": strings.Repeat("x", 1025)}, http.StatusBadRequest, "password is over the limit"},
	} {
		require.Contains(t, string(f.Call("", "POST", "/auth/register-email", alice(test.changes)).Want(test.status).Body), test.detail)
	}
	f.Call("", "POST", "/auth/login", alice(object{"email": "a\x00"})).Want(http.StatusBadRequest)
	f.Call("", "POST", "/auth/login", nil).Want(http.StatusBadRequest)
}

func TestSignupIsClosedUnlessOpened(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	app.Call("", "POST", "/auth/register-email", alice(nil)).Want(http.StatusForbidden)
	app.Call("", "POST", "/auth/login", alice(nil)).Want(http.StatusUnauthorized)
}

func TestWrongLoginsAreThrottledOnEveryFront(t *testing.T) {
	f := setup(t)
	f.Call("", "POST", "/auth/register-email", alice(nil)).Want(http.StatusOK)
	const guesser, owner = "2001:db8::1", "203.0.113.7"
	statuses := race(30, func(int) apitest.Response {
		return from(f.App, guesser, "", "POST", "/auth/login", alice(object{"password": "wrong"}))
	})
	require.Equal(t, 30, statuses[http.StatusUnauthorized]+statuses[http.StatusTooManyRequests])
	require.Contains(t, []int{10, 11, 12, 13}, statuses[http.StatusUnauthorized], "the limit, and the guesses hashed alongside the last")

	refused := from(f.StartFront(), "2001:db8::2", "", "POST", "/auth/login", alice(nil)).Want(http.StatusTooManyRequests)
	require.NotEmpty(t, refused.Header.Get("Retry-After"))
	from(f.App, owner, "", "POST", "/auth/login", alice(nil)).Want(http.StatusOK)
	storagetest.AgeAccounts(t, f.Store, 15*time.Minute)
	from(f.App, guesser, "", "POST", "/auth/login", alice(nil)).Want(http.StatusOK)
}

func TestBanEndsSessionsAndPausesKeys(t *testing.T) {
	f := setup(t)
	registered := apitest.Data[session](f.Call("", "POST", "/auth/register-email", alice(nil)))
	f.session = registered.Token
	key, _ := f.v1Key(object{})
	admin := f.User(accounts.RoleAdmin)
	adminKey := f.Key(admin, auth.AdminAll)

	f.Call(adminKey, "POST", "/api/admin/users/"+registered.UserID+"/ban", nil).Want(http.StatusOK)
	f.check(key, nil).Want(http.StatusUnauthorized)
	f.Call("", "POST", "/auth/login", alice(nil)).Want(http.StatusForbidden)

	f.Call(adminKey, "POST", "/api/admin/users/"+registered.UserID+"/unban", nil).Want(http.StatusOK)
	f.check(key, nil).Want(http.StatusOK)
	f.check(registered.Token, nil).Want(http.StatusUnauthorized)
	f.check(apitest.Data[session](f.Call("", "POST", "/auth/login", alice(nil))).Token, nil).Want(http.StatusOK)

	f.Call(adminKey, "POST", "/api/admin/users/"+admin.ID.String()+"/ban", nil).Want(http.StatusBadRequest)
	f.Call(adminKey, "POST", "/api/admin/users/nobody/ban", nil).Want(http.StatusNotFound)
}

func TestNoSecretReachesTheDatabaseOrTheLog(t *testing.T) {
	t.Parallel()
	logFile, err := os.Create(filepath.Join(t.TempDir(), "log"))
	require.NoError(t, err)
	defer logFile.Close()
	f := fixture{App: apitest.New(t, apitest.Options{
		NoWorker: true,
		Log:      slog.New(slog.NewJSONHandler(logFile, &slog.HandlerOptions{Level: slog.LevelDebug})),
		Front:    func(cfg *api.Config) { cfg.Auth.OpenSignup = true },
	})}
	f.session = apitest.Data[session](f.Call("", "POST", "/auth/register-email", alice(nil))).Token
	f.Call("", "POST", "/auth/login", alice(object{"email": password})).Want(http.StatusUnauthorized)
	key, id := f.v1Key(object{"rate_limit_rpm": 5})
	f.Call(key, "DELETE", "/v1/auth/api-keys/"+key, nil).Want(http.StatusNotFound)
	rotated := apitest.Data[issuedKey](f.Call(f.session, "POST", "/api/auth/api-keys/"+id+"/rotate", nil))
	f.check(key, nil).Want(http.StatusUnauthorized)
	f.StopFront()

	log, err := os.ReadFile(logFile.Name())
	require.NoError(t, err)
	written := storagetest.Dump(t, f.Store) + string(log)
	require.Contains(t, written, key[:17], "the dump has the keys")
	require.Contains(t, written, "POST /auth/login", "the log has the requests")
	for _, secret := range []string{password, f.session, key[17:], rotated.Plaintext[17:]} {
		require.NotContains(t, written, secret)
	}
}
