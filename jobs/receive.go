package jobs

import (
	"cmp"
	"context"

	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

// receive is where both ways in meet, with a whole file. A known one ends here,
// with no decode and no write to the bucket; a new one is put under work/ for render.
func (w *Worker) receive(ctx context.Context, t *task, body *incoming, name string) (err error) {
	t.File = ingest.File{SHA256: body.sha256(), Size: body.Size(), Name: name}
	if err := body.sniff(); err != nil {
		return err
	}
	var canPay bool
	if t.Stored, canPay, err = w.ingests.StoredOrAffordable(ctx, t.File.SHA256, t.KeyID, w.cfg.Price); err != nil {
		return err
	}
	if known, err := w.finishIfKnown(ctx, t); known || err != nil {
		return err
	}
	if !canPay {
		// Mending is free.
		if blob, err := w.library.Blob(ctx, t.File.SHA256); err != nil || blob.State != library.BlobDamaged {
			return cmp.Or[error](err, new(fault(ingest.OutOfBudget())))
		}
	}
	if err := w.bucket.Put(ctx, library.WorkKey(t.ID, t.File.SHA256), body.Reader(), body.Size()); err != nil {
		return err
	}
	return w.ingests.Received(ctx, t.Ingest, w.queue)
}
