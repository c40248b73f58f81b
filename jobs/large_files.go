package jobs

import (
	"context"

	"github.com/riverqueue/river"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/ingest"
)

// LargeQueue is served by every worker that serves the queue render. Large files wait there for
// memory and decode there, so however many there are, they hold none of render's slots.
const LargeQueue = "render_large"

// rendererFor gives the renderer of a job in a queue. Outside LargeQueue, it leaves large files undecoded.
func (w *Worker) rendererFor(queue string) *imaging.Renderer {
	if queue == LargeQueue {
		return w.renderer
	}
	return w.renderer.SmallOnly()
}

// moveToLargeQueue ends a job's run, and has it run again in LargeQueue.
func (w *Worker) moveToLargeQueue(ctx context.Context, jobID int64) error {
	if err := w.ingests.MoveJob(ctx, jobID, LargeQueue); err != nil {
		return err
	}
	return river.JobSnooze(0)
}

// largeFileMemory is the part of fileMemory that the jobs of LargeQueue may hold. Any file that is not heavy fits in the rest.
func (cfg Config) largeFileMemory() int64 { return cfg.fileMemory() - cfg.fileMemory()/4 }

// holdLargeFile is called by a job of LargeQueue before it reads its file. It waits here, and not in
// line with ordinary photos.
func (w *Worker) holdLargeFile(ctx context.Context, file ingest.File) (release func(), err error) {
	share := min(file.Size, w.cfg.largeFileMemory())
	return func() { w.largeBytes.Release(share) }, w.largeBytes.Acquire(ctx, share)
}
