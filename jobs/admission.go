package jobs

import (
	"cmp"
	"context"
	"time"

	"github.com/picdock/picdock/storage/ingest"
)

const (
	// admissionPoll is for what no wake-up tells, such as a slot that a dead worker held.
	admissionPoll = 500 * time.Millisecond

	// The gaps between rounds let one round serve many freed slots.
	hungryGap  = 5 * time.Millisecond
	stockedGap = 50 * time.Millisecond
)

// admit starts waiting items until ctx ends. Every worker does, in turn, as
// soon as it has freed a slot or hears of a new batch.
func (w *Worker) admit(ctx context.Context) {
	watcher := w.admissions.Watch(ingest.AdmissionTopic)
	defer watcher.Close()
	pulse := w.watchdog.Watch("admission")
	defer pulse.Stop()
	for due := admissionPoll; watcher.Wait(ctx, due) == nil; {
		pulse.Beat()
		round, err := w.ingests.AdmitItems(ctx, w.hostRules(), w.queue)
		w.logGivenUp(round.GivenUp)
		w.lastRound.Store(&round)
		gap := hungryGap
		switch {
		case err != nil && ctx.Err() == nil:
			w.log.Warn("could not admit items", "error", err)
			gap = time.Second
		case round.Again:
			w.admissions.Wake(ingest.AdmissionTopic)
		case round.Stocked:
			gap = stockedGap
		}
		time.Sleep(gap)
		due = max(min(cmp.Or(round.NextDue, admissionPoll), admissionPoll)-gap, time.Millisecond)
	}
}

func (w *Worker) logGivenUp(lanes []ingest.GivenUp) {
	for _, lane := range lanes {
		w.log.Info("gave up on a host", "batch_id", lane.BatchID, "host", lane.Host, "items", lane.Count,
			"error_code", lane.Failure.Code, "reason", lane.Failure.Message)
		outcomes.WithLabelValues(lane.Failure.Code).Add(float64(lane.Count))
	}
}
