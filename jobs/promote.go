package jobs

import (
	"context"

	"github.com/picdock/picdock/storage"
)

type promoteArgs struct{ stepArgs }

func (promoteArgs) Kind() string { return "promote" }

// promote makes the original permanent, and then the picture. It is safe to
// repeat: whoever writes to a key that comes from the hash writes the same bytes.
func (w *Worker) promote(ctx context.Context, t *task) error {
	sum := t.File.SHA256
	if err := w.bucket.Copy(ctx, storage.WorkKey(t.ID, sum), storage.Originals.Key(sum)); err != nil {
		// R2 refuses racing writes to one key, and the winner's serves as well.
		if known, finishErr := w.finishIfKnown(ctx, t); known {
			return finishErr
		}
		return w.workLost(ctx, t, err)
	}
	return w.finish(ctx, t)
}
