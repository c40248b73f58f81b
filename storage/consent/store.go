// Package consent is people's faces and who may use them. It owns the tables
// faces, face_photos, stale_likenesses, consent_requests and consent_changes.
package consent

import "github.com/jackc/pgx/v5/pgxpool"

// Store reads and writes the package's tables. It is safe for concurrent use.
type Store struct{ pool *pgxpool.Pool }

// New returns a Store on the pool.
func New(pool *pgxpool.Pool) *Store { return &Store{pool: pool} }
