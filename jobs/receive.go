package jobs

import (
	"cmp"
	"context"

	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

// receive is where both ways in meet, with a whole file. A known one ends here, with no
// decode and no write to the bucket. A small download is stored at once; any other
// new file is put under work/ for render.
func (w *Worker) receive(ctx context.Context, t *task, body *incoming, canPay bool) error {
	if known, err := w.finishIfKnown(ctx, t); known || err != nil {
		return err
	}
	if !canPay {
		// Mending is free.
		if blob, err := w.library.Blob(ctx, t.File.SHA256); err != nil || blob.State != library.BlobDamaged {
			return cmp.Or[error](err, new(fault(ingest.OutOfBudget())))
		}
	}
	if settled, err := w.storeAtOnce(ctx, t, body); settled {
		return err
	}
	if err := w.bucket.Put(ctx, library.WorkKey(t.ID, t.File.SHA256), body.Reader(), body.Size()); err != nil {
		return err
	}
	return w.ingests.Received(ctx, t.Ingest, w.queue)
}
