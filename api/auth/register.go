package auth

import (
	"cmp"
	"context"
	"errors"
	"net/mail"
	"strings"
	"unicode"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

const (
	longestName     = 255
	longestEmail    = 254
	longestUsername = 64
)

// Registration is what a person gives to get an account. Name and Username may be empty.
type Registration struct {
	Name     string `json:"name"`
	Email    string `json:"email"`
	Username string `json:"username"`
	Password string `json:"password"`
}

// SignupOpen reports whether anyone may register.
func (g *Guard) SignupOpen() bool { return g.cfg.OpenSignup }

// Register makes an ordinary user, if sign-up is open.
func (g *Guard) Register(ctx context.Context, form Registration) (accounts.User, error) {
	if !g.SignupOpen() {
		return accounts.User{}, web.Forbidden.Errorf("sign-up is closed: ask an admin for an account")
	}
	user, err := form.NewUser(ctx, accounts.RoleUser)
	if err != nil {
		return accounts.User{}, err
	}
	return g.accounts.CreateUser(ctx, user)
}

// NewUser checks the form and hashes its password. It stores nothing, so that
// the caller can make the user in a transaction that decides whether they may be.
func (form Registration) NewUser(ctx context.Context, role accounts.Role) (accounts.NewUser, error) {
	user := accounts.NewUser{
		Role: role, Name: strings.TrimSpace(form.Name),
		Email: strings.TrimSpace(form.Email), Username: strings.TrimSpace(form.Username),
	}
	err := cmp.Or(checkEmail(user.Email), checkUsername(user.Username), web.CheckText("name", user.Name, longestName))
	if err == nil {
		user.PasswordHash, err = HashPassword(ctx, form.Password)
	}
	return user, err
}

func checkEmail(email string) error {
	if err := web.CheckText("email", email, longestEmail); err != nil {
		return err
	}
	if parsed, err := mail.ParseAddress(email); err != nil || parsed.Address != email || !isOneWord(email) {
		return web.Invalid.Errorf("email should be an address such as alice@example.com")
	}
	return nil
}

func checkUsername(username string) error {
	if !isOneWord(username) {
		return web.Invalid.Errorf("username should have no spaces or control characters")
	}
	return web.CheckText("username", username, longestUsername)
}

func isOneWord(text string) bool {
	return !strings.ContainsFunc(text, func(r rune) bool { return r == ' ' || !unicode.IsPrint(r) })
}

// EnsureAdmin leaves an admin who can log in with this e-mail and password,
// whatever the account was before. If it already was so, its sessions live on.
func EnsureAdmin(ctx context.Context, store *storage.Store, email, password string) (accounts.User, error) {
	wanted, err := Registration{Name: "Admin", Email: email, Password: password}.NewUser(ctx, accounts.RoleAdmin)
	if err != nil {
		return accounts.User{}, err
	}
	user, err := store.UserByEmail(ctx, wanted.Email)
	if errors.Is(err, db.ErrNotFound) {
		return store.CreateUser(ctx, wanted)
	}
	if err == nil && !passwordMatches(user.PasswordHash, password) {
		_, err = store.SetPasswordHash(ctx, user.ID, wanted.PasswordHash)
	}
	if err == nil {
		_, err = store.SetBanned(ctx, user.ID, false)
	}
	if err != nil {
		return accounts.User{}, err
	}
	return store.SetRole(ctx, user.ID, accounts.RoleAdmin)
}

// CommandLine is the Origin of what an operator does to a key outside the API.
var CommandLine = accounts.Origin{Actor: "command line"}

// IssueKey gives a user a key from the command line, which may also grant Everything.
func IssueKey(ctx context.Context, store *storage.Store, user accounts.User, settings accounts.KeySettings, scopes ...string) (issued accounts.IssuedKey, err error) {
	if len(scopes) != 1 || scopes[0] != Everything {
		if scopes, err = Grant(user.Role, scopes); err != nil {
			return issued, err
		}
	}
	return store.CreateKey(ctx, accounts.NewKey{KeySettings: settings, Owner: user.ID, Kind: accounts.PicturesKey, Scopes: scopes}, CommandLine)
}
