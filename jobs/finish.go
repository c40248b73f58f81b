package jobs

import (
	"cmp"
	"context"
	"errors"

	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/ingest"
)

// finish ends an ingest in the way that how says, or returns ingest.ErrNotStored.
func (w *Worker) finish(ctx context.Context, t *task, how ingest.Finishing) (ingest.Outcome, error) {
	how.Ingest = t.Ingest
	if source, err := fetch.ParseLink(t.URL); err == nil {
		how.SourceURL = source.Source()
	}
	result, err := w.shared.finish.Do(ctx, how, w.linger(t))
	if err = cmp.Or(err, result.Err); err == nil {
		w.ended(ctx, t, result.Outcome)
	}
	return result.Outcome, err
}

// finishIfKnown ends the ingest if its file is stored already.
func (w *Worker) finishIfKnown(ctx context.Context, t *task) (known bool, err error) {
	if !t.Stored {
		return false, nil
	}
	// These may be the bytes that mend it.
	if err := lookForOriginal(ctx, w.bucket, t.File); isLost(err) {
		t.Stored = false
		return false, w.markDamaged(ctx, t.File.SHA256, err)
	} else if err != nil {
		return false, err
	}
	if _, err = w.finish(ctx, t, ingest.Finishing{}); errors.Is(err, ingest.ErrNotStored) {
		return false, nil // swept just now
	}
	return true, err
}

func (w *Worker) ended(ctx context.Context, t *task, outcome ingest.Outcome) {
	switch {
	case outcome.Failure.Code != "":
		t.log.Info("ingest failed", "host", t.Host, "error_code", outcome.Failure.Code, "reason", outcome.Failure.Message)
		outcomes.WithLabelValues(outcome.Failure.Code).Inc()
	case outcome.Duplicate:
		t.log.Info("ingest done", "picture_id", outcome.PictureID, "duplicate", true)
		outcomes.WithLabelValues("duplicate").Inc()
	case t.Kind != ingest.KindFace:
		t.log.Info("ingest done", "picture_id", outcome.PictureID, "duplicate", false)
		outcomes.WithLabelValues("success").Inc()
	}
	if t.State == ingest.Rendering || t.State == ingest.Promoting {
		w.dropWork(ctx, t)
	}
}
