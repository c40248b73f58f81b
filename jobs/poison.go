package jobs

import (
	"context"
	"fmt"

	"github.com/picdock/picdock/storage/ingest"
)

const (
	// mostCrashes is how many workers a file may take down.
	mostCrashes = 3
	noCrashes   = 0

	// The weights of a decode that runs beside others, and of one that runs alone.
	oneDecode  = 1
	allDecodes = 1 << 30
)

// guardDecode runs a step that decodes, and may so kill the process. Every file
// that a worker died in is a suspect, and runs alone from then on: the guilty
// one is given up, and those that were only beside it get no second strike.
func (w *Worker) guardDecode(ctx context.Context, t *task, step func() error) error {
	if ran, err := w.decodeIfTrusted(ctx, t, oneDecode, noCrashes, step); ran || err != nil {
		return err
	}
	t.log.Warn("a worker died while decoding this file; running it alone")
	if ran, err := w.decodeIfTrusted(ctx, t, allDecodes, mostCrashes-1, step); ran || err != nil {
		return err
	}
	return &fault{ingest.CodeInternal, fmt.Sprintf("a worker crashed on this file %d times, so it was given up", mostCrashes)}
}

func (w *Worker) decodeIfTrusted(ctx context.Context, t *task, weight int64, crashes int, step func() error) (ran bool, err error) {
	if err := w.decoding.Acquire(ctx, weight); err != nil {
		return false, err
	}
	defer w.decoding.Release(weight)
	if trusted, err := w.ingests.StartDecode(ctx, t.Ingest, crashes); !trusted {
		return false, err
	}
	// A step that succeeds clears the count as it moves the ingest on.
	if err = step(); err != nil {
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupPatience)
		defer cancel()
		if err := w.ingests.DecodeReturned(ctx, t.Ingest); err != nil {
			t.log.Warn("this file will count as a suspect", "error", err)
		}
	}
	return true, err
}
