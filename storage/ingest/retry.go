package ingest

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// RetryFailures starts a new batch of the failed items that the filter selects, as they were sent.
func (s *Store) RetryFailures(ctx context.Context, actor accounts.Actor, id int64, filter FailureFilter) (Batch, error) {
	old, err := s.Batch(ctx, actor, id)
	if err != nil {
		return Batch{}, err
	}
	var batch Batch
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) (err error) {
		var spaceID int64
		var pruned bool
		if err := tx.QueryRow(ctx, `SELECT coalesce(space_id, 0), items_pruned FROM batches WHERE id = $1`, id).Scan(&spaceID, &pruned); err != nil {
			return db.ReadError("batch", err)
		}
		if err := library.RequireUpload(ctx, tx, actor, spaceID); err != nil {
			return err
		}
		if pruned && old.FailedCount > 0 {
			return db.Refuse(db.ErrInvalid, "batch %d is too old to retry: its items are no longer kept", id)
		}
		const retry = `
			WITH failed AS (
				SELECT *, (SELECT name_prefix FROM batches WHERE id = $1) FROM ingests WHERE ` + selectedFailures + `
			), batch AS (
				INSERT INTO batches (user_id, key_id, space_id, name_prefix, introduction, category, tags, webhook_url, total,
					parent_id, name, base_url, patience, skip_known, respect_robots, headers)
				SELECT $5, nullif($6::bigint, 0), space_id, '', introduction, category, tags, webhook_url, (SELECT count(*) FROM failed),
				       id, name, base_url, patience, skip_known, respect_robots, headers
				FROM batches WHERE id = $1 AND EXISTS (SELECT FROM failed)
				RETURNING *
			), items AS (
				INSERT INTO ingests (kind, state, batch_id, position, url, host, name, introduction, category, tags,
					external_id, creator, license, source_page, meta, line, checksum, expires_at)
				SELECT 'url', 'waiting', (SELECT id FROM batch), row_number() OVER (ORDER BY position) - 1, url, host,
				       CASE WHEN name = '' AND name_prefix <> '' THEN name_prefix || (position + 1) ELSE name END,
				       introduction, category, tags, external_id, creator, license, source_page, meta, line, checksum, expires_at
				FROM failed ORDER BY position)
			SELECT ` + batchColumns + ` FROM batch`
		if batch, err = db.One[Batch](ctx, tx, retry, append(filter.args(id), actor.UserID, actor.KeyID)...); err != nil {
			return err
		}
		return announceBatch(ctx, tx, batch)
	})
	switch {
	case errors.Is(err, pgx.ErrNoRows) && old.FailedCount > 0:
		return Batch{}, db.Refuse(db.ErrInvalid, "batch %d has no failed items of that kind", id)
	case errors.Is(err, pgx.ErrNoRows):
		return Batch{}, db.Refuse(db.ErrInvalid, "batch %d has no failed items", id)
	case err != nil:
		return Batch{}, fmt.Errorf("retry batch: %w", err)
	}
	return batch, nil
}

// Retries returns the ids of the batches that retry this one's failures, or theirs in turn,
// oldest first. The caller has checked who may see the batch.
func (s *Store) Retries(ctx context.Context, batchID int64) ([]int64, error) {
	const query = `
		WITH RECURSIVE retries AS (
			SELECT id FROM batches WHERE parent_id = $1 UNION ALL
			SELECT b.id FROM batches b JOIN retries ON b.parent_id = retries.id)
		SELECT id FROM retries ORDER BY id`
	ids, err := db.Column[int64](ctx, s.pool, query, batchID)
	return ids, db.ReadError("retries", err)
}
