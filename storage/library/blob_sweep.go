package library

import (
	"context"
	"errors"
	"fmt"
	"path"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/objects"
)

const (
	// sweepChunk lets a slow server that deletes one key at a time end a chunk within removeLimit.
	sweepChunk  = 100
	removeLimit = 2 * time.Minute
	// lateDelete is how long after its sender gave up a DELETE is still expected to take effect.
	lateDelete = time.Minute
)

// awaitsDeletion holds for a blob that is marked for deletion, with no DELETE on its way.
const awaitsDeletion = `ref_count = 0 AND state = 'deleting' AND coalesce(deleting_until <= now(), true)`

// IngestIsActive is SQL that is true of an ingest that keeps its blob from the sweep.
// It is the predicate of the index ingests_active, word for word, so that Postgres uses that.
const IngestIsActive = `state IN ('fetching', 'hashing', 'rendering', 'promoting', 'preparing')`

// unwanted holds for a blob b that nothing refers to and no ingest is working on.
const unwanted = `
	b.ref_count = 0
	AND NOT EXISTS (SELECT FROM blob_references WHERE blob_id = b.id)
	AND NOT EXISTS (SELECT FROM ingests WHERE sha256 = b.sha256 AND ` + IngestIsActive + `)`

// SweepBlobs deletes a chunk of unreferenced blobs and returns how many. It marks
// their rows, has remove delete their objects outside any transaction, and then deletes
// the rows. A crash at any point leaves a mark that a later sweep finishes.
func (s *Store) SweepBlobs(ctx context.Context, remove func(ctx context.Context, keys ...string) error) (int, error) {
	if err := s.markUnwanted(ctx); err != nil {
		return 0, fmt.Errorf("mark blobs for deletion: %w", err)
	}
	removeCtx, cancel := context.WithTimeout(ctx, removeLimit) // begun before the lease, so that it ends first
	defer cancel()
	// Until the lease ends, no other sweep takes these rows and no ingest their bytes.
	const lease = `
		UPDATE blobs SET deleting_until = now() + $2
		WHERE id = ANY(ARRAY(
			SELECT id FROM blobs b WHERE ` + awaitsDeletion + ` AND ` + unwanted + `
			ORDER BY deleting_until NULLS FIRST LIMIT $1 FOR UPDATE SKIP LOCKED))
		RETURNING sha256, deleting_until`
	type leased struct {
		SHA256 string
		Until  time.Time
	}
	blobs, err := db.All[leased](ctx, s.pool, lease, sweepChunk, removeLimit+lateDelete)
	if err != nil || len(blobs) == 0 {
		return 0, db.ReadError("blobs to delete", err)
	}
	var hashes, keys []string
	for _, blob := range blobs {
		hashes = append(hashes, blob.SHA256)
		for _, folder := range PermanentFolders() {
			keys = append(keys, folder.Key(blob.SHA256))
		}
	}
	removeErr := remove(removeCtx, keys...)
	deleted, err := s.endLease(ctx, hashes, blobs[0].Until, removeErr)
	if err = errors.Join(removeErr, err); err != nil {
		return deleted, fmt.Errorf("delete blobs: %w", err)
	}
	return deleted, nil
}

// endLease deletes the rows whose objects are gone, and frees those whose objects
// the bucket refused to delete. Without a clear answer, it lets the lease run.
func (s *Store) endLease(ctx context.Context, hashes []string, until time.Time, removeErr error) (deleted int, err error) {
	refused := []string{}
	if kept, ok := errors.AsType[*objects.KeptError](removeErr); ok {
		for _, key := range kept.Keys {
			refused = append(refused, path.Base(key))
		}
	} else if removeErr != nil {
		const shorten = `UPDATE blobs SET deleting_until = now() + $3 WHERE sha256 = ANY($1) AND deleting_until = $2`
		_, err := s.pool.Exec(ctx, shorten, hashes, until, lateDelete)
		return 0, err
	}
	const end = `
		WITH freed AS (UPDATE blobs SET deleting_until = now() WHERE sha256 = ANY($3) AND deleting_until = $2)
		DELETE FROM blobs WHERE sha256 = ANY($1) AND sha256 <> ALL($3) AND deleting_until = $2`
	tag, err := s.pool.Exec(ctx, end, hashes, until, refused)
	return int(tag.RowsAffected()), err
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
		// A claim that is given up removes only what it wrote.
		const forget = `DELETE FROM blobs b WHERE id = ANY($1) AND state = 'claimed' AND was_in_bucket AND ` + unwanted
		if _, err := tx.Exec(ctx, forget, ids); err != nil {
			return err
		}
		_, err = tx.Exec(ctx, `UPDATE blobs b SET state = 'deleting' WHERE id = ANY($1) AND `+unwanted, ids)
		return err
	})
}

// CondemnOrphans gives each hash that has no blob a row marked for deletion. Its
// objects then go the safe way, with any ingest of the same bytes waiting.
func (s *Store) CondemnOrphans(ctx context.Context, hashes ...string) error {
	const condemn = `INSERT INTO blobs (sha256, state) SELECT unnest($1::text[]), 'deleting' ON CONFLICT (sha256) DO NOTHING`
	if _, err := s.pool.Exec(ctx, condemn, hashes); err != nil {
		return fmt.Errorf("condemn orphaned objects: %w", err)
	}
	return nil
}

// DoubtClaims keeps the originals of claims that are given up. In a restored
// database, such a claim may have gone on to become a picture after the backup.
func DoubtClaims(ctx context.Context, tx pgx.Tx) error {
	if _, err := tx.Exec(ctx, `UPDATE blobs SET was_in_bucket = true WHERE ref_count = 0 AND state = 'claimed'`); err != nil {
		return fmt.Errorf("keep claimed files: %w", err)
	}
	return nil
}
