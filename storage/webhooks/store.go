// Package webhooks is the outbox of signed deliveries. It owns the tables
// webhook_owners, webhook_deliveries and webhook_attempts.
package webhooks

import "github.com/jackc/pgx/v5/pgxpool"

// Store reads and writes the package's tables. It is safe for concurrent use.
type Store struct{ pool *pgxpool.Pool }

// New returns a Store on the pool.
func New(pool *pgxpool.Pool) *Store { return &Store{pool: pool} }
