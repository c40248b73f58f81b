package jobs

import (
	"context"
	"time"

	"github.com/riverqueue/river"
)

const resumeWebhooksEvery = 30 * time.Second

type resumeWebhooksArgs struct{}

func (resumeWebhooksArgs) Kind() string { return "resume_webhooks" }

// One try is enough, since the next run does the same.
func (resumeWebhooksArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueMaintenance, MaxAttempts: 1}
}

// resumeWebhooks gives new jobs to the deliveries whose worker died.
func (w *Worker) resumeWebhooks(ctx context.Context, _ *river.Job[resumeWebhooksArgs]) error {
	return w.webhooks.ResumeDeliveries(ctx, w.queue.DeliverWebhooks)
}
