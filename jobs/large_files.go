package jobs

import (
	"context"

	"github.com/riverqueue/river"

	"github.com/picdock/picdock/imaging"
)

// queueLarge is served by every worker that serves the queue render. Large files wait there for
// memory and decode there, so however many there are, they hold none of render's slots.
const queueLarge = "render_large"

// rendererFor gives the renderer of a job in a queue. Outside queueLarge, it leaves large files undecoded.
func (w *Worker) rendererFor(queue string) *imaging.Renderer {
	if queue == queueLarge {
		return w.renderer
	}
	return w.renderer.SmallOnly()
}

// moveToLargeQueue ends a job's run, and has it run again in queueLarge.
func (w *Worker) moveToLargeQueue(ctx context.Context, jobID int64) error {
	if err := w.ingests.MoveJob(ctx, jobID, queueLarge); err != nil {
		return err
	}
	return river.JobSnooze(0)
}
