package jobs

import (
	"context"
	"errors"
	"fmt"

	"github.com/jackc/pgx/v5"
)

// SweepFiles has the files of a deleted account or space removed now, not at the next sweeps.
func (q *Queue) SweepFiles(ctx context.Context, tx pgx.Tx) error {
	for _, what := range []string{sweepBlobs, sweepLeftovers} {
		if _, err := q.river.InsertTx(ctx, tx, sweepArgs{what}, nil); err != nil {
			return fmt.Errorf("enqueue sweep: %w", err)
		}
	}
	return nil
}

// sweepLeftovers deletes what goes with no blob: the likenesses of deleted photos, and uploads that were given up.
func (w *Worker) sweepLeftovers(ctx context.Context) error {
	untilNone := func(sweep func(context.Context, func(context.Context, ...string) error) (int, error)) error {
		for {
			if deleted, err := sweep(ctx, w.bucket.Delete); err != nil || deleted == 0 {
				return err
			}
		}
	}
	return errors.Join(w.consent.ForgetDeletedPhotos(ctx), untilNone(w.consent.SweepLikenesses), untilNone(w.ingests.SweepStaged))
}
