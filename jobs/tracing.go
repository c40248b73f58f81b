package jobs

import (
	"context"
	"encoding/json"
	"errors"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/rivertype"
	"github.com/tidwall/gjson"
	"go.opentelemetry.io/otel/attribute"
	"go.opentelemetry.io/otel/codes"
	"go.opentelemetry.io/otel/trace"

	"github.com/picdock/picdock/storage/ingest"
)

const traceParentKey = "traceparent"

// carryTrace notes, in each job that a traced request or job inserts, the span that it follows from.
var carryTrace = river.JobInsertMiddlewareFunc(func(
	ctx context.Context, jobs []*rivertype.JobInsertParams, insert func(context.Context) ([]*rivertype.JobInsertResult, error),
) ([]*rivertype.JobInsertResult, error) {
	if parent := ingest.TraceParent(ctx); parent != "" {
		for _, job := range jobs {
			metadata := map[string]json.RawMessage{}
			_ = json.Unmarshal(job.Metadata, &metadata) // it may be empty
			metadata[traceParentKey] = json.RawMessage(`"` + parent + `"`)
			job.Metadata, _ = json.Marshal(metadata)
		}
	}
	return insert(ctx)
})

// traceJob makes a span of each job that a traced request led to.
func (w *Worker) traceJob(ctx context.Context, job *rivertype.JobRow, work func(context.Context) error) error {
	if w.cfg.Tracer == nil {
		return work(ctx)
	}
	var args stepArgs
	_ = json.Unmarshal(job.EncodedArgs, &args) // other kinds have no such ids
	parent := gjson.GetBytes(job.Metadata, traceParentKey).Str
	if args.BatchID != 0 {
		// Admission inserts the jobs of many batches at once, so the batch carries the trace.
		parent, _ = w.ingests.BatchTraceParent(ctx, args.BatchID) // a job is not failed for its span
	}
	if parent == "" {
		return work(ctx)
	}
	ctx, span := w.cfg.Tracer.Start(ingest.WithTraceParent(ctx, parent), job.Kind, trace.WithSpanKind(trace.SpanKindConsumer), trace.WithAttributes(
		attribute.Int64("picdock.job_id", job.ID), attribute.Int("picdock.attempt", job.Attempt),
		attribute.Int64("picdock.batch_id", args.BatchID), attribute.Int64("picdock.ingest_id", args.IngestID)))
	defer span.End()
	err := work(ctx)
	if _, snoozed := errors.AsType[*rivertype.JobSnoozeError](err); err != nil && !snoozed {
		span.SetStatus(codes.Error, err.Error())
	}
	return err
}
