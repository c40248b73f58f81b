package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/picdock/picdock/jobs/internal/watchdog"
)

// stallLimit is longer than any call to the database or the bucket may take, and than the slowest decode.
const stallLimit = 5 * time.Minute

// Alive returns an error if one of the worker's loops or decoders seems to have
// stopped. If that lasts as long again, Run returns.
func (w *Worker) Alive() error { return w.watchdog.Check() }

// abandon stops what can be stopped of a worker that has stalled. A decoder that hangs counts as crashing it.
func (w *Worker) abandon(ctx context.Context, cause error) error {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupPatience)
	defer cancel()
	if stalled, ok := errors.AsType[*watchdog.Stalled](cause); ok && stalled.Pulse == w.decodes.pulse {
		if sha256, ok := w.decodes.oldest(); ok {
			cause = errors.Join(fmt.Errorf("%w, on the file %s", cause, sha256), w.ingests.EnterDecoder(ctx, sha256, w.id()))
		}
	}
	_ = w.queue.river.StopAndCancel(ctx) // a job that hangs makes this time out
	return fmt.Errorf("the worker has to be started again: %w", cause)
}
