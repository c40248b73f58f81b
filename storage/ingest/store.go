// Package ingest is the files on their way in. It owns the tables batches, ingests, lanes,
// hosts, host_readers, known_urls, staging_keys, workers, decodes and host_pauses. Only the first
// release's workers use the last. It also looks after picdock's own rows of river_job.
package ingest

import "github.com/jackc/pgx/v5/pgxpool"

// Store reads and writes the package's tables. It is safe for concurrent use.
type Store struct{ pool *pgxpool.Pool }

// New returns a Store on the pool.
func New(pool *pgxpool.Pool) *Store { return &Store{pool: pool} }
