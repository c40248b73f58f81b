package jobs

import (
	"context"
	"slices"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"

	"github.com/picdock/picdock/storage/ingest"
)

// River's rescuer and cleaner go through the whole table, where another program may
// have jobs too. These values turn them off; heartbeats and pruneJobs do their work.
const (
	neverRescue = 100 * 365 * 24 * time.Hour
	neverClean  = -1

	// Finished jobs are only for looking at in River's UI; history is in picdock's own tables.
	finishedJobRetention = time.Hour
	pruneJobsEvery       = time.Minute
)

// stampJobs marks each new job as picdock's, and makes it due by the database's clock.
func stampJobs(clock riverClock) rivertype.Middleware {
	type results = []*rivertype.JobInsertResult
	return river.JobInsertMiddlewareFunc(
		func(ctx context.Context, jobs []*rivertype.JobInsertParams, insert func(context.Context) (results, error)) (results, error) {
			now := clock.Now()
			for _, job := range jobs {
				job.CreatedAt, job.Tags = &now, append(slices.Clip(job.Tags), ingest.JobTag)
				if job.ScheduledAt == nil {
					job.ScheduledAt = &now
				}
			}
			return insert(ctx)
		})
}

type pruneJobsArgs struct{}

func (pruneJobsArgs) Kind() string { return "prune_jobs" }

func (pruneJobsArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueMaintenance, MaxAttempts: 3, UniqueOpts: oneAtATime}
}

func (w *Worker) pruneJobs(ctx context.Context, _ *river.Job[pruneJobsArgs]) error {
	return w.ingests.PruneJobs(ctx, finishedJobRetention)
}
