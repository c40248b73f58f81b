package auth

import (
	"context"
	"crypto/rand"
	"errors"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

const (
	resetLife = 24 * time.Hour
	// resetAudience keeps a reset link from serving as a session, and a session as a link.
	resetAudience = "picdock password reset"
)

var (
	errNoPassword = web.Invalid.Errorf("this account signs in through Supabase, and has no password here")
	errResetLink  = web.Forbidden.Errorf("this link has been used or has expired; ask an admin for another")

	resetParser = jwt.NewParser(
		jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Name}),
		jwt.WithAudience(resetAudience), jwt.WithExpirationRequired(), jwt.WithStrictDecoding(),
	)
)

// ConfirmPassword checks that the caller knows their password, which is in the
// named field. Wrong ones count as wrong logins. A user of Supabase has none to give.
func (g *Guard) ConfirmPassword(r *http.Request, field, password string) error {
	user := From(r.Context()).User
	switch {
	case user.PasswordHash == "":
		return nil
	case password == "":
		return web.Invalid.Errorf("%s is required", field)
	}
	if err := web.CheckText(field, password, longestPassword); err != nil {
		return err
	}
	err := g.tryPassword(r.Context(), user.PasswordHash, password, wrongLoginLimits(user.Email, user.SessionEpoch, g.ClientAddr(r)))
	if errors.Is(err, errWrongLogin) {
		return web.Forbidden.Errorf("%s is wrong", field) // not 401, since the session is good
	}
	return err
}

// ChangePassword ends the caller's other sessions, and returns a fresh token of this one.
func (g *Guard) ChangePassword(r *http.Request, current, next string) (token string, err error) {
	ctx, caller := r.Context(), From(r.Context())
	if caller.User.PasswordHash == "" {
		return "", errNoPassword
	}
	if err := checkPassword("new_password", next); err != nil {
		return "", err
	}
	if err := g.ConfirmPassword(r, "current_password", current); err != nil {
		return "", err
	}
	hash, err := HashPassword(ctx, next)
	if err != nil {
		return "", err
	}
	user, err := g.accounts.ReplacePassword(ctx, caller.User, hash, caller.login.SessionID)
	if errors.Is(err, db.ErrNotFound) {
		return "", errNotLoggedIn // another change came first
	}
	if err != nil {
		return "", err
	}
	return g.signSession(user, caller.login)
}

// ResetToken lets its holder set the user's password. It names the user's
// epoch, so the new password ends it, along with every other.
func (g *Guard) ResetToken(user accounts.User) (token string, expires time.Time, err error) {
	if user.PasswordHash == "" {
		return "", expires, errNoPassword
	}
	expires = time.Now().Add(resetLife)
	token, err = jwt.NewWithClaims(jwt.SigningMethodHS256, sessionClaims{
		RegisteredClaims: jwt.RegisteredClaims{
			Audience: jwt.ClaimStrings{resetAudience}, Subject: user.ID.String(), ID: rand.Text(), ExpiresAt: jwt.NewNumericDate(expires),
		},
		Epoch: user.SessionEpoch,
	}).SignedString(g.sessionKey)
	return token, expires, err
}

// UserToReset returns the user of a ResetToken that still works.
func (g *Guard) UserToReset(ctx context.Context, token string) (accounts.User, error) {
	var claims sessionClaims
	if _, err := resetParser.ParseWithClaims(token, &claims, g.signingKey); err != nil {
		return accounts.User{}, errResetLink
	}
	id, _ := uuid.Parse(claims.Subject) // no user has the zero id
	user, err := g.accounts.User(ctx, id)
	if errors.Is(err, db.ErrNotFound) || (err == nil && (user.Banned || user.SessionEpoch != claims.Epoch)) {
		return accounts.User{}, errResetLink
	}
	return user, err
}

// ResetPassword sets the password of a user from UserToReset, and ends their sessions.
func (g *Guard) ResetPassword(ctx context.Context, user accounts.User, password string) (accounts.User, error) {
	hash, err := HashPassword(ctx, password)
	if err != nil {
		return user, err
	}
	if user, err = g.accounts.ReplacePassword(ctx, user, hash, ""); errors.Is(err, db.ErrNotFound) {
		err = errResetLink
	}
	return user, err
}
