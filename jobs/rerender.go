package jobs

import (
	"context"
	"errors"
	"fmt"

	"github.com/riverqueue/river"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

const (
	rerenderChunk = 1000
	// rerenderPriority is River's lowest, so that a large new file goes first.
	rerenderPriority = 4
)

type rerenderArgs struct {
	SHA256 string `json:"sha256"`
}

func (rerenderArgs) Kind() string { return "rerender" }

// A file of any size may be among them, so they stay out of the queue render.
func (rerenderArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: LargeQueue, Priority: rerenderPriority, UniqueOpts: oneAtATime}
}

// QueueRerenders gives a job to each file that an older release rendered, unless it has one, and
// returns how many such files there are.
func (w *Worker) QueueRerenders(ctx context.Context) (files int, err error) {
	for after := ""; ; {
		hashes, err := w.library.HashesRenderedBefore(ctx, imaging.Version, after, rerenderChunk)
		if err != nil || len(hashes) == 0 {
			return files, err
		}
		jobs := make([]river.InsertManyParams, len(hashes))
		for i, hash := range hashes {
			jobs[i].Args = rerenderArgs{hash}
		}
		if _, err := w.queue.river.InsertMany(ctx, jobs); err != nil {
			return files, fmt.Errorf("enqueue rerenders: %w", err)
		}
		files, after = files+len(hashes), hashes[len(hashes)-1]
	}
}

// rerender replaces a file's renditions if an older release got them wrong. A file that cannot be
// read keeps those that it has, and counts among the older ones still.
func (w *Worker) rerender(ctx context.Context, job *river.Job[rerenderArgs]) error {
	blob, err := w.library.Blob(ctx, job.Args.SHA256)
	if err != nil || blob.State != library.BlobReady || blob.RenderVersion >= imaging.Version {
		return err
	}
	fresh, err := w.renderIfWrong(ctx, blob)
	_, refused := errors.AsType[*imaging.Error](err)
	_, crashes := errors.AsType[*fault](err)
	switch {
	case refused || crashes || isLost(err):
		w.log.Warn("this file keeps its old renditions", "sha256", blob.SHA256, "reason", err)
		return river.JobCancel(err)
	case err != nil:
		return err
	case fresh == nil:
		return w.library.KeepRenditions(ctx, blob.ID, imaging.Version)
	}
	return w.replaceRenditions(ctx, blob, fresh)
}

// renditions are all that a stored blob has.
type renditions struct {
	*imaging.Result
	likeness []byte // only of a face's photo
}

// renderIfWrong gives nil if the renditions that the blob has are right.
func (w *Worker) renderIfWrong(ctx context.Context, blob library.Blob) (fresh *renditions, err error) {
	err = w.behindIngests(ctx, w.spare.slow, func() error {
		release, err := w.holdLargeFile(ctx, fileOf(blob))
		if err != nil {
			return err
		}
		defer release()
		return w.decodeOriginal(ctx, fileOf(blob), func(original []byte) error {
			wrong, err := w.renderer.WasMisrendered(original)
			if wrong {
				fresh, err = w.renderAgain(ctx, blob, original)
			}
			return err
		})
	})
	return fresh, err
}

func (w *Worker) renderAgain(ctx context.Context, blob library.Blob, original []byte) (*renditions, error) {
	result, err := w.renderer.Render(ctx, original)
	if err != nil || !blob.IsLikeness {
		return &renditions{Result: result}, err
	}
	likeness, err := w.renderer.Likeness(ctx, original)
	if err != nil {
		return nil, err
	}
	return &renditions{result, likeness.Bytes}, nil
}

// replaceRenditions writes over a stored blob's renditions, so that its links stay as they are.
// The row changes last: after a crash, the blob is still found among the older ones.
func (w *Worker) replaceRenditions(ctx context.Context, blob library.Blob, fresh *renditions) error {
	if fresh.likeness != nil {
		if err := w.putBytes(ctx, library.Likenesses.Key(blob.SHA256), fresh.likeness); err != nil {
			return err
		}
	}
	if err := w.putRenditions(ctx, blob.SHA256, fresh.Result); err != nil {
		return err
	}
	err := w.library.ReviseBlob(ctx, blobOf(blob.SHA256, blob.Size, fresh.Result))
	if errors.Is(err, db.ErrNotFound) {
		return w.library.CondemnOrphans(ctx, blob.SHA256) // so that the sweep removes what was just written
	}
	return err
}
