package pictures

import (
	"context"
	"errors"
	"time"

	"github.com/picdock/picdock/api/internal/web"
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

// noticeLoss has a blob mended if err says that one of its objects is missing.
func (h *handlers) noticeLoss(ctx context.Context, blob library.Blob, err error) error {
	if !errors.Is(err, objects.ErrNotFound) {
		return err
	}
	if err := h.library.MarkDamaged(ctx, blob.SHA256, h.queue.Mend); err != nil {
		return err
	}
	return errors.Join(damaged(), err)
}

func damaged() error {
	return &web.Error{
		Kind: web.Unavailable, RetryAfter: 10 * time.Second,
		Message: "this file is damaged in storage; it is being mended, and sending it again also mends it",
	}
}
