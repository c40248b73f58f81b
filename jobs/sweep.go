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
)

// What a sweep clears away.
const (
	sweepBlobs   = "blobs"
	sweepWork    = "work"
	sweepStaging = "staging"
	sweepHistory = "history"
	sweepOrphans = "orphans"
)

const (
	longestSweep = time.Hour
	// orphanAge gives an operator who has restored an old database time to notice.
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
	switch job.Args.What {
	case sweepBlobs:
		return errors.Join(s.sweepBlobs(ctx), s.sweepVariants(ctx))
	case sweepWork:
		return s.sweepFolder(ctx, library.WorkPrefix, 0)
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
		if age == 0 || time.Since(object.Modified) > age {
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

func (w *Worker) sweepOrphans(ctx context.Context) error {
	orphans := map[string]struct{}{}
	var blobs int
	for _, folder := range library.PermanentFolders() {
		blobs = 0
		err := w.compareFolder(ctx, folder, func(blob library.Blob, object objects.Info) error {
			if blob.ID != 0 {
				blobs++
			} else if hash, ok := folder.SHA256Of(object.Key); ok && time.Since(object.Modified) > orphanAge {
				orphans[hash] = struct{}{}
			}
			return nil
		})
		if err != nil {
			return err
		}
		if err := CheckOrphans(len(orphans), blobs); err != nil {
			return river.JobCancel(fmt.Errorf("%w None was deleted; run picdock fsck", err))
		}
	}
	if err := w.library.CondemnOrphans(ctx, slices.Collect(maps.Keys(orphans))...); err != nil {
		return err
	}
	return w.sweepBlobs(ctx)
}
