package jobs

import (
	"context"
	"fmt"
	"runtime"
	"sync"

	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

// The parts of fsck that read every byte.

const verifiesAtOnce = 8

// Verify reads and hashes every stored original, and returns how many. It reports each that is
// lost or altered, and marks it as damaged, so that workers fetch it again.
func (w *Worker) Verify(ctx context.Context, report func(Finding)) (read int, err error) {
	var reporting sync.Mutex
	reads, ctx := errgroup.WithContext(ctx)
	reads.SetLimit(verifiesAtOnce)
	for blob, err := range w.library.Blobs(ctx) {
		if err != nil {
			reads.Go(func() error { return err }) // behind the error of a read, if that is its cause
			break
		}
		if blob.State != library.BlobReady {
			continue
		}
		read++
		reads.Go(func() error {
			loss := w.verifyObject(ctx, library.Originals.Key(blob.SHA256), fileOf(blob))
			if !isLost(loss) {
				return loss
			}
			if now, err := w.library.Blob(ctx, blob.SHA256); err != nil || now.ID != blob.ID || now.State != library.BlobReady {
				return err // purged meanwhile
			}
			if err := w.library.MarkDamaged(ctx, blob.SHA256, w.queue.Mend); err != nil {
				return err
			}
			reporting.Lock()
			defer reporting.Unlock()
			report(Finding{Problem: loss.Error(), Damaged: blob.SHA256, Repair: func(ctx context.Context) error { return w.repair(ctx, blob) }})
			return nil
		})
	}
	return read, reads.Wait()
}

// Recovery is what Recover did.
type Recovery struct {
	Space    library.Space
	Pictures int
	Failures []error // of originals that could not be made pictures
}

// Recover makes a picture of every original that the database does not know, in an admin's private space.
func (w *Worker) Recover(ctx context.Context) (r Recovery, err error) {
	var mu sync.Mutex
	var decodes errgroup.Group
	decodes.SetLimit(2 * runtime.GOMAXPROCS(0))
	err = w.compareFolder(ctx, library.Originals, func(blob library.Blob, object objects.Info) (err error) {
		hash, isOurs := library.Originals.SHA256Of(object.Key)
		if !isOurs || (blob.ID != 0 && blob.State != library.BlobClaimed) {
			return nil
		}
		if r.Space.ID == 0 {
			if r.Space, err = w.library.RecoverySpace(ctx); err != nil {
				return err
			}
		}
		decodes.Go(func() error {
			made, err := w.recoverFile(ctx, ingest.File{SHA256: hash, Size: object.Size}, r.Space)
			mu.Lock()
			defer mu.Unlock()
			if err != nil {
				r.Failures = append(r.Failures, fmt.Errorf("%s was not recovered: %w", object.Key, err))
			} else if made {
				r.Pictures++
			}
			return nil
		})
		return nil
	})
	_ = decodes.Wait() // their errors are in Failures
	return r, err
}

func (w *Worker) recoverFile(ctx context.Context, file ingest.File, space library.Space) (made bool, err error) {
	var result *imaging.Result
	err = w.decodeObject(ctx, library.Originals.Key(file.SHA256), file, func(original []byte) (err error) {
		result, err = w.renderer.Render(ctx, original)
		return err
	})
	if err != nil {
		return false, err
	}
	if err := w.putRenditions(ctx, file.SHA256, result); err != nil {
		return false, err
	}
	return w.library.RecoverPicture(ctx, blobOf(file.SHA256, file.Size, result), space)
}
