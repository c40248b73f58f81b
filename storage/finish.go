package storage

import (
	"cmp"
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// Locks are always taken in this order: ingest, blob, key, batch.

// ErrNotStored means that the blob of an ingest's file lacks some of its objects.
var ErrNotStored = errors.New("the file is not stored")

// Outcome is how an ingest ended.
type Outcome struct {
	PictureID int64
	Duplicate bool
	Failure   Failure
}

// Finish ends an ingest whose File is stored: blob, charge, picture, ref_count
// and event commit together. Only an ingest that is promoting can make a blob
// ready, and it then pays price; any other gets ErrNotStored unless the blob is
// ready already. A face's photo goes on to have its likeness prepared.
func (s *Store) Finish(ctx context.Context, in Ingest, sourceURL string, price Money, queue Queue) (Outcome, error) {
	var outcome Outcome
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		blob, twin, err := lockForFinish(ctx, tx, in)
		if err != nil {
			return err
		}
		if blob.State != BlobReady {
			if in.State != Promoting || blob.State != blobClaimed {
				return ErrNotStored
			}
			if err := chargeKey(ctx, tx, in.KeyID, price); errors.Is(err, ErrBudget) {
				outcome.Failure = OutOfBudget()
				return endIngest(ctx, tx, in, outcome, queue)
			} else if err != nil {
				return err
			}
		}
		switch {
		case in.Kind == KindFace:
			return startPreparing(ctx, tx, in, queue)
		case in.Kind == KindURL && twin != 0:
			outcome = Outcome{PictureID: twin, Duplicate: true}
		default:
			picture := newPicture{blobID: blob.ID, userID: in.UserID, spaceID: in.SpaceID, Details: in.Details, sourceURL: sourceURL}
			picture.Name = cmp.Or(picture.Name, in.File.Name)
			if outcome.PictureID, err = insertPicture(ctx, tx, picture); err != nil {
				return err
			}
		}
		return endIngest(ctx, tx, in, outcome, queue)
	})
	return outcome, err
}

// Fail ends an ingest with a reason.
func (s *Store) Fail(ctx context.Context, in Ingest, failure Failure, queue Queue) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := moveIngest(ctx, tx, lockIngest, in.ID, in.State); err != nil {
			return err
		}
		return endIngest(ctx, tx, in, Outcome{Failure: failure}, queue)
	})
}

const lockIngest = `SELECT FROM ingests WHERE id = $1 AND state = $2 FOR NO KEY UPDATE`

// lockForFinish locks the ingest and its blob, and then looks for the oldest
// live picture of that blob in the target, all in one round trip.
func lockForFinish(ctx context.Context, tx pgx.Tx, in Ingest) (blob Blob, twin int64, err error) {
	var batch pgx.Batch
	batch.Queue(lockIngest, in.ID, in.State).QueryRow(func(row pgx.Row) error {
		return orElse(row.Scan(), ErrMovedOn)
	})
	batch.Queue(`SELECT id, state FROM blobs WHERE sha256 = $1 FOR NO KEY UPDATE`, in.File.SHA256).QueryRow(func(row pgx.Row) error {
		return orElse(row.Scan(&blob.ID, &blob.State), ErrNotStored)
	})
	batch.Queue(oldestInTarget, in.File.SHA256, in.SpaceID).QueryRow(func(row pgx.Row) error { return row.Scan(&twin) })
	if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
		return Blob{}, 0, fmt.Errorf("lock ingest and blob: %w", err)
	}
	return blob, twin, nil
}

func orElse(err, ifNoRows error) error {
	if errors.Is(err, pgx.ErrNoRows) {
		return ifNoRows
	}
	return err
}

func startPreparing(ctx context.Context, tx pgx.Tx, in Ingest, queue Queue) error {
	const update = `
		WITH ready AS (UPDATE blobs SET state = 'ready' WHERE sha256 = $2)
		UPDATE ingests SET state = 'preparing', sha256 = $2, size = $3, render_starts = 0 WHERE id = $1`
	if err := moveIngest(ctx, tx, update, in.ID, in.File.SHA256, in.File.Size); err != nil {
		return err
	}
	return queue.EnqueueSteps(ctx, tx, in.step(Preparing))
}

// endIngest records the outcome of a locked ingest and wakes whoever waits for
// it. An item takes its event's number under its batch's row lock, so that
// events become visible in order and without gaps.
func endIngest(ctx context.Context, tx pgx.Tx, in Ingest, outcome Outcome, queue Queue) error {
	const end = `
		WITH batch AS (
			UPDATE batches SET
				success_count = success_count + ($5 = '')::int,
				duplicate_count = duplicate_count + $4::boolean::int,
				failed_count = failed_count + ($5 <> '')::int
			WHERE id = $2
			RETURNING success_count + failed_count AS ended, total)
		UPDATE ingests SET
			state = CASE WHEN $5 = '' THEN 'done' ELSE 'failed' END, event = (SELECT ended FROM batch),
			picture_id = nullif($3::bigint, 0), duplicate = $4, error_code = $5, error_message = $6, finished_at = now()
		WHERE id = $1
		RETURNING coalesce((SELECT ended = total FROM batch), false), pg_notify($7, $8)`
	topic := ingestTopic(in.ID)
	if in.BatchID != 0 {
		topic = BatchTopic(in.BatchID)
	}
	var wasLast bool
	err := tx.QueryRow(ctx, end, in.ID, in.BatchID, outcome.PictureID, outcome.Duplicate,
		outcome.Failure.Code, cleanText(outcome.Failure.Message), Progress, topic).Scan(&wasLast, nil)
	if err != nil {
		return fmt.Errorf("end ingest: %w", err)
	}
	if wasLast {
		return closeBatch(ctx, tx, in.BatchID, BatchDone, queue)
	}
	return nil
}
