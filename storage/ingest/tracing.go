package ingest

import (
	"context"

	"go.opentelemetry.io/otel/propagation"
	"go.opentelemetry.io/otel/trace"

	"github.com/picdock/picdock/storage/db"
)

// TraceParent names ctx's span as W3C's traceparent does. It is empty unless that span is being recorded.
func TraceParent(ctx context.Context) string {
	if !trace.SpanContextFromContext(ctx).IsSampled() {
		return ""
	}
	carrier := propagation.MapCarrier{}
	propagation.TraceContext{}.Inject(ctx, carrier)
	return carrier.Get("traceparent")
}

// WithTraceParent puts ctx in the trace that parent names, or in none if that is empty.
func WithTraceParent(ctx context.Context, parent string) context.Context {
	ctx = trace.ContextWithSpanContext(ctx, trace.SpanContext{})
	return propagation.TraceContext{}.Extract(ctx, propagation.MapCarrier{"traceparent": parent})
}

// keepTrace lets a new batch's jobs join the trace of the request that makes it.
func keepTrace(ctx context.Context, q db.Querier, batchID int64) (err error) {
	if parent := TraceParent(ctx); parent != "" {
		_, err = q.Exec(ctx, `UPDATE batches SET trace_parent = $2 WHERE id = $1`, batchID, parent)
	}
	return err
}

// BatchTraceParent is the TraceParent of the request that made a batch.
func (s *Store) BatchTraceParent(ctx context.Context, batchID int64) (parent string, err error) {
	err = s.pool.QueryRow(ctx, `SELECT coalesce(trace_parent, '') FROM batches WHERE id = $1`, batchID).Scan(&parent)
	return parent, db.ReadError("batch", err)
}
