package ingest

import (
	"cmp"
	"context"
	"errors"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// Locks are always taken in this order: ingest, blob, key, picture, batch.

// ErrNotStored means that the blob of an ingest's file lacks some of its objects.
var ErrNotStored = errors.New("the file is not stored")

// Outcome is how an ingest ended.
type Outcome struct {
	PictureID int64
	Duplicate bool
	Failure   Failure
	// HTTPStatus is what the origin answered, if it refused.
	HTTPStatus int
}

// Finish ends an ingest whose File is stored: blob, charge, picture, ref_count
// and event commit together. Only an ingest that is promoting can make a blob
// ready, and pays price unless it mends a damaged one; any
// other gets ErrNotStored unless the blob is
// ready already. A face's photo goes on to have its likeness prepared.
func (s *Store) Finish(ctx context.Context, in Ingest, sourceURL string, price accounts.Money, queue Queue) (Outcome, error) {
	var outcome Outcome
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := Lock(ctx, tx, in); err != nil {
			return err
		}
		blob, twin, err := library.LockBlob(ctx, tx, in.File.SHA256, in.SpaceID)
		if err != nil {
			return db.IfNoRows(err, ErrNotStored)
		}
		if blob.State == library.BlobDamaged && in.State == Promoting {
			if err := library.MarkMended(ctx, tx, in.File.SHA256); err != nil {
				return err
			}
		} else if blob.State != library.BlobReady {
			if in.State != Promoting || blob.State != library.BlobClaimed {
				return ErrNotStored
			}
			if err := accounts.ChargeKey(ctx, tx, in.KeyID, price); errors.Is(err, db.ErrBudget) {
				outcome.Failure = OutOfBudget()
				return End(ctx, tx, in, outcome, queue)
			} else if err != nil {
				return err
			}
		}
		switch {
		case in.Kind == KindFace:
			return startPreparing(ctx, tx, in, queue)
		case in.Kind == KindURL && twin != 0:
			outcome = Outcome{PictureID: twin, Duplicate: true}
			if err := library.AddMatches(ctx, tx, []library.Match{{BatchID: in.BatchID, PictureID: twin, Details: in.Details}}); err != nil {
				return err
			}
		default:
			picture := library.NewPicture{
				BlobID: blob.ID, UserID: in.UserID, SpaceID: in.SpaceID, Details: in.Details, SourceURL: sourceURL, BatchID: in.BatchID,
			}
			picture.Name = cmp.Or(picture.Name, in.File.Name)
			if outcome.PictureID, err = library.InsertPicture(ctx, tx, picture); err != nil {
				return err
			}
		}
		return End(ctx, tx, in, outcome, queue)
	})
	return outcome, err
}

// Fail ends an ingest with a reason.
func (s *Store) Fail(ctx context.Context, in Ingest, failure Failure, queue Queue) error {
	return s.FailWith(ctx, in, Outcome{Failure: failure}, queue)
}

// FailWith is Fail with what the origin answered.
func (s *Store) FailWith(ctx context.Context, in Ingest, outcome Outcome, queue Queue) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := Lock(ctx, tx, in); err != nil {
			return err
		}
		return End(ctx, tx, in, outcome, queue)
	})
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
