package jobs

import (
	"context"
	"errors"
	"strings"
	"time"

	"github.com/riverqueue/river"
	"github.com/robfig/cron/v3"
)

// expiryTurn is how long the job works on a backlog before it snoozes, which
// keeps it clear of River's timeout and of a worker's drain.
const expiryTurn = 10 * time.Second

// ParseSchedule reads a cron line of five fields, or a form such as "@every 5s".
func ParseSchedule(text string) (cron.Schedule, error) {
	bad := errors.New(`should be a cron schedule that comes round, such as "*/5 * * * *" or "@every 5s"`)
	if strings.Contains(text, "TZ=") && !strings.Contains(text, " ") {
		return nil, bad // the parser would panic
	}
	schedule, err := cron.ParseStandard(text)
	if err != nil || schedule.Next(time.Now()).IsZero() {
		return nil, bad
	}
	return schedule, nil
}

func (w *Worker) expirySchedule() river.PeriodicSchedule {
	if w.cfg.ExpirySchedule == nil {
		return cron.Every(time.Minute)
	}
	return w.cfg.ExpirySchedule
}

type expireRequestsArgs struct{}

func (expireRequestsArgs) Kind() string { return "expire_requests" }

// A few tries are enough, since the next run does the same.
func (expireRequestsArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueMaintenance, MaxAttempts: 5}
}

// expireRequests expires all that is overdue, so a missed run loses nothing.
// Runs that overlap share the work.
func (w *Worker) expireRequests(ctx context.Context, _ *river.Job[expireRequestsArgs]) error {
	for started := time.Now(); time.Since(started) < expiryTurn; {
		if more, err := w.consent.ExpireRequests(ctx, w.queue.DeliverWebhooks); err != nil || !more {
			return err
		}
	}
	return river.JobSnooze(0)
}
