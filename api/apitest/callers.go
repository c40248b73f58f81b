package apitest

import (
	"crypto/rand"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

// User makes a user of a role. No password opens the account, which saves hashing one.
func (a *App) User(role accounts.Role) accounts.User {
	a.t.Helper()
	user, err := a.Store.CreateUser(a.t.Context(), accounts.NewUser{
		Role: role, Name: "Test " + string(role), Email: rand.Text() + "@example.com", PasswordHash: "none",
	})
	require.NoError(a.t, err)
	return user
}

// Session returns a session token of user. It also serves as the value of auth.CookieName.
func (a *App) Session(user accounts.User) string {
	a.t.Helper()
	guard, err := auth.NewGuard(a.Store, a.Config.Log, a.Config.URL, a.Config.Secret, a.Config.Auth)
	require.NoError(a.t, err)
	token, err := guard.NewSession(user)
	require.NoError(a.t, err)
	return token
}

// Key returns a key of user's with these scopes, whether or not they could grant them.
func (a *App) Key(user accounts.User, scopes ...string) string {
	a.t.Helper()
	return a.KeyWith(user, accounts.KeySettings{Name: "test"}, scopes...).Plaintext
}

// KeyWith is Key with a budget or other settings.
func (a *App) KeyWith(user accounts.User, settings accounts.KeySettings, scopes ...string) accounts.IssuedKey {
	a.t.Helper()
	key := accounts.NewKey{KeySettings: settings, Owner: user.ID, Kind: accounts.PicturesKey, Scopes: scopes}
	issued, err := a.Store.CreateKey(a.t.Context(), key, auth.CommandLine)
	require.NoError(a.t, err)
	return issued
}
