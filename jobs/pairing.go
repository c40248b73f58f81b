package jobs

import (
	"context"
	"time"

	"github.com/picdock/picdock/storage/pairing"
)

// Ready returns nil if the database and the bucket can both take work, and belong together.
func (w *Worker) Ready(ctx context.Context) error {
	if err := w.cfg.Store.CheckReady(ctx); err != nil {
		return err
	}
	return w.bucket.Ping(ctx)
}

// awaitBucket keeps a worker with the wrong bucket from taking jobs. It waits for one
// whose volume may yet be mounted, but not for one that is down: webhooks need no bucket.
func (w *Worker) awaitBucket(ctx context.Context) error {
	for {
		switch standing, err := w.bucket.Check(ctx); {
		case err != nil || standing >= pairing.Guest:
			return nil
		case standing == pairing.Foreign:
			return standing.Err()
		}
		select {
		case <-ctx.Done():
			return nil
		case <-time.After(2 * time.Second):
		}
	}
}

// tendBucket renews the marker until ctx ends.
func (w *Worker) tendBucket(ctx context.Context) {
	pulse := w.watchdog.Watch("the renewal of the bucket's marker")
	defer pulse.Stop()
	for {
		pulse.Beat()
		if err := w.bucket.Tend(ctx); err != nil && ctx.Err() == nil {
			w.log.Warn("could not renew the bucket's marker", "error", err)
		}
		select {
		case <-ctx.Done():
			return
		case <-time.After(pairing.TendEvery):
		}
	}
}
