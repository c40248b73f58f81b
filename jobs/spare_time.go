package jobs

import (
	"context"
	"runtime"
	"time"

	"github.com/riverqueue/river"
)

// jobOverhead is about the CPU time that the front, Postgres and the bucket spend around one small job.
const jobOverhead = 10 * time.Millisecond

// spareTurns is how many decodes may run at once behind ingests.
func spareTurns() int64 { return int64(max(1, runtime.GOMAXPROCS(0)/2)) }

// behindIngests runs a decode that must not take over from new work. While files are coming in it
// waits for a turn, which then rests for twice as long as it was used. So all such work together
// gets a sixth of the cores, or a third of a single one.
func (w *Worker) behindIngests(ctx context.Context, decode func() error) error {
	ingesting, err := w.library.Ingesting(ctx)
	if err != nil {
		return err
	}
	if !ingesting {
		return decode()
	}
	if err := w.spare.Acquire(ctx, 1); err != nil {
		return err
	}
	defer func(started time.Time) {
		time.AfterFunc(2*(time.Since(started)+jobOverhead), func() { w.spare.Release(1) })
	}(time.Now())
	return decode()
}

// insertWhenDue looks for work at intervals, and inserts its job if there is any. River's periodic
// jobs would not do: only its leader inserts those, which may be a worker of an older release.
func (w *Worker) insertWhenDue(ctx context.Context, every time.Duration, due func(context.Context) (bool, error), args river.JobArgs) {
	look := func() error {
		ctx, cancel := context.WithTimeout(ctx, time.Minute)
		defer cancel()
		if isDue, err := due(ctx); !isDue {
			return err
		}
		_, err := w.queue.river.Insert(ctx, args, nil)
		return err
	}
	for {
		if err := look(); err != nil && ctx.Err() == nil {
			w.log.Warn("could not look for work", "job_kind", args.Kind(), "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(every):
		}
	}
}
