package jobs

import (
	"bytes"
	"cmp"
	"context"

	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/library"
)

type renderArgs struct{ stepArgs }

func (renderArgs) Kind() string { return "render" }

// render decodes a new file once, claims its blob and writes its renditions.
func (w *Worker) render(ctx context.Context, t *task) error {
	// Another ingest of the same bytes may have finished while this one queued.
	if known, err := w.finishIfKnown(ctx, t); known || err != nil {
		return err
	}
	var result *imaging.Result
	err := w.decodeObject(ctx, library.WorkKey(t.ID, t.File.SHA256), t.File, func(original []byte) (err error) {
		result, err = t.renderer.Render(ctx, original)
		return err
	})
	if err := w.doubtFile(ctx, t, result, err); err != nil {
		return w.workLost(ctx, t, err)
	}
	absence := lookForOriginal(ctx, w.bucket, t.File)
	if absence != nil && !isLost(absence) {
		return absence
	}
	blob := blobOf(t.File.SHA256, t.File.Size, result)
	blob.WasInBucket = absence == nil
	// This job holds one of few slots, so it does not wait for others to claim with.
	claim, err := w.shared.claim.Do(ctx, blob, 0)
	if err = cmp.Or(err, claim.Err); err != nil {
		return err
	}
	if err := w.putRenditions(ctx, t.File.SHA256, result); err != nil {
		return err
	}
	return w.ingests.Rendered(ctx, t.Ingest, w.queue)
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
