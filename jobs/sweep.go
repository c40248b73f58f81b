package jobs

import (
	"context"
	"errors"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/robfig/cron/v3"

	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/pairing"
)

// What a sweep clears away.
const (
	sweepBlobs   = "blobs"
	sweepWork    = "work"
	sweepStaging = "staging"
	sweepHistory = "history"
	sweepOrphans = "orphans"

	sweepLeftovers = "leftovers"
)

const (
	longestSweep = time.Hour
	// workAge lets a copy of the database, whose ingests this one does not know, finish with its files.
	workAge = 15 * time.Minute
	// orphanAge is the age at which a rendition with neither a row nor an original is rubbish.
	orphanAge = 24 * time.Hour
)

type sweepArgs struct {
	What string `json:"what"`
}

func (sweepArgs) Kind() string { return "sweep" }

// A few tries are enough, since the next run does the same.
func (sweepArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueMaintenance, MaxAttempts: 3}
}

func sweepSchedule() []*river.PeriodicJob {
	// Listing the whole bucket is too dear to do whenever a leader starts.
	orphans := func() (river.JobArgs, *river.InsertOpts) { return sweepArgs{sweepOrphans}, nil }
	nightly, _ := cron.ParseStandard("CRON_TZ=UTC 17 3 * * *")
	return []*river.PeriodicJob{
		periodic(cron.Every(time.Minute), sweepArgs{sweepBlobs}),
		periodic(cron.Every(time.Minute), sweepArgs{sweepLeftovers}),
		periodic(cron.Every(5*time.Minute), sweepArgs{sweepWork}),
		periodic(cron.Every(time.Hour), sweepArgs{sweepStaging}),
		periodic(cron.Every(time.Hour), sweepArgs{sweepHistory}),
		river.NewPeriodicJob(nightly, orphans, nil),
	}
}

// SweepBlobs has the files of unreferenced blobs removed now, not at the next sweep.
func (q *Queue) SweepBlobs(ctx context.Context, tx pgx.Tx) error {
	if _, err := q.river.InsertTx(ctx, tx, sweepArgs{sweepBlobs}, nil); err != nil {
		return fmt.Errorf("enqueue sweep: %w", err)
	}
	return nil
}

type sweeper struct {
	river.WorkerDefaults[sweepArgs]
	*Worker
}

func (*sweeper) Timeout(*river.Job[sweepArgs]) time.Duration { return longestSweep }

func (s *sweeper) Work(ctx context.Context, job *river.Job[sweepArgs]) error {
	if job.Args.What != sweepHistory {
		if standing, err := s.bucket.Check(ctx); err != nil || standing != pairing.Owner {
			return err
		}
	}
	switch job.Args.What {
	case sweepBlobs:
		return errors.Join(s.sweepBlobs(ctx), s.sweepVariants(ctx))
	case sweepLeftovers:
		return s.sweepLeftovers(ctx)
	case sweepWork:
		return s.sweepFolder(ctx, library.WorkPrefix, workAge)
	case sweepStaging:
		return s.sweepFolder(ctx, library.StagingPrefix, ingest.StagingLifetime)
	case sweepHistory:
		return errors.Join(s.ingests.PruneIngests(ctx, s.cfg.Retention), s.webhooks.PruneWebhooks(ctx, s.cfg.Retention), s.accounts.PruneAccounts(ctx),
			s.library.PruneCachePurges(ctx, purgeRetention))
	case sweepOrphans:
		return errors.Join(s.sweepStrayVariants(ctx), s.sweepOrphans(ctx))
	default:
		return river.JobCancel(fmt.Errorf("there is no sweep of %q", job.Args.What))
	}
}

func (w *Worker) sweepBlobs(ctx context.Context) error {
	for {
		if deleted, err := w.library.SweepBlobs(ctx, w.bucket.Delete); deleted == 0 {
			return err
		}
	}
}

// sweepFolder deletes the objects of at least this age that no ingest needs.
func (w *Worker) sweepFolder(ctx context.Context, prefix string, age time.Duration) error {
	var old []string
	for object, err := range w.bucket.List(ctx, prefix) {
		if err != nil {
			return err
		}
		if w.cfg.Store.Now().Sub(object.Modified) > age {
			old = append(old, object.Key)
		}
	}
	// Asked after the listing, so that the ingest of every listed object had begun.
	stagingKeys, ingestIDs, err := w.ingests.ObjectsInUse(ctx)
	if err != nil {
		return err
	}
	return w.bucket.Delete(ctx, slices.DeleteFunc(old, func(key string) bool {
		return slices.Contains(stagingKeys, key) || slices.Contains(ingestIDs, library.WorkKeyIngest(key))
	})...)
}

// sweepOrphans deletes renditions that have neither a row nor an original. An original
// with no row may be all that is left of a picture, so only an operator deletes one.
func (w *Worker) sweepOrphans(ctx context.Context) error {
	orphans := map[string]struct{}{}
	for _, folder := range []library.Folder{library.Thumbs, library.Previews, library.Likenesses} {
		err := w.compareFolder(ctx, folder, func(blob library.Blob, object objects.Info) error {
			if hash, ok := folder.SHA256Of(object.Key); ok && blob.ID == 0 && w.cfg.Store.Now().Sub(object.Modified) > orphanAge {
				orphans[hash] = struct{}{}
			}
			return nil
		})
		if err != nil {
			return err
		}
	}
	var kept int
	err := w.compareFolder(ctx, library.Originals, func(blob library.Blob, object objects.Info) error {
		if hash, ok := library.Originals.SHA256Of(object.Key); ok {
			delete(orphans, hash) // even if it has a row by now, which may be a claim that is then given up
			if blob.ID == 0 {
				kept++
			}
		}
		return nil
	})
	if err != nil {
		return err
	}
	if kept > 0 {
		w.log.Warn("the bucket has originals that the database does not know; run picdock fsck", "count", kept)
	}
	if err := w.library.CondemnOrphans(ctx, slices.Collect(maps.Keys(orphans))...); err != nil {
		return err
	}
	return w.sweepBlobs(ctx)
}
