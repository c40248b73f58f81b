package jobs

import (
	"context"
	"runtime"
	"time"

	"github.com/riverqueue/river"
	"golang.org/x/sync/semaphore"
)

// jobOverhead is about the CPU time that the front, Postgres and the bucket spend around one small job.
const jobOverhead = 10 * time.Millisecond

// spareTime is the turns of decodes that run behind ingests. They have two lanes, so that a page
// that waits for a small variant does not wait for a huge one too.
type spareTime struct{ quick, slow *semaphore.Weighted }

func newSpareTime() spareTime {
	turns := int64(max(1, runtime.GOMAXPROCS(0)/2))
	return spareTime{semaphore.NewWeighted(turns), semaphore.NewWeighted(turns)}
}

// behindIngests runs a decode that must not take over from new work. While files are coming in it
// waits for a turn in a lane, which then rests for three times as long as it was used. So a lane
// gets an eighth of the cores, or a quarter of a single one.
func (w *Worker) behindIngests(ctx context.Context, lane *semaphore.Weighted, decode func() error) error {
	ingesting, err := w.library.Ingesting(ctx)
	if err != nil {
		return err
	}
	if ingesting {
		if err := lane.Acquire(ctx, 1); err != nil {
			return err
		}
		defer func(started time.Time) {
			time.AfterFunc(3*(time.Since(started)+jobOverhead), func() { lane.Release(1) })
		}(time.Now())
	}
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
	pulse := w.watchdog.Watch("the look for " + args.Kind())
	defer pulse.Stop()
	for {
		pulse.Beat()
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
