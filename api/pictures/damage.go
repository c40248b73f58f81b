package pictures

import (
	"context"
	"errors"

	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

// isWhole reports whether a blob's original is in the bucket, as far as its size tells.
// If it is not, the caller's bytes are wanted.
func (h *handlers) isWhole(ctx context.Context, blob library.Blob) (bool, error) {
	if blob.State != library.BlobReady {
		return false, nil
	}
	size, err := objects.Size(ctx, h.bucket, library.Originals.Key(blob.SHA256))
	if errors.Is(err, objects.ErrNotFound) || (err == nil && size != blob.Size) {
		return false, h.library.MarkDamaged(ctx, blob.SHA256, h.queue.Mend)
	}
	return err == nil, err
}
