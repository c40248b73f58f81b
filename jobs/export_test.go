package jobs

import "context"

// SweepOrphans runs the nightly sweep now.
func (w *Worker) SweepOrphans(ctx context.Context) error { return w.sweepOrphans(ctx) }
