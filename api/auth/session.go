package auth

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
	"fmt"
	"net/http"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

const (
	sessionIssuer = "picdock"
	sessionLife   = time.Hour
	// loginLife is how long refreshing can keep one login going.
	loginLife = 30 * 24 * time.Hour
)

type sessionClaims struct {
	jwt.RegisteredClaims
	login
	Epoch int `json:"epoch"`
}

// login is what a token passes on to those that are refreshed from it.
type login struct {
	LoginTime int64  `json:"auth_time"`
	SessionID string `json:"sid,omitempty"`
}

func newLogin() login { return login{LoginTime: time.Now().Unix(), SessionID: rand.Text()} }

func (c sessionClaims) session() accounts.Session {
	return accounts.Session{Login: fmt.Sprint(c.Subject, " ", c.LoginTime), ID: c.SessionID}
}

var sessionParser = jwt.NewParser(
	jwt.WithValidMethods([]string{jwt.SigningMethodHS256.Name}),
	jwt.WithIssuer(sessionIssuer), jwt.WithAudience(sessionIssuer), jwt.WithExpirationRequired(), jwt.WithStrictDecoding(),
)

// deriveSessionKey keeps sessions apart from whatever else the secret signs.
func deriveSessionKey(secret string) []byte {
	mac := hmac.New(sha256.New, []byte(secret))
	mac.Write([]byte("session"))
	return mac.Sum(nil)
}

// NewSession returns the token of a user who has just proved who they are.
func (g *Guard) NewSession(user accounts.User) (string, error) {
	return g.signSession(user, newLogin())
}

// Refresh trades r's unexpired session token for a new one. It takes no key and
// no token of Supabase's, which would otherwise outlive its own expiry.
func (g *Guard) Refresh(r *http.Request) (accounts.User, string, error) {
	user, claims, err := g.readSession(r.Context(), BearerToken(r))
	if err != nil {
		return user, "", err
	}
	token, err := g.signSession(user, claims.login)
	return user, token, err
}

// EndSession signs the caller out on every front, with all the tokens of the same login.
func (g *Guard) EndSession(ctx context.Context, caller Caller) error {
	return g.accounts.EndSession(ctx, caller.session, loginLife)
}

func (g *Guard) signingKey(*jwt.Token) (any, error) { return g.sessionKey, nil }

func (g *Guard) signSession(user accounts.User, login login) (string, error) {
	now := time.Now()
	life := min(sessionLife, time.Unix(login.LoginTime, 0).Add(loginLife).Sub(now))
	return jwt.NewWithClaims(jwt.SigningMethodHS256, sessionClaims{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer: sessionIssuer, Audience: jwt.ClaimStrings{sessionIssuer}, Subject: user.ID.String(), ID: rand.Text(),
			IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(life)),
		},
		login: login,
		Epoch: user.SessionEpoch,
	}).SignedString(g.sessionKey)
}

func (g *Guard) readSession(ctx context.Context, token string) (accounts.User, sessionClaims, error) {
	var claims sessionClaims
	if _, err := sessionParser.ParseWithClaims(token, &claims, g.signingKey); err != nil {
		return accounts.User{}, claims, errNotLoggedIn
	}
	id, _ := uuid.Parse(claims.Subject) // no user has the zero id
	user, err := g.accounts.SessionUser(ctx, id, claims.Epoch, claims.session())
	if errors.Is(err, db.ErrNotFound) {
		return accounts.User{}, claims, errNotLoggedIn
	}
	return user, claims, err
}
