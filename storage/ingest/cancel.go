package ingest

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// cancelChunk bounds how long a cancel keeps its batch's jobs waiting, each on a connection.
const cancelChunk = 2000

// CancelBatch fails the items that have not ended, and cuts their downloads
// off. A batch that has ended stays as it is.
func (s *Store) CancelBatch(ctx context.Context, actor accounts.Actor, id int64, queue Queue) (Batch, error) {
	batch, err := s.Batch(ctx, actor, id)
	if err != nil || batch.Status != BatchRunning {
		return batch, err
	}
	ctx = context.WithoutCancel(ctx) // a caller who hangs up still meant it
	// From the end, so that the slots that it frees find nothing left to admit.
	for end := batch.Total; end > 0; end -= cancelChunk {
		err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error { return cancelItems(ctx, tx, id, end-cancelChunk, end, queue) })
		if err != nil {
			return Batch{}, fmt.Errorf("cancel batch: %w", err)
		}
	}
	return s.Batch(ctx, actor, id)
}

// cancelItems is End for the items from one position up to another.
func cancelItems(ctx context.Context, tx pgx.Tx, batchID int64, from, to int, queue Queue) error {
	// Like every lock on many ingests, this goes by id; adding 0 keeps the planner from walking the primary key.
	const lock = `
		SELECT id FROM ingests WHERE batch_id = $1 AND position >= $2 AND position < $3 AND event IS NULL
		ORDER BY id + 0 FOR NO KEY UPDATE`
	pending, err := db.Column[int64](ctx, tx, lock, batchID, from, to)
	if err != nil || len(pending) == 0 {
		return err
	}
	canceled := Outcome{Failure: Failure{CodeCanceled, "the batch was canceled"}}
	wereLast, err := endInBatch(ctx, tx, batchID, failing(batchID, pending, canceled))
	if err != nil {
		return err
	}
	if err := cancelDownloads(ctx, tx, pending, queue); err != nil || !wereLast {
		return err
	}
	return closeBatch(ctx, tx, batchID, BatchCanceled, queue)
}

func cancelDownloads(ctx context.Context, tx pgx.Tx, ingestIDs []int64, queue Queue) error {
	const running = `SELECT id FROM river_job WHERE state = 'running' AND kind = 'fetch_url' AND queue = 'fetch' AND (args->>'ingest_id')::bigint = ANY($1)`
	jobIDs, err := db.Column[int64](ctx, tx, running, ingestIDs)
	if err != nil {
		return err
	}
	for _, jobID := range jobIDs {
		if err := queue.CancelJob(ctx, tx, jobID); err != nil {
			return err
		}
	}
	return nil
}
