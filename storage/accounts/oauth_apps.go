package accounts

import (
	"context"
	"crypto/rand"
	"crypto/subtle"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

const mostApps = 100 // of one owner

// App is a program of another's that asks users for access through OAuth.
type App struct {
	ID           uuid.UUID // its client_id
	Name         string
	RedirectURIs []string
	SecretHash   []byte // nil for an app that cannot keep a secret
	CreatedAt    time.Time
}

const appColumns = `a.id, a.name, a.redirect_uris, a.secret_hash, a.created_at`

// Confidential reports whether the app has a secret.
func (a App) Confidential() bool { return a.SecretHash != nil }

// Accepts reports whether secret proves a caller to be the app. One with no secret takes any.
func (a App) Accepts(secret string) bool {
	return !a.Confidential() || subtle.ConstantTimeCompare(a.SecretHash, hashKey(secret)) == 1
}

// CreateApp registers an app. A confidential one gets a secret, which is never stored.
func (s *Store) CreateApp(ctx context.Context, owner uuid.UUID, name string, redirectURIs []string, confidential bool) (app App, secret string, err error) {
	var hash []byte
	if confidential {
		secret = "iph_secret_" + rand.Text()
		hash = hashKey(secret)
	}
	const insert = `
		INSERT INTO oauth_apps AS a (owner_id, name, redirect_uris, secret_hash)
		SELECT $1, $2, $3, $4 WHERE (SELECT count(*) FROM oauth_apps WHERE owner_id = $1) < $5
		RETURNING ` + appColumns
	app, err = db.One[App](ctx, s.pool, insert, owner, name, redirectURIs, hash, mostApps)
	if errors.Is(err, pgx.ErrNoRows) {
		return app, "", db.Refuse(db.ErrInvalid, "you may have %d apps; delete some first", mostApps)
	}
	return app, secret, db.ReadError("app", err)
}

// App returns an app, whoever's it is. One whose owner is banned is ErrNotFound.
func (s *Store) App(ctx context.Context, id uuid.UUID) (App, error) {
	const query = `SELECT ` + appColumns + ` FROM oauth_apps a JOIN users u ON u.id = a.owner_id WHERE a.id = $1 AND NOT u.banned`
	app, err := db.One[App](ctx, s.pool, query, id)
	return app, db.ReadError("app", err)
}

// Apps lists the apps that a user has registered, newest first.
func (s *Store) Apps(ctx context.Context, owner uuid.UUID) ([]App, error) {
	apps, err := db.All[App](ctx, s.pool, `SELECT `+appColumns+` FROM oauth_apps a WHERE owner_id = $1 ORDER BY created_at DESC`, owner)
	return apps, db.ReadError("apps", err)
}

// DeleteApp deletes one of the owner's apps, and ends every grant to it.
func (s *Store) DeleteApp(ctx context.Context, owner, id uuid.UUID) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := tx.QueryRow(ctx, `SELECT FROM oauth_apps WHERE id = $1 AND owner_id = $2 FOR UPDATE`, id, owner).Scan(); err != nil {
			return db.ReadError("app", err)
		}
		if err := revokeKeysOfApps(ctx, tx, []uuid.UUID{id}); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, `DELETE FROM oauth_apps WHERE id = $1`, id)
		return err
	})
}

func revokeKeysOfApps(ctx context.Context, tx pgx.Tx, apps []uuid.UUID) error {
	return endGrants(ctx, tx, `app_id = ANY($4)`, "the app was deleted", Origin{Actor: appActor}, apps)
}

// endGrants revokes the keys of the grants that meet a condition, whose arguments start at $4.
func endGrants(ctx context.Context, q db.Querier, condition, reason string, by Origin, args ...any) error {
	query := `
		WITH revoked AS (
			UPDATE api_keys SET revoked_at = now()
			WHERE id IN (SELECT key_id FROM oauth_grants WHERE ` + condition + `) AND revoked_at IS NULL RETURNING id)
		INSERT INTO api_key_audit (key_id, action, detail, actor, ip) SELECT id, 'revoked', $1, $2, $3 FROM revoked`
	if _, err := q.Exec(ctx, query, append([]any{reason, by.Actor, by.Addr}, args...)...); err != nil {
		return fmt.Errorf("end grants: %w", err)
	}
	return nil
}
