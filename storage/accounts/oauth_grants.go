package accounts

import (
	"bytes"
	"context"
	"crypto/rand"
	"fmt"
	"net/netip"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

const (
	// AccessTokenLife is how long each secret of an OAuthKey works.
	AccessTokenLife = time.Hour
	codeLife        = 10 * time.Minute
	refreshLife     = 90 * 24 * time.Hour

	// A refresh token is this, its grant's family, a dot, and a part of its own.
	refreshPrefix = "iph_refresh_"
	// appActor is an app as its key's audit log knows it.
	appActor = "app"
)

// Code is an authorization code, with what ties it to the app that asked.
type Code struct {
	App         uuid.UUID
	RedirectURI string
	Challenge   string // of PKCE
}

// Tokens are what an app gets for a code or a refresh token. Neither secret is stored.
type Tokens struct {
	Access, Refresh string
	Scopes          []string
}

// CreateGrant records a user's consent as a key that does not work yet, and returns the code for it.
func (s *Store) CreateGrant(ctx context.Context, key NewKey, code Code, by Origin) (string, error) {
	key.Kind, key.ExpiresAt = OAuthKey, new(time.Now())
	plaintext := rand.Text()
	return plaintext, pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		issued, err := createKey(ctx, tx, key, by)
		if err != nil {
			return err
		}
		const insert = `
			INSERT INTO oauth_grants (key_id, app_id, redirect_uri, code_hash, code_challenge, lapses_at)
			VALUES ($1, $2, $3, $4, $5, now() + $6)`
		_, err = tx.Exec(ctx, insert, issued.ID, code.App, code.RedirectURI, hashKey(plaintext), code.Challenge, codeLife)
		return err
	})
}

// RedeemCode gives a grant's first tokens. Any refusal is ErrInvalid. A code
// that was redeemed before may have been stolen, so it ends the grant.
func (s *Store) RedeemCode(ctx context.Context, plaintext string, code Code, addr netip.Addr) (Tokens, error) {
	return s.issueTokens(ctx, exchange{
		what: "code", app: code.App, column: "code_hash", hash: hashKey(plaintext), family: refreshPrefix + rand.Text(), addr: addr,
		check: func(grant lockedGrant) (usedBefore bool, err error) {
			switch {
			case grant.Challenge != code.Challenge:
				return false, db.Refuse(db.ErrInvalid, "code_verifier does not match the code_challenge")
			case grant.RedirectURI != code.RedirectURI:
				return false, db.Refuse(db.ErrInvalid, "redirect_uri is not the one that the code was asked for with")
			}
			return grant.RefreshHash != nil, nil
		},
	})
}

// RefreshGrant is RedeemCode for a refresh token, which it replaces.
func (s *Store) RefreshGrant(ctx context.Context, app uuid.UUID, token string, addr netip.Addr) (Tokens, error) {
	family, _, _ := strings.Cut(token, ".")
	return s.issueTokens(ctx, exchange{
		what: "refresh token", app: app, column: "family_hash", hash: hashKey(family), family: family, addr: addr,
		check: func(grant lockedGrant) (bool, error) { return !bytes.Equal(grant.RefreshHash, hashKey(token)), nil },
	})
}

// exchange is the trade of a code or a refresh token for new tokens.
type exchange struct {
	what   string
	app    uuid.UUID
	column string // of oauth_grants, in which hash finds the grant
	hash   []byte
	family string // of the new refresh token
	addr   netip.Addr
	check  func(lockedGrant) (usedBefore bool, err error)
}

type lockedGrant struct {
	KeyID       int64
	Scopes      []string
	RedirectURI string
	Challenge   string
	RefreshHash []byte
}

func (s *Store) issueTokens(ctx context.Context, e exchange) (tokens Tokens, err error) {
	var usedBefore bool
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		query := `
			SELECT k.id, k.scopes, g.redirect_uri, g.code_challenge, g.refresh_hash
			FROM api_keys k JOIN oauth_grants g ON g.key_id = k.id JOIN users u ON u.id = k.user_id
			WHERE g.app_id = $1 AND g.` + e.column + ` = $2 AND g.lapses_at > now() AND k.revoked_at IS NULL AND NOT u.banned
			FOR NO KEY UPDATE OF k, g`
		grant, err := db.One[lockedGrant](ctx, tx, query, e.app, e.hash)
		if err != nil {
			return db.IfNoRows(err, db.Refuse(db.ErrInvalid, "this %s is unknown or has expired, or its grant has ended", e.what))
		}
		if usedBefore, err = e.check(grant); err != nil {
			return err
		}
		if usedBefore {
			return endGrants(ctx, tx, `key_id = $4`, "a "+e.what+" was used twice", Origin{appActor, e.addr}, grant.KeyID)
		}
		tokens, err = renewSecrets(ctx, tx, grant, e.family)
		return err
	})
	if err == nil && usedBefore {
		err = db.Refuse(db.ErrInvalid, "this %s was used before, so its grant has ended; ask the user again", e.what)
	}
	return tokens, err
}

func renewSecrets(ctx context.Context, tx pgx.Tx, grant lockedGrant, family string) (Tokens, error) {
	access, prefix := OAuthKey.newSecret()
	tokens := Tokens{Access: access, Refresh: family + "." + rand.Text(), Scopes: grant.Scopes}
	const renew = `
		WITH key AS (UPDATE api_keys SET key_hash = $2, prefix = $3, expires_at = now() + $4 WHERE id = $1)
		UPDATE oauth_grants SET family_hash = $5, refresh_hash = $6, lapses_at = now() + $7 WHERE key_id = $1`
	_, err := tx.Exec(ctx, renew, grant.KeyID, hashConfinedKey(access), prefix, AccessTokenLife, hashKey(family), hashKey(tokens.Refresh), refreshLife)
	if err != nil {
		return Tokens{}, fmt.Errorf("renew tokens: %w", err)
	}
	return tokens, nil
}

// RevokeToken ends the app's grant that an access or refresh token belongs to, if there is one.
func (s *Store) RevokeToken(ctx context.Context, app uuid.UUID, token string, addr netip.Addr) error {
	family, _, _ := strings.Cut(token, ".")
	const condition = `app_id = $4 AND (family_hash = $5 OR key_id = (SELECT id FROM api_keys WHERE key_hash = $6))`
	return endGrants(ctx, s.pool, condition, "the app gave it up", Origin{appActor, addr}, app, hashKey(family), hashConfinedKey(token))
}

// Grant is an app's access to a user's account.
type Grant struct {
	Key
	AppID       uuid.UUID
	AppName     string
	RedirectURI string
}

// Grants lists the user's grants that stand, newest first. Revoking its key withdraws one.
func (s *Store) Grants(ctx context.Context, user uuid.UUID) ([]Grant, error) {
	const query = `
		SELECT ` + keyColumns + `, a.id, a.name, g.redirect_uri
		FROM api_keys k JOIN budgets b ON b.id = k.budget_id JOIN oauth_grants g ON g.key_id = k.id JOIN oauth_apps a ON a.id = g.app_id
		WHERE k.user_id = $1 AND k.revoked_at IS NULL AND g.lapses_at > now() ORDER BY k.id DESC`
	rows, _ := s.pool.Query(ctx, query, user)
	grants, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (g Grant, err error) {
		err = row.Scan(append(g.columns(), &g.AppID, &g.AppName, &g.RedirectURI)...)
		return g, err
	})
	return grants, db.ReadError("grants", err)
}
