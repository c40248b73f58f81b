package web

import (
	"context"
	"errors"
	"time"

	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

// NoticeLoss has a file mended if err says that one of its objects is missing. Any other err it returns as it is.
func NoticeLoss(ctx context.Context, blobs *library.Store, queue *jobs.Queue, sha256 string, err error) error {
	if !errors.Is(err, objects.ErrNotFound) {
		return err
	}
	if err := blobs.MarkDamaged(ctx, sha256, queue.Mend); err != nil {
		return err
	}
	return errors.Join(Damaged(), err)
}

// Damaged is the answer to a link whose file is lost or altered.
func Damaged() error {
	return &Error{
		Kind: Unavailable, RetryAfter: 10 * time.Second,
		Message: "this file is damaged in storage; it is being mended, and sending it again also mends it",
	}
}
