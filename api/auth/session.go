package auth

import (
	"context"
	"crypto/hmac"
	"crypto/rand"
	"crypto/sha256"
	"errors"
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
	LoginTime int64 `json:"auth_time"`
	Epoch     int   `json:"epoch"`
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
	return g.signSession(user, time.Now())
}

// Refresh trades r's unexpired session token for a new one. It takes no key and
// no token of Supabase's, which would otherwise outlive its own expiry.
func (g *Guard) Refresh(r *http.Request) (accounts.User, string, error) {
	user, claims, err := g.readSession(r.Context(), BearerToken(r))
	if err != nil {
		return user, "", err
	}
	token, err := g.signSession(user, time.Unix(claims.LoginTime, 0))
	return user, token, err
}

func (g *Guard) signSession(user accounts.User, login time.Time) (string, error) {
	now := time.Now()
	life := min(sessionLife, login.Add(loginLife).Sub(now))
	return jwt.NewWithClaims(jwt.SigningMethodHS256, sessionClaims{
		RegisteredClaims: jwt.RegisteredClaims{
			Issuer: sessionIssuer, Audience: jwt.ClaimStrings{sessionIssuer}, Subject: user.ID.String(), ID: rand.Text(),
			IssuedAt: jwt.NewNumericDate(now), ExpiresAt: jwt.NewNumericDate(now.Add(life)),
		},
		LoginTime: login.Unix(),
		Epoch:     user.SessionEpoch,
	}).SignedString(g.sessionKey)
}

func (g *Guard) readSession(ctx context.Context, token string) (accounts.User, sessionClaims, error) {
	var claims sessionClaims
	if _, err := sessionParser.ParseWithClaims(token, &claims, func(*jwt.Token) (any, error) { return g.sessionKey, nil }); err != nil {
		return accounts.User{}, claims, errNotLoggedIn
	}
	id, _ := uuid.Parse(claims.Subject) // no user has the zero id
	user, err := g.accounts.User(ctx, id)
	if errors.Is(err, db.ErrNotFound) || (err == nil && (user.Banned || user.SessionEpoch != claims.Epoch)) {
		return accounts.User{}, claims, errNotLoggedIn
	}
	return user, claims, err
}
