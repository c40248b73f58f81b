package auth

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"time"

	"github.com/MicahParks/keyfunc/v3"
	"github.com/golang-jwt/jwt/v5"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

const (
	// signedIn is both the audience and the role of a Supabase user's token.
	signedIn = "authenticated"

	keySetLife = 10 * time.Minute
	// keySetPause spaces fetches, however many tokens name a key that is not in the set.
	keySetPause   = 500 * time.Millisecond
	keySetTimeout = 5 * time.Second
	keySetBytes   = 1 << 20
)

// noIssuer is the SupabaseIssuer of a self-hosted project whose tokens name none.
const noIssuer = "none"

var errSupabaseDown = web.Unavailable.Errorf("Supabase's signing keys could not be fetched; try again")

// supabase verifies the tokens of one Supabase project.
type supabase struct {
	issuer    string // empty if its tokens name none
	keySetURL string
	secret    []byte
	parser    *jwt.Parser

	keys atomic.Pointer[keySet] // the last that was fetched

	fetching sync.Mutex
	triedAt  time.Time
	failure  error // of the last try
}

type keySet struct {
	keyfunc.Keyfunc
	fetchedAt time.Time
	empty     bool
}

type supabaseClaims struct {
	jwt.RegisteredClaims
	Role      string `json:"role"`
	Email     string `json:"email"`
	Anonymous bool   `json:"is_anonymous"`
	ClientID  string `json:"client_id"` // of another's app, which Supabase's OAuth server gave the token to
	SessionID string `json:"session_id"`
}

// Validate turns away anonymous users, third-party apps, and the project's own anon and service keys.
func (c supabaseClaims) Validate() error {
	if c.Subject == "" || c.Role != signedIn || c.Anonymous || c.ClientID != "" {
		return errors.New("not a signed-in user")
	}
	return errors.Join(web.CheckText("sub", c.Subject, longestName), web.CheckText("email", c.Email, longestName))
}

func newSupabase(cfg Config) *supabase {
	methods := []string{jwt.SigningMethodES256.Name, jwt.SigningMethodRS256.Name}
	if cfg.SupabaseSecret != "" {
		methods = append(methods, jwt.SigningMethodHS256.Name)
	}
	issuer := cmp.Or(cfg.SupabaseIssuer, cfg.SupabaseURL+"/auth/v1")
	if issuer == noIssuer {
		issuer = ""
	}
	return &supabase{
		issuer: issuer, keySetURL: cfg.SupabaseURL + "/auth/v1/.well-known/jwks.json", secret: []byte(cfg.SupabaseSecret),
		parser: jwt.NewParser(
			jwt.WithValidMethods(methods), jwt.WithIssuer(issuer), jwt.WithAudience(signedIn),
			jwt.WithExpirationRequired(), jwt.WithStrictDecoding(),
		),
	}
}

// issued reports whether a token claims to be the project's. It proves nothing.
func (s *supabase) issued(token string) bool {
	var claims jwt.RegisteredClaims
	_, _, err := s.parser.ParseUnverified(token, &claims)
	return err == nil && claims.Issuer == s.issuer && slices.Contains(claims.Audience, signedIn)
}

func (g *Guard) supabaseUser(ctx context.Context, token string) (user accounts.User, session accounts.Session, err error) {
	var claims supabaseClaims
	if _, err := g.supabase.parser.ParseWithClaims(token, &claims, g.supabase.key); errors.Is(err, errSupabaseDown) {
		return user, session, err
	} else if err != nil {
		return user, session, errNotLoggedIn
	}
	// The signature is left out, since a second one that is as valid can be made from it.
	signed := token[:strings.LastIndexByte(token, '.')]
	session = accounts.Session{Login: "supabase " + claims.Subject + " " + cmp.Or(claims.SessionID, signed)}
	// This comes first, or the token of an account that was just erased would make it again.
	if ended, err := g.accounts.SessionHasEnded(ctx, session); err != nil || ended {
		return user, session, cmp.Or[error](err, errNotLoggedIn)
	}
	if user, err = g.accounts.SupabaseUser(ctx, claims.Subject, claims.Email); user.Banned {
		return accounts.User{}, session, errNotLoggedIn
	}
	return user, session, err
}

// key ties each algorithm to its own kind of key, so that a public key can
// never stand in for the shared secret.
func (s *supabase) key(token *jwt.Token) (any, error) {
	if token.Method == jwt.SigningMethodHS256 {
		return s.secret, nil
	}
	if set := s.keys.Load(); set != nil && time.Since(set.fetchedAt) < keySetLife {
		if key, err := set.Keyfunc.Keyfunc(token); err == nil {
			return key, nil
		}
	}
	if err := s.refetch(); err != nil {
		return nil, fmt.Errorf("%w: %w", errSupabaseDown, err)
	}
	return s.keys.Load().Keyfunc.Keyfunc(token)
}

// refetch returns the result of a fetch that began after it was called, so a key
// that was just rotated in is never refused. Callers that wait together share one.
func (s *supabase) refetch() error {
	asked := time.Now()
	s.fetching.Lock()
	defer s.fetching.Unlock()
	if !s.triedAt.After(asked) {
		time.Sleep(time.Until(s.triedAt.Add(keySetPause)))
		s.triedAt = time.Now()
		s.failure = s.fetch()
	}
	return s.failure
}

// fetch serves every waiting request, so it ends with none of them.
func (s *supabase) fetch() error {
	client := http.Client{Timeout: keySetTimeout}
	response, err := client.Get(s.keySetURL)
	if err != nil {
		return err
	}
	defer response.Body.Close()
	if response.StatusCode != http.StatusOK {
		return fmt.Errorf("the server answered %s", response.Status)
	}
	body, err := io.ReadAll(io.LimitReader(response.Body, keySetBytes))
	if err != nil {
		return err
	}
	keys, err := keyfunc.NewJWKSetJSON(body)
	if err != nil {
		return err
	}
	all, err := keys.Storage().KeyReadAll(context.Background())
	s.keys.Store(&keySet{Keyfunc: keys, fetchedAt: time.Now(), empty: len(all) == 0})
	return err
}
