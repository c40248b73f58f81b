package jobs

import (
	"context"

	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

type promoteArgs struct{ stepArgs }

func (promoteArgs) Kind() string { return "promote" }

// promote makes the original permanent, and then the picture. It is safe to
// repeat: whoever writes to a key that comes from the hash writes the same bytes.
func (w *Worker) promote(ctx context.Context, t *task) error {
	// This also ends the retries of those that R2 refused for racing to write one key.
	if known, err := w.finishIfKnown(ctx, t); known || err != nil {
		return err
	}
	sum := t.File.SHA256
	err := w.verifyObject(ctx, library.WorkKey(t.ID, sum), t.File)
	if err == nil {
		err = w.bucket.Copy(ctx, library.WorkKey(t.ID, sum), library.Originals.Key(sum))
	}
	if err != nil {
		return w.workLost(ctx, t, err)
	}
	_, err = w.finish(ctx, t, ingest.Finishing{Written: true})
	return err
}
