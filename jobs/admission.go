package jobs

import (
	"context"
	"time"

	"github.com/picdock/picdock/storage/ingest"
)

const (
	// admissionPoll is for what no wake-up tells: a delay or a pause that has ended.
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
	for watcher.Wait(ctx, admissionPoll) == nil {
		admission, err := w.ingests.Admit(ctx, w.cfg.HostLimits.For, w.queue)
		gap := hungryGap
		switch {
		case err != nil && ctx.Err() == nil:
			w.log.Warn("could not admit items", "error", err)
			gap = time.Second
		case admission.Again:
			w.admissions.Wake(ingest.AdmissionTopic)
		case admission.Stocked:
			gap = stockedGap
		}
		time.Sleep(gap)
	}
}
