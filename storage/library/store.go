// Package library is what has been stored, and where it lies in the bucket. It owns the tables
// blobs, pictures, picture_matches, label_counts, spaces, space_members, variants, variant_bytes
// and cache_purges, and the view blob_references.
package library

import "github.com/jackc/pgx/v5/pgxpool"

// Store reads and writes the package's tables. It is safe for concurrent use.
type Store struct{ pool *pgxpool.Pool }

// New returns a Store on the pool.
func New(pool *pgxpool.Pool) *Store { return &Store{pool: pool} }
