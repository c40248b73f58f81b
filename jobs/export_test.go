package jobs

import (
	"context"
	"time"

	"github.com/picdock/picdock/jobs/internal/watchdog"
	"github.com/picdock/picdock/storage/ingest"
)

// SweepOrphans runs the nightly sweep now.
func (w *Worker) SweepOrphans(ctx context.Context) error { return w.sweepOrphans(ctx) }

// HangDecoder starts a decode that lasts until ctx ends, and does what Run does once limit has passed.
func (w *Worker) HangDecoder(ctx context.Context, sha256 string, limit time.Duration) error {
	w.watchdog = watchdog.New(limit)
	w.decodes = newDecodes(w.watchdog)
	go func() {
		_ = w.guardDecode(ctx, ingest.File{SHA256: sha256}, func() error {
			<-ctx.Done()
			return nil
		})
	}()
	return w.abandon(ctx, w.watchdog.Run(ctx))
}

// DecodeSuspect decodes a file as a job does that was taken from a dead worker.
func (w *Worker) DecodeSuspect(ctx context.Context, sha256 string, decode func() error) error {
	return w.guardDecode(context.WithValue(ctx, rescuedKey{}, true), ingest.File{SHA256: sha256}, decode)
}
