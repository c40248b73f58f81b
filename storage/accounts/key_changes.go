package accounts

import (
	"context"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// NewKey is a key that is yet to be made.
type NewKey struct {
	KeySettings
	Owner  uuid.UUID // a business for a BusinessKey, otherwise a user
	Kind   KeyKind
	Scopes []string
}

// IssuedKey is a key with its secret, which is never stored and so is seen only once.
type IssuedKey struct {
	Key
	Plaintext string
}

// CreateKey makes a key with a budget of its own.
func (s *Store) CreateKey(ctx context.Context, key NewKey, by Origin) (issued IssuedKey, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		issued, err = createKey(ctx, tx, key, by)
		return err
	})
	return issued, err
}

func createKey(ctx context.Context, tx pgx.Tx, key NewKey, by Origin) (issued IssuedKey, err error) {
	if err := checkPublishable(key.Kind, key.KeySettings); err != nil {
		return issued, err
	}
	var budgetID int64
	const query = `INSERT INTO budgets (cap, frozen) VALUES ($1, $2) RETURNING id`
	if err := tx.QueryRow(ctx, query, key.Cap, key.Frozen).Scan(&budgetID); err != nil {
		return issued, fmt.Errorf("create budget: %w", err)
	}
	err = withinKeyLimits(ctx, tx, key.Owner, func() (err error) {
		issued, err = insertKey(ctx, tx, key, budgetID, 0)
		return err
	})
	if err != nil {
		return IssuedKey{}, err
	}
	return issued, auditChange(ctx, tx, issued.ID, "created", strings.Join(key.Scopes, " "), by)
}

func insertKey(ctx context.Context, tx pgx.Tx, key NewKey, budgetID, rotatedFrom int64) (IssuedKey, error) {
	userID, businessID := &key.Owner, (*uuid.UUID)(nil)
	if key.Kind == BusinessKey {
		userID, businessID = businessID, userID
	}
	plaintext, prefix := key.Kind.newSecret()
	hash, confined := hashKey(plaintext), isConfined(key.Kind, key.KeySettings)
	if confined {
		hash = hashConfinedKey(plaintext)
	}
	const query = `
		WITH k AS (
			INSERT INTO api_keys (user_id, business_id, kind, key_hash, prefix, scopes, budget_id, rotated_from_key_id,
				name, description, expires_at, allowed_faces, allowed_models, rate_limit_rpm, ip_allowlist, space_ids, allowed_origins, confined)
			VALUES ($1, $2, $3, $4, $5, coalesce($6::text[], '{}'), $7, nullif($8::bigint, 0), $9, $10, $11, $12, $13, $14, $15, $16, $17, $18)
			RETURNING *)
		SELECT ` + keyColumns + ` FROM k JOIN budgets b ON b.id = k.budget_id`
	stored, err := scanKey(tx.QueryRow(ctx, query,
		userID, businessID, key.Kind, hash, prefix, key.Scopes, budgetID, rotatedFrom,
		key.Name, key.Description, key.ExpiresAt, key.AllowedFaces, key.AllowedModels, key.RateLimit, key.Allowlist,
		key.SpaceIDs, key.AllowedOrigins, confined))
	return IssuedKey{Key: stored, Plaintext: plaintext}, err
}

// changeKey runs change with a key and its budget locked, and returns the key as change left it.
func (s *Store) changeKey(ctx context.Context, ref KeyRef, change func(pgx.Tx, *Key) error) (key Key, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if key, err = scanKey(tx.QueryRow(ctx, selectKey+` FOR NO KEY UPDATE`, ref.Owner, ref.ID, ref.UUID)); err != nil {
			return err
		}
		return change(tx, &key)
	})
	return key, err
}

// UpdateKey lets edit change a key's settings, and audits what it changed. If
// edit fails, nothing does.
func (s *Store) UpdateKey(ctx context.Context, ref KeyRef, by Origin, edit func(*KeySettings) error) (Key, error) {
	return s.changeKey(ctx, ref, func(tx pgx.Tx, key *Key) error {
		before, expiry := key.describe(), key.ExpiresAt
		if err := edit(&key.KeySettings); err != nil {
			return err
		}
		if err := checkPublishable(key.Kind, key.KeySettings); err != nil {
			return err
		}
		if key.Kind == OAuthKey && key.ExpiresAt != expiry {
			return db.Refuse(db.ErrInvalid, "an app's key expires by itself, and the app refreshes it")
		}
		var changes []string
		for i, setting := range key.describe() {
			if setting != before[i] {
				changes = append(changes, setting)
			}
		}
		if len(changes) == 0 {
			return nil
		}
		const query = `
			WITH budget AS (UPDATE budgets SET cap = $2, frozen = $3 WHERE id = $1)
			UPDATE api_keys SET name = $5, description = $6, expires_at = $7, allowed_faces = $8, allowed_models = $9,
				rate_limit_rpm = $10, ip_allowlist = $11
			WHERE id = $4`
		err := withinKeyLimits(ctx, tx, key.Owner, func() error {
			_, err := tx.Exec(ctx, query, key.BudgetID, key.Cap, key.Frozen, key.ID, key.Name, key.Description,
				key.ExpiresAt, key.AllowedFaces, key.AllowedModels, key.RateLimit, key.Allowlist)
			return err
		})
		if err != nil {
			return fmt.Errorf("update key: %w", err)
		}
		return auditChange(ctx, tx, key.ID, "updated", strings.Join(changes, ", "), by)
	})
}

// describe puts each setting in words, for the audit log.
func (k KeySettings) describe() []string {
	expiry, budget := "never", "unlimited"
	if k.ExpiresAt != nil {
		expiry = k.ExpiresAt.UTC().Format(time.RFC3339)
	}
	if k.Cap != nil {
		budget = "$" + k.Cap.String()
	}
	allowed := func(names []string) string {
		if names == nil {
			return "all"
		}
		return fmt.Sprintf("%q", names)
	}
	return []string{
		fmt.Sprintf("name %q", k.Name), fmt.Sprintf("description %q", k.Description),
		"expires " + expiry, "faces " + allowed(k.AllowedFaces), "models " + allowed(k.AllowedModels),
		fmt.Sprint("rate limit ", k.RateLimit), fmt.Sprint("allowlist ", k.Allowlist),
		"budget " + budget, fmt.Sprint("frozen ", k.Frozen),
	}
}

// RevokeKey stops a key for good, from its next request. Revoking it again changes nothing.
func (s *Store) RevokeKey(ctx context.Context, ref KeyRef, by Origin) (Key, error) {
	return s.changeKey(ctx, ref, func(tx pgx.Tx, key *Key) error {
		if key.RevokedAt != nil {
			return nil
		}
		const query = `UPDATE api_keys SET revoked_at = now() WHERE id = $1 RETURNING revoked_at`
		if err := tx.QueryRow(ctx, query, key.ID).Scan(&key.RevokedAt); err != nil {
			return fmt.Errorf("revoke key: %w", err)
		}
		return auditChange(ctx, tx, key.ID, "revoked", "", by)
	})
}

// RotateKey replaces a key with one that has the same settings and shares its
// budget. The old one expires after grace, or with none is revoked at once.
// A key that is dead or was rotated before is ErrInvalid.
func (s *Store) RotateKey(ctx context.Context, ref KeyRef, grace time.Duration, by Origin) (successor IssuedKey, err error) {
	_, err = s.changeKey(ctx, ref, func(tx pgx.Tx, old *Key) error {
		if old.Kind == OAuthKey {
			return db.Refuse(db.ErrInvalid, "an app's key cannot be rotated: the app refreshes it")
		}
		err := withinKeyLimits(ctx, tx, old.Owner, func() (err error) {
			successor, err = replaceKey(ctx, tx, *old, grace)
			return err
		})
		if err != nil {
			return err
		}
		if err := auditChange(ctx, tx, old.ID, "rotated", fmt.Sprintf("into key %d, with %s of grace", successor.ID, grace), by); err != nil {
			return err
		}
		return auditChange(ctx, tx, successor.ID, "created", fmt.Sprintf("rotated from key %d", old.ID), by)
	})
	return successor, err
}

func replaceKey(ctx context.Context, tx pgx.Tx, old Key, grace time.Duration) (IssuedKey, error) {
	const retire = `
		UPDATE api_keys k SET revoked_at = CASE WHEN $2 = interval '0' THEN now() END, expires_at = least(expires_at, now() + $2)
		WHERE id = $1 AND ` + keyIsLive + ` AND NOT EXISTS (SELECT FROM api_keys WHERE rotated_from_key_id = $1)`
	retired, err := tx.Exec(ctx, retire, old.ID, grace)
	if err != nil {
		return IssuedKey{}, fmt.Errorf("retire key: %w", err)
	}
	if retired.RowsAffected() == 0 {
		return IssuedKey{}, db.Refuse(db.ErrInvalid, "this API key is revoked, expired or already rotated")
	}
	same := NewKey{KeySettings: old.KeySettings, Owner: old.Owner, Kind: old.Kind, Scopes: old.Scopes}
	return insertKey(ctx, tx, same, old.BudgetID, old.ID)
}
