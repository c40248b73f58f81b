package ingest

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// CancelBatchesOf cancels a user's running batches: those that a key began, or with zero all.
func (s *Store) CancelBatchesOf(ctx context.Context, user uuid.UUID, keyID int64, queue Queue) error {
	return s.cancelRunning(ctx, queue, `user_id = $1 AND $2::bigint IN (0, key_id)`, user, keyID)
}

func (s *Store) cancelRunning(ctx context.Context, queue Queue, condition string, args ...any) error {
	ctx = context.WithoutCancel(ctx) // a caller who hangs up still meant it
	ids, err := db.Column[int64](ctx, s.pool, `SELECT id FROM batches WHERE status = 'running' AND `+condition, args...)
	if err != nil {
		return db.ReadError("batches", err)
	}
	for _, id := range ids {
		if _, err := s.CancelBatch(ctx, accounts.Actor{Admin: true}, id, queue); err != nil && !errors.Is(err, db.ErrNotFound) {
			return err
		}
	}
	return nil
}

// DeleteSpace deletes a space of the actor's for good, with its pictures and the
// batches into it. sweep enqueues the removal of their files.
func (s *Store) DeleteSpace(ctx context.Context, actor accounts.Actor, id int64, queue Queue, sweep func(context.Context, pgx.Tx) error) error {
	if err := library.RequireOwner(ctx, s.pool, actor, id); err != nil {
		return err
	}
	// Cancelling first tells each batch's owner, through its stream and its webhook.
	if err := s.cancelRunning(ctx, queue, `space_id = $1`, id); err != nil {
		return err
	}
	return db.RetryDeadlocks(ctx, s.pool, func(tx pgx.Tx) error {
		if err := DeleteSpaces(ctx, tx, []int64{id}); err != nil {
			return err
		}
		return sweep(ctx, tx)
	})
}

// DeleteSpaces is the library's DeleteSpaces, after the batches and uploads into them.
func DeleteSpaces(ctx context.Context, tx pgx.Tx, ids []int64) error {
	if err := library.LockSpaces(ctx, tx, ids); err != nil {
		return err
	}
	if err := deleteWork(ctx, tx, `space_id = ANY($1)`, ids); err != nil {
		return err
	}
	return library.DeleteSpaces(ctx, tx, ids)
}

// EraseUser deletes a user's batches and uploads, and gives up what they have
// in staging. A job that is working on one finds it gone, and stops.
func EraseUser(ctx context.Context, tx pgx.Tx, user uuid.UUID) error {
	// A known URL is only a cache, but its row says where the user's file came from.
	const forgetURLs = `
		DELETE FROM known_urls WHERE sha256 IN (
			SELECT sha256 FROM blobs b JOIN pictures p ON p.blob_id = b.id WHERE p.user_id = $1 AND p.source_url <> '')`
	// River keeps a finished job for a day, and some name a file.
	const forgetJobs = `
		DELETE FROM river_job WHERE finalized_at IS NOT NULL
		  AND args->>'sha256' IN (SELECT sha256 FROM blobs WHERE id IN (` + library.BlobsOfUser + `))`
	if err := db.ExecEach(ctx, tx, user, forgetURLs, forgetJobs, giveUpStaging+`now() WHERE user_id = $1`); err != nil {
		return err
	}
	return deleteWork(ctx, tx, `user_id = $1`, user)
}

// deleteWork deletes the batches and the uploads that meet a condition on $1.
func deleteWork(ctx context.Context, tx pgx.Tx, condition string, value any) error {
	if err := wakeUploaders(ctx, tx, condition, value); err != nil {
		return err
	}
	batches := `(SELECT id FROM batches WHERE ` + condition + `)`
	for _, where := range []string{`batch_id IN ` + batches, condition} {
		if err := deleteIngests(ctx, tx, where, value); err != nil {
			return fmt.Errorf("delete ingests: %w", err)
		}
	}
	return db.ExecEach(ctx, tx, value,
		`DELETE FROM lanes WHERE batch_id IN `+batches,
		`DELETE FROM picture_matches WHERE batch_id IN `+batches,
		`DELETE FROM batches WHERE `+condition)
}

// wakeUploaders has the requests that wait for these uploads look again when tx commits.
func wakeUploaders(ctx context.Context, tx pgx.Tx, condition string, value any) error {
	ids, err := db.Column[int64](ctx, tx, `SELECT id FROM ingests WHERE `+library.IngestIsActive+` AND batch_id IS NULL AND `+condition, value)
	if err != nil {
		return db.ReadError("uploads", err)
	}
	for _, id := range ids {
		if err := db.Notify(ctx, tx, ProgressChannel, uploadTopic(id)); err != nil {
			return err
		}
	}
	return nil
}

// deleteIngests also clears up after them, in statements that see what their jobs committed last.
func deleteIngests(ctx context.Context, tx pgx.Tx, condition string, value any) error {
	query := `WITH gone AS (DELETE FROM ingests WHERE ` + condition + ` RETURNING id, sha256, state) SELECT * FROM gone WHERE sha256 IS NOT NULL`
	gone, err := db.All[struct {
		ID     int64
		SHA256 string
		State  State
	}](ctx, tx, query, value)
	if err != nil || len(gone) == 0 {
		return err
	}
	var hashes, workKeys []string
	for _, in := range gone {
		hashes = append(hashes, in.SHA256)
		if in.State != Done && in.State != Failed {
			workKeys = append(workKeys, library.WorkKey(in.ID, in.SHA256))
		}
	}
	// No client has a link to these, so they count as old enough to be deleted just once.
	const discard = `INSERT INTO staging_keys (key, created_at, discard_at) SELECT unnest($1::text[]), 'epoch', now() ON CONFLICT DO NOTHING`
	if _, err := tx.Exec(ctx, discard, workKeys); err != nil {
		return err
	}
	return db.ExecEach(ctx, tx, hashes,
		`DELETE FROM known_urls WHERE sha256 IN (SELECT unnest($1::text[]))`,
		// A job may still be writing the objects of a blob that it claimed, so their deletion waits for it.
		`UPDATE blobs SET deleting_until = now() + interval '1 minute' WHERE state = 'claimed' AND sha256 IN (SELECT unnest($1::text[]))`)
}

// DiscardStaged has the next sweep delete these objects of staging.
func DiscardStaged(ctx context.Context, q db.Querier, keys []string) error {
	return db.ExecEach(ctx, q, keys, giveUpStaging+`now() WHERE key = ANY($1)`)
}

// SweepStaged has remove delete some of the staged objects that were given up, and
// returns how many. A key whose link may still be used is deleted again later.
func (s *Store) SweepStaged(ctx context.Context, remove func(ctx context.Context, keys ...string) error) (int, error) {
	keys, err := db.Column[string](ctx, s.pool, `SELECT key FROM staging_keys WHERE discard_at <= now() ORDER BY discard_at LIMIT 500`)
	if err != nil || len(keys) == 0 {
		return 0, db.ReadError("staging keys", err)
	}
	if err := remove(ctx, keys...); err != nil {
		return 0, fmt.Errorf("delete staged files: %w", err)
	}
	return len(keys), db.ExecEach(ctx, s.pool, keys,
		`DELETE FROM staging_keys s WHERE key = ANY($1) AND discard_at >= `+lastPut,
		`UPDATE staging_keys s SET discard_at = `+lastPut+` WHERE key = ANY($1)`)
}
