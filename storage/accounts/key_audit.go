package accounts

import (
	"context"
	"fmt"
	"net/netip"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// refusalsKept is how long the audit log keeps a refusal. It keeps changes for ever.
const refusalsKept = 90 * 24 * time.Hour

// longestDetail bounds an entry, in characters, since a change may list a thousand faces.
const longestDetail = 4000

// Origin is who changes a key and from where, as the audit log tells it.
type Origin struct {
	Actor string
	Addr  netip.Addr
}

// AuditEntry is a change to a key, or its refusals for one reason within a minute.
type AuditEntry struct {
	ID        int64
	Action    string
	Detail    string
	Actor     string
	Addr      netip.Addr
	Times     int64
	CreatedAt time.Time
}

func auditChange(ctx context.Context, tx pgx.Tx, keyID int64, action, detail string, by Origin) error {
	const query = `INSERT INTO api_key_audit (key_id, action, detail, actor, ip) VALUES ($1, $2, left($3, $6), $4, $5)`
	if _, err := tx.Exec(ctx, query, keyID, action, detail, by.Actor, by.Addr, longestDetail); err != nil {
		return fmt.Errorf("audit key: %w", err)
	}
	return nil
}

// AuditRefusal records that a key's request was refused. The reason must not be
// the caller's own text, or each request could add a row.
func (s *Store) AuditRefusal(ctx context.Context, keyID int64, reason string, addr netip.Addr) error {
	return s.auditRefusal(ctx, `SELECT id, prefix, $3::text AS reason FROM api_keys WHERE id = $2`, addr, keyID, reason)
}

// auditDeadKey tells the owner what the caller is not told: why a real key was refused.
func (s *Store) auditDeadKey(ctx context.Context, hashes [][]byte, addr netip.Addr) error {
	const refused = `
		SELECT id, prefix, CASE WHEN revoked_at IS NOT NULL THEN 'API key is revoked'
		                        WHEN expires_at <= now() THEN 'API key has expired'
		                        ELSE 'API key''s owner is banned' END AS reason
		FROM api_keys WHERE key_hash = ANY($2)`
	return s.auditRefusal(ctx, refused, addr, hashes)
}

// auditRefusal takes a query for the key's id, its prefix and the reason, whose arguments start at $2.
func (s *Store) auditRefusal(ctx context.Context, refused string, addr netip.Addr, args ...any) error {
	query := `
		INSERT INTO api_key_audit AS a (key_id, action, detail, actor, ip, minute)
		SELECT id, 'refused', reason, prefix, $1::inet, date_trunc('minute', now())
		FROM (` + refused + `) refused, set_config('synchronous_commit', 'off', true)
		ON CONFLICT (key_id, minute, detail) WHERE minute IS NOT NULL DO UPDATE SET times = a.times + 1`
	if _, err := s.pool.Exec(ctx, query, append([]any{addr}, args...)...); err != nil {
		return fmt.Errorf("audit refusal: %w", err)
	}
	return nil
}

// KeyAudit gives a page of a key's audit log, newest first, or ErrNotFound.
func (s *Store) KeyAudit(ctx context.Context, ref KeyRef, page db.Page) (entries []AuditEntry, total int, err error) {
	key, err := s.Key(ctx, ref)
	if err != nil {
		return nil, 0, err
	}
	if err := s.pool.QueryRow(ctx, `SELECT count(*) FROM api_key_audit WHERE key_id = $1`, key.ID).Scan(&total); err != nil {
		return nil, 0, fmt.Errorf("count audit entries: %w", err)
	}
	const query = `
		SELECT id, action, left(detail, $4), actor, ip, times, created_at FROM api_key_audit
		WHERE key_id = $1 ORDER BY id DESC LIMIT $2 OFFSET $3`
	if entries, err = db.All[AuditEntry](ctx, s.pool, query, key.ID, page.Limit, page.Offset, longestDetail); err != nil {
		return nil, 0, fmt.Errorf("list audit entries: %w", err)
	}
	return entries, total, nil
}

// PruneAccounts deletes the calls that no longer count against a rate limit, old
// refusals and sessions whose tokens have all expired, and ends the grants that have lapsed.
func (s *Store) PruneAccounts(ctx context.Context) error {
	if _, err := s.pool.Exec(ctx, `DELETE FROM rate_limit_calls WHERE expires_at <= now()`); err != nil {
		return fmt.Errorf("prune rate limits: %w", err)
	}
	if _, err := s.pool.Exec(ctx, `DELETE FROM api_key_audit WHERE minute < now() - $1::interval`, refusalsKept); err != nil {
		return fmt.Errorf("prune refusals: %w", err)
	}
	if _, err := s.pool.Exec(ctx, `DELETE FROM ended_sessions WHERE forget_at <= now()`); err != nil {
		return fmt.Errorf("prune sessions: %w", err)
	}
	return endGrants(ctx, s.pool, `lapses_at <= now()`, "the app stopped using it", Origin{Actor: appActor})
}
