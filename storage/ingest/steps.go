package ingest

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// Each move of an ingest is guarded by the state that its job found it in.

// ErrMovedOn means that another run of the job, or a cancel, got there first.
var ErrMovedOn = errors.New("the ingest has moved on")

// Received records an ingest's File, now under its WorkKey, and hands it to render.
func (s *Store) Received(ctx context.Context, in Ingest, queue Queue) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		const update = `
			UPDATE ingests SET state = 'rendering', sha256 = $3, size = $4, file_name = $5, received_at = now()
			WHERE id = $1 AND state = $2`
		if err := moveIngest(ctx, tx, update, in.ID, in.State, in.File.SHA256, in.File.Size, in.File.Name); err != nil {
			return err
		}
		return queue.EnqueueSteps(ctx, tx, in.step(Rendering))
	})
}

// Rendered hands an ingest, whose renditions are in the bucket, to promote.
func (s *Store) Rendered(ctx context.Context, in Ingest, queue Queue) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		const update = `
			UPDATE ingests SET state = 'promoting', rendered_at = now(), render_starts = 0
			WHERE id = $1 AND state = $2`
		if err := moveIngest(ctx, tx, update, in.ID, in.State); err != nil {
			return err
		}
		return queue.EnqueueSteps(ctx, tx, in.step(Promoting))
	})
}

// RequeueFetch puts an item back among those that wait, at no cost to it.
func (s *Store) RequeueFetch(ctx context.Context, in Ingest) error {
	const update = `
		UPDATE ingests SET state = 'waiting', sha256 = NULL, render_starts = 0, received_at = NULL, rendered_at = NULL
		WHERE id = $1 AND state = $2`
	return moveIngest(ctx, s.pool, update, in.ID, in.State)
}

// StartDecode counts a decode before it starts, unless the count is already
// over most, and reports whether it did. A decode that returns is taken off the
// count again, so what stays on it are those that a worker died in.
func (s *Store) StartDecode(ctx context.Context, in Ingest, most int) (bool, error) {
	// The count must outlive a worker, not Postgres, so the commit need not wait for the disk.
	const update = `
		UPDATE ingests SET render_starts = render_starts + 1 WHERE id = $1 AND render_starts <= $2
		RETURNING set_config('synchronous_commit', 'off', true)`
	tag, err := s.pool.Exec(ctx, update, in.ID, most)
	if err != nil {
		return false, fmt.Errorf("count decode: %w", err)
	}
	return tag.RowsAffected() == 1, nil
}

// DecodeReturned says that the worker survived the ingest's file.
func (s *Store) DecodeReturned(ctx context.Context, in Ingest) error {
	if _, err := s.pool.Exec(ctx, `UPDATE ingests SET render_starts = 0 WHERE id = $1`, in.ID); err != nil {
		return fmt.Errorf("clear decode count: %w", err)
	}
	return nil
}

func moveIngest(ctx context.Context, q db.Querier, update string, args ...any) error {
	tag, err := q.Exec(ctx, update, args...)
	if err != nil {
		return fmt.Errorf("move ingest: %w", err)
	}
	if tag.RowsAffected() == 0 {
		return ErrMovedOn
	}
	return nil
}
