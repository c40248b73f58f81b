package jobs

import (
	"context"
	"errors"
	"maps"
	"slices"
	"sync"
	"time"

	"github.com/picdock/picdock/storage/ingest"
)

const beatEvery = ingest.DeadAfter / 4

// runningJobs is the set of River jobs that this process is running.
type runningJobs struct {
	mu  sync.Mutex
	ids map[int64]struct{}
}

func (r *runningJobs) add(id int64) (remove func()) {
	r.mu.Lock()
	defer r.mu.Unlock()
	if r.ids == nil {
		r.ids = map[int64]struct{}{}
	}
	r.ids[id] = struct{}{}
	return func() {
		r.mu.Lock()
		defer r.mu.Unlock()
		delete(r.ids, id)
	}
}

func (r *runningJobs) list() []int64 {
	r.mu.Lock()
	defer r.mu.Unlock()
	return slices.Collect(maps.Keys(r.ids))
}

// keepAlive says that this worker lives, and takes over from those that do not,
// until River has stopped. That is later than ctx ends: a drain is alive too.
func (w *Worker) keepAlive(ctx context.Context, stopped <-chan struct{}) {
	id, queues, working := w.id(), w.queues(), ctx.Done()
	beat := ingest.Heartbeat{
		WorkerID: id, Queues: slices.Collect(maps.Keys(queues)),
		FetchSlots: queues[queueFetch].MaxWorkers, RenderSlots: queues[queueRender].MaxWorkers,
	}
	ctx = context.WithoutCancel(ctx)
	var lastFailure time.Time
	var before []int64
	pulse := w.watchdog.Watch("the heartbeat")
	defer pulse.Stop()
	for {
		pulse.Beat()
		// A job that has just ended is listed once more, while River records its end.
		now := w.running.list()
		beat.JobIDs, before = slices.Concat(before, now), now
		// If the database was out of reach, the others could not report either.
		mayJudge := working != nil && time.Since(lastFailure) > ingest.DeadAfter
		if err := w.beat(ctx, beat, mayJudge); err != nil {
			lastFailure = time.Now()
			w.log.Warn("heartbeat failed", "error", err)
		}
		select {
		case <-time.After(beatEvery):
		case <-working:
			working, beat.FetchSlots, beat.RenderSlots = nil, 0, 0
		case <-stopped:
			ctx, cancel := context.WithTimeout(ctx, cleanupPatience)
			defer cancel()
			if err := w.ingests.RetireWorker(ctx, id); err != nil {
				w.log.Warn("could not sign off", "error", err)
			}
			return
		}
	}
}

func (w *Worker) beat(ctx context.Context, beat ingest.Heartbeat, mayJudge bool) error {
	ctx, cancel := context.WithTimeout(ctx, ingest.DeadAfter/2)
	defer cancel()
	if err := w.ingests.Beat(ctx, beat); err != nil {
		return err
	}
	w.admissions.Wake(ingest.AdmissionTopic) // its slots count from the first beat
	if err := errors.Join(w.readStrikes(ctx), w.cfg.Store.SetClock(ctx)); err != nil || !mayJudge {
		return err
	}
	return w.reconcile(ctx)
}

// reconcile finds work that nobody holds: the jobs of dead workers, and ingests whose job is gone.
func (w *Worker) reconcile(ctx context.Context) error {
	rescued, err := w.ingests.RescueJobs(ctx)
	if err != nil {
		return err
	}
	restarted, exhausted, err := w.ingests.Reconcile(ctx, w.queue)
	if err != nil {
		return err
	}
	if rescued+int64(restarted) > 0 {
		w.log.Warn("rescued work that no live worker held", "jobs", rescued, "ingests", restarted)
		rescues.Add(float64(rescued) + float64(restarted))
	}
	for _, id := range exhausted {
		in, err := w.ingests.Ingest(ctx, id)
		if err == nil && !in.Ended() {
			t := &task{Ingest: in, log: w.log.With("batch_id", in.BatchID, "ingest_id", id)}
			err = w.settle(ctx, t, triedForHours())
		}
		if err != nil {
			return err
		}
	}
	return nil
}
