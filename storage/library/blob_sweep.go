package library

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// sweepChunk keeps a chunk's objects within one S3 call of 1,000 keys.
const sweepChunk = 200

// IngestIsActive is SQL that is true of an ingest that keeps its blob from the sweep.
// It is the predicate of the index ingests_active, word for word, so that Postgres uses that.
const IngestIsActive = `state IN ('fetching', 'hashing', 'rendering', 'promoting', 'preparing')`

// unwanted holds for a blob b that nothing refers to and no ingest is working on.
const unwanted = `
	b.ref_count = 0
	AND NOT EXISTS (SELECT FROM blob_references WHERE blob_id = b.id)
	AND NOT EXISTS (SELECT FROM ingests WHERE sha256 = b.sha256 AND ` + IngestIsActive + `)`

// SweepBlobs deletes a chunk of unreferenced blobs and returns how many. It
// marks their rows, has remove delete their objects, and then deletes the rows,
// so a crash at any point leaves a mark that the next sweep finishes.
func (s *Store) SweepBlobs(ctx context.Context, remove func(ctx context.Context, keys ...string) error) (int, error) {
	if err := s.markUnwanted(ctx); err != nil {
		return 0, fmt.Errorf("mark blobs for deletion: %w", err)
	}
	var hashes []string
	// The rows stay locked meanwhile: no second sweep can finish first and let
	// the same bytes back in under this one's deletes.
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) (err error) {
		const marked = `SELECT sha256 FROM blobs WHERE ref_count = 0 AND state = 'deleting' LIMIT $1 FOR UPDATE SKIP LOCKED`
		if hashes, err = db.Column[string](ctx, tx, marked, sweepChunk); err != nil || len(hashes) == 0 {
			return err
		}
		var keys []string
		for _, hash := range hashes {
			for _, folder := range PermanentFolders() {
				keys = append(keys, folder.Key(hash))
			}
		}
		removeCtx, cancel := context.WithTimeout(ctx, db.IdleTransactionLimit*2/3)
		defer cancel()
		if err := remove(removeCtx, keys...); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `DELETE FROM blobs WHERE sha256 = ANY($1)`, hashes)
		return err
	})
	if err != nil {
		return 0, fmt.Errorf("delete blobs: %w", err)
	}
	return len(hashes), nil
}

// markUnwanted asks twice, because only a statement begun under the lock sees
// every ingest that claimed the blob before it.
func (s *Store) markUnwanted(ctx context.Context) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		const candidates = `SELECT id FROM blobs b WHERE state <> 'deleting' AND ` + unwanted + ` LIMIT $1 FOR UPDATE SKIP LOCKED`
		ids, err := db.Column[int64](ctx, tx, candidates, sweepChunk)
		if err != nil || len(ids) == 0 {
			return err
		}
		_, err = tx.Exec(ctx, `UPDATE blobs b SET state = 'deleting' WHERE id = ANY($1) AND `+unwanted, ids)
		return err
	})
}

// CondemnOrphans gives each hash that has no blob a row marked for deletion. Its
// objects then go the safe way, with any ingest of the same bytes waiting.
func (s *Store) CondemnOrphans(ctx context.Context, hashes ...string) error {
	const adopt = `INSERT INTO blobs (sha256, state) SELECT unnest($1::text[]), 'deleting' ON CONFLICT (sha256) DO NOTHING`
	if _, err := s.pool.Exec(ctx, adopt, hashes); err != nil {
		return fmt.Errorf("adopt orphaned objects: %w", err)
	}
	return nil
}
