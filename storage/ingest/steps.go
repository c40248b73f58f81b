package ingest

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Each move of an ingest is guarded by the state that its job found it in.

// ErrMovedOn means that another run of the job, or a cancel, got there first.
var ErrMovedOn = errors.New("the ingest has moved on")

// ErrRefetchedEnough means that an item is still where it was, and should fail.
var ErrRefetchedEnough = errors.New("the item has been fetched again too often")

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
			UPDATE ingests SET state = 'promoting', rendered_at = now()
			WHERE id = $1 AND state = $2`
		if err := moveIngest(ctx, tx, update, in.ID, in.State); err != nil {
			return err
		}
		return queue.EnqueueSteps(ctx, tx, in.step(Promoting))
	})
}

// RequeueFetch puts an item back among those that wait, at no cost to it.
// It goes by way of a delay, whose end gives it a lane.
func (s *Store) RequeueFetch(ctx context.Context, in Ingest) error {
	const update = `
		UPDATE ingests SET state = 'delayed', not_before = now(), sha256 = NULL, received_at = NULL, rendered_at = NULL
		WHERE id = $1 AND state = $2`
	return moveIngest(ctx, s.pool, update, in.ID, in.State)
}

// Refetch has an item fetched again after a fault of picdock's own, which costs it no try.
// The waits double from 2 seconds to 10 minutes. After about eight hours it returns ErrRefetchedEnough.
func (s *Store) Refetch(ctx context.Context, in Ingest) error {
	const mostRefetches = 56
	const update = `
		UPDATE ingests SET
			state = 'delayed', not_before = now() + least(2 << least(refetches, 9), 600) * interval '1 second',
			refetches = refetches + 1, sha256 = NULL, received_at = NULL, rendered_at = NULL
		WHERE id = $1 AND state = $2 AND refetches < $3`
	err := moveIngest(ctx, s.pool, update, in.ID, in.State, mostRefetches)
	if errors.Is(err, ErrMovedOn) && moveIngest(ctx, s.pool, `SELECT FROM ingests WHERE id = $1 AND state = $2`, in.ID, in.State) == nil {
		return ErrRefetchedEnough
	}
	return err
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

// Lock holds an ingest until tx ends, or returns ErrMovedOn if its state has changed.
func Lock(ctx context.Context, tx pgx.Tx, in Ingest) error {
	return moveIngest(ctx, tx, `SELECT FROM ingests WHERE id = $1 AND state = $2 FOR NO KEY UPDATE`, in.ID, in.State)
}

func startPreparing(ctx context.Context, tx pgx.Tx, in Ingest, queue Queue) error {
	const update = `
		WITH ready AS (UPDATE blobs SET state = 'ready' WHERE sha256 = $2)
		UPDATE ingests SET state = 'preparing', sha256 = $2, size = $3 WHERE id = $1`
	if err := moveIngest(ctx, tx, update, in.ID, in.File.SHA256, in.File.Size); err != nil {
		return err
	}
	return queue.EnqueueSteps(ctx, tx, in.step(Preparing))
}

// StoredOrAffordable reports whether a file is stored already, and whether a key, or with
// zero a session, could pay price for it. One snapshot answers both: the key
// may be spent because it has just stored these very bytes.
func (s *Store) StoredOrAffordable(ctx context.Context, sha256 string, keyID int64, price accounts.Money) (stored, canPay bool, err error) {
	query := `SELECT EXISTS (SELECT FROM blobs WHERE sha256 = $3 AND state = 'ready'), ` + accounts.KeyCanPay("$1")
	err = s.pool.QueryRow(ctx, query, keyID, int64(price), sha256).Scan(&stored, &canPay)
	return stored, canPay, db.ReadError("blob", err)
}
