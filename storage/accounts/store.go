// Package accounts is who may call, and at what cost. It owns the tables users,
// businesses, api_keys, api_key_audit, budgets, rate_limit_calls, ended_sessions,
// oauth_apps and oauth_grants.
package accounts

import "github.com/jackc/pgx/v5/pgxpool"

// Store reads and writes the package's tables. It is safe for concurrent use.
type Store struct{ pool *pgxpool.Pool }

// New returns a Store on the pool.
func New(pool *pgxpool.Pool) *Store { return &Store{pool: pool} }
