package jobs

import (
	"bytes"
	"context"
	"errors"

	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

type renderArgs struct{ stepArgs }

func (renderArgs) Kind() string { return "render" }

// render decodes a new file once, claims its blob and writes its renditions.
func (w *Worker) render(ctx context.Context, t *task) error {
	// Another ingest of the same bytes may have finished while this one queued.
	if known, err := w.finishIfKnown(ctx, t); known || err != nil {
		return err
	}
	return w.guardDecode(ctx, t, func() error {
		original, err := objects.ReadAll(ctx, w.bucket, library.WorkKey(t.ID, t.File.SHA256))
		if err != nil {
			return w.workLost(ctx, t, err)
		}
		result, err := t.renderer.Render(ctx, original)
		if err != nil {
			return err
		}
		err = w.library.ClaimBlob(ctx, blobOf(t.File.SHA256, t.File.Size, result))
		if errors.Is(err, library.ErrBlobDeleting) {
			// Whoever began the deletion may have died; a sweep that is under way is left to it.
			_, sweepErr := w.library.SweepBlobs(ctx, w.bucket.Delete)
			return errors.Join(err, sweepErr)
		}
		if err != nil {
			return err
		}
		if err := w.putRenditions(ctx, t.File.SHA256, result); err != nil {
			return err
		}
		return w.ingests.Rendered(ctx, t.Ingest, w.queue)
	})
}

// blobOf is all that the database keeps of a file's decode.
func blobOf(sha256 string, size int64, result *imaging.Result) library.Blob {
	return library.Blob{
		SHA256: sha256, Size: size,
		Format: string(result.Format), PreviewFormat: string(result.Preview.Format),
		Width: result.Width, Height: result.Height, Color: result.Color, Hash: int64(result.Hash),
		Warning: result.Warning, RenderVersion: imaging.Version,
		Description: description(result.Metadata, result.ThumbHash),
	}
}

func (w *Worker) putRenditions(ctx context.Context, sha256 string, result *imaging.Result) error {
	var puts errgroup.Group
	puts.Go(func() error { return w.putBytes(ctx, library.Thumbs.Key(sha256), result.Thumb.Bytes) })
	puts.Go(func() error { return w.putBytes(ctx, library.Previews.Key(sha256), result.Preview.Bytes) })
	return puts.Wait()
}

func (w *Worker) putBytes(ctx context.Context, key string, data []byte) error {
	return w.bucket.Put(ctx, key, bytes.NewReader(data), int64(len(data)))
}
