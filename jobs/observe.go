package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"log/slog"
	"time"

	"github.com/prometheus/client_golang/prometheus"
	"github.com/prometheus/client_golang/prometheus/promauto"
	"github.com/riverqueue/river/rivertype"
)

var (
	jobSeconds = promauto.NewHistogramVec(prometheus.HistogramOpts{
		Name:    "picdock_job_duration_seconds",
		Help:    "How long jobs ran in this process.",
		Buckets: prometheus.ExponentialBuckets(0.002, 3, 12),
	}, []string{"kind"})

	jobErrors = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "picdock_job_errors_total",
		Help: "Runs of a job that met a fault of picdock's own, and will be retried.",
	}, []string{"kind"})

	outcomes = promauto.NewCounterVec(prometheus.CounterOpts{
		Name: "picdock_ingests_total",
		Help: "Ingests that ended in this process, by success, duplicate or error code.",
	}, []string{"outcome"})

	rescues = promauto.NewCounter(prometheus.CounterOpts{
		Name: "picdock_rescues_total",
		Help: "Jobs that this process took over from a dead worker, or made anew.",
	})
)

// observe runs around every job: it lists it for the heartbeat, times it and logs its error.
func (w *Worker) observe(ctx context.Context, job *rivertype.JobRow, work func(context.Context) error) error {
	defer w.running.add(job.ID)()
	// Every other run that ends leaves an error behind, or gives its attempt back.
	if job.Attempt > len(job.Errors)+1 {
		ctx = context.WithValue(ctx, rescuedKey{}, true)
	}
	started := time.Now()
	err := work(ctx)
	jobSeconds.WithLabelValues(job.Kind).Observe(time.Since(started).Seconds())

	_, snoozed := errors.AsType[*rivertype.JobSnoozeError](err)
	if err != nil && !snoozed && !errors.Is(ctx.Err(), context.Canceled) {
		var args stepArgs
		_ = json.Unmarshal(job.EncodedArgs, &args) // other kinds have no such ids
		w.log.Warn("job failed", "job_id", job.ID, "job_kind", job.Kind, "attempt", job.Attempt,
			"batch_id", args.BatchID, "ingest_id", args.IngestID, "error", err)
		jobErrors.WithLabelValues(job.Kind).Inc()
	}
	return err
}

type rescuedKey struct{}

// wasRescued reports whether a worker died in an earlier run of the job that ctx belongs to.
func wasRescued(ctx context.Context) bool { return ctx.Value(rescuedKey{}) != nil }

// riverLogger passes on River's warnings and errors. The rest repeats what observe tells.
func riverLogger(log *slog.Logger) *slog.Logger { return slog.New(warningsOnly{log.Handler()}) }

type warningsOnly struct{ slog.Handler }

func (h warningsOnly) Enabled(ctx context.Context, level slog.Level) bool {
	return level >= slog.LevelWarn && h.Handler.Enabled(ctx, level)
}
