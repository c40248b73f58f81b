package jobs

import (
	"context"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage"
)

// receive is where both ways in meet, with a whole file. A known one ends here,
// with no decode and no write to the bucket; a new one is put under work/ for render.
func (w *Worker) receive(ctx context.Context, t *task, s *spool, name string) (err error) {
	t.File = storage.File{SHA256: s.sha256(), Size: s.size, Name: name}
	if _, err := imaging.Sniff(s.head[:min(len(s.head), imaging.SniffLength)]); err != nil {
		return err
	}
	var canPay bool
	if t.Stored, canPay, err = w.store.Quote(ctx, t.File.SHA256, t.KeyID, w.cfg.Price); err != nil {
		return err
	}
	if known, err := w.finishIfKnown(ctx, t); known || err != nil {
		return err
	}
	if !canPay {
		return new(fault(storage.OutOfBudget()))
	}
	if err := w.bucket.Put(ctx, storage.WorkKey(t.ID, t.File.SHA256), s.contents(), s.size); err != nil {
		return err
	}
	return w.store.Received(ctx, t.Ingest, w.queue)
}
