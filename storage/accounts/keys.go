package accounts

import (
	"context"
	"errors"
	"fmt"
	"net/netip"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// KeySettings are the parts of a key that its owner may change.
type KeySettings struct {
	Name          string
	Description   string
	ExpiresAt     *time.Time     // nil for never
	AllowedFaces  []string       // nil for all, empty for none
	AllowedModels []string       // nil for all, empty for none
	RateLimit     int            // requests a minute; zero for no limit
	Allowlist     []netip.Prefix // empty for anywhere
	Cap           *Money         // nil for none
	Frozen        bool

	// These are set when the key is made, and never change.
	SpaceIDs       []int64  // empty for no bound
	AllowedOrigins []string // the sites of a PublishableKey
}

// Key is an API key, without its secret.
type Key struct {
	KeySettings
	ID            int64
	UUID          uuid.UUID
	Owner         uuid.UUID // a business for a BusinessKey, otherwise a user
	Kind          KeyKind
	Prefix        string
	Scopes        []string
	BudgetID      int64 // shared with the keys that it was rotated from and into
	Spent         Money
	RotatedFrom   int64
	RevokedAt     *time.Time
	LastUsedAt    *time.Time
	LastUsedIP    netip.Addr
	TotalRequests int64
	CreatedAt     time.Time
}

// KeyRef names one of an owner's keys, by ID or by UUID.
type KeyRef struct {
	Owner uuid.UUID
	ID    int64
	UUID  uuid.UUID
}

// These fragments speak of a key k and its budget b.
const (
	keyColumns = `
		k.name, k.description, k.expires_at, k.allowed_faces, k.allowed_models, k.rate_limit_rpm, k.ip_allowlist,
		b.cap, b.frozen, k.id, k.uuid, coalesce(k.user_id, k.business_id), k.kind, k.prefix, k.scopes,
		k.budget_id, b.spent, coalesce(k.rotated_from_key_id, 0), k.revoked_at,
		k.last_used_at, k.last_used_ip, k.total_requests, k.created_at, k.space_ids, k.allowed_origins`
	selectKeys = `SELECT ` + keyColumns + ` FROM api_keys k JOIN budgets b ON b.id = k.budget_id`
	keyIsOwned = `(k.user_id = $1 OR k.business_id = $1)`
	keyIsLive  = `(k.revoked_at IS NULL AND (k.expires_at IS NULL OR k.expires_at > now()))`
	selectKey  = selectKeys + ` WHERE ` + keyIsOwned + ` AND (k.id = $2 OR k.uuid = $3)`
)

func (k *Key) columns() []any {
	return []any{
		&k.Name, &k.Description, &k.ExpiresAt, &k.AllowedFaces, &k.AllowedModels, &k.RateLimit, &k.Allowlist,
		&k.Cap, &k.Frozen, &k.ID, &k.UUID, &k.Owner, &k.Kind, &k.Prefix, &k.Scopes,
		&k.BudgetID, &k.Spent, &k.RotatedFrom, &k.RevokedAt,
		&k.LastUsedAt, &k.LastUsedIP, &k.TotalRequests, &k.CreatedAt, &k.SpaceIDs, &k.AllowedOrigins,
	}
}

func scanKey(row pgx.Row) (Key, error) {
	var key Key
	err := row.Scan(key.columns()...)
	return key, db.ReadError("API key", err)
}

func (s *Store) listKeys(ctx context.Context, query string, args ...any) ([]Key, error) {
	rows, _ := s.pool.Query(ctx, query, args...)
	keys, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (Key, error) { return scanKey(row) })
	if err != nil {
		return nil, fmt.Errorf("list keys: %w", err)
	}
	return keys, nil
}

// Key returns a key, revoked or not, or ErrNotFound.
func (s *Store) Key(ctx context.Context, ref KeyRef) (Key, error) {
	return scanKey(s.pool.QueryRow(ctx, selectKey, ref.Owner, ref.ID, ref.UUID))
}

// Keys lists the keys of a user or a business that are not revoked, newest first.
func (s *Store) Keys(ctx context.Context, owner uuid.UUID) ([]Key, error) {
	return s.listKeys(ctx, selectKeys+` WHERE `+keyIsOwned+` AND k.revoked_at IS NULL ORDER BY k.id DESC`, owner)
}

// KeyHistory gives a page of every key that a user has had, newest first.
func (s *Store) KeyHistory(ctx context.Context, userID uuid.UUID, page db.Page) (keys []Key, total int, err error) {
	if err := s.pool.QueryRow(ctx, `SELECT count(*) FROM api_keys WHERE user_id = $1`, userID).Scan(&total); err != nil {
		return nil, 0, fmt.Errorf("count keys: %w", err)
	}
	keys, err = s.listKeys(ctx, selectKeys+` WHERE k.user_id = $1 ORDER BY k.id DESC LIMIT $2 OFFSET $3`, userID, page.Limit, page.Offset)
	return keys, total, err
}

// countUse finds a live key and counts the request, in one statement. Its commit
// does not wait for the disk, or a busy key's requests would queue behind each
// other's; a crash of Postgres can lose the last moment's count.
const countUse = `
	UPDATE api_keys k SET last_used_at = now(), last_used_ip = $2, total_requests = total_requests + 1
	FROM budgets b, set_config('synchronous_commit', 'off', true)`

const keyMatches = ` WHERE k.key_hash = ANY($1) AND b.id = k.budget_id AND ` + keyIsLive

// UseUserKey finds a user's key and its owner, and counts a request from addr.
// A key that is unknown, revoked, expired or a banned user's is ErrNotFound.
func (s *Store) UseUserKey(ctx context.Context, plaintext string, addr netip.Addr) (key Key, owner User, err error) {
	const query = countUse + `, users u` + keyMatches + ` AND u.id = k.user_id AND NOT u.banned
		RETURNING ` + keyColumns + `, ` + userColumns
	err = s.useKey(ctx, query, plaintext, addr, append(key.columns(), owner.columns()...))
	return key, owner, err
}

// UseBusinessKey is UseUserKey for a business's key.
func (s *Store) UseBusinessKey(ctx context.Context, plaintext string, addr netip.Addr) (key Key, err error) {
	const query = countUse + keyMatches + ` AND k.business_id IS NOT NULL RETURNING ` + keyColumns
	err = s.useKey(ctx, query, plaintext, addr, key.columns())
	return key, err
}

func (s *Store) useKey(ctx context.Context, query, plaintext string, addr netip.Addr, into []any) error {
	hashes := [][]byte{hashKey(plaintext), hashConfinedKey(plaintext)}
	err := s.pool.QueryRow(ctx, query, hashes, addr).Scan(into...)
	if errors.Is(err, pgx.ErrNoRows) {
		if err := s.auditDeadKey(ctx, hashes, addr); err != nil {
			return err
		}
	}
	return db.ReadError("API key", err)
}
