package jobs

import (
	"cmp"
	"context"
	"errors"
	"runtime"
	"slices"
	"sync"
	"time"

	"golang.org/x/sync/errgroup"
	"golang.org/x/sync/semaphore"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

// For a small file, passing through work/ and two more jobs costs several times what
// rendering it does. So the job that fetched it does the work of render and promote too.

const (
	smallFile = 1 << 20

	// Renditions wait in memory for the bucket. A file's own size stands for theirs.
	unwrittenBytes = 32 << 20
	leastWeight    = 128 << 10
)

// smallFiles is what a worker's fetch jobs share to store their own files.
type smallFiles struct {
	// Urgent items have a line of their own, so that they wait behind no large batch.
	urgent, bulk line
	storing      sync.Map // for each hash in hand, a channel that is closed afterwards
}

type line struct{ unwritten, cores *semaphore.Weighted }

// newSmallFiles returns nil for a worker that is not to render or promote.
func newSmallFiles(queues []string) *smallFiles {
	if len(queues) > 0 && (!slices.Contains(queues, queueRender) || !slices.Contains(queues, queuePromote)) {
		return nil
	}
	newLine := func() line {
		return line{semaphore.NewWeighted(unwrittenBytes), semaphore.NewWeighted(int64(runtime.GOMAXPROCS(0)))}
	}
	return &smallFiles{urgent: newLine(), bulk: newLine()}
}

// storeAtOnce renders a small download, writes its three objects at their permanent
// keys and finishes it. Unless it is then settled, the file is to go through work/.
func (w *Worker) storeAtOnce(ctx context.Context, t *task, body *incoming) (settled bool, err error) {
	if w.small == nil || t.Kind != ingest.KindURL || t.File.Size > smallFile {
		return false, nil
	}
	ended := make(chan struct{})
	if twinEnded, busy := w.small.storing.LoadOrStore(t.File.SHA256, ended); busy {
		return w.finishAfterTwin(ctx, t, twinEnded.(chan struct{}))
	}
	defer close(ended)
	defer w.small.storing.Delete(t.File.SHA256)

	written, err := w.writeSmallFile(ctx, t, body)
	var outcome ingest.Outcome
	if err == nil {
		outcome, err = w.finish(ctx, t, written.Finishing)
	}
	if written.madeOriginal && outcome.PictureID == 0 {
		w.ownOriginal(ctx, t)
	}
	return !errors.Is(err, errHandOver) && !errors.Is(err, imaging.ErrLarge) && !errors.Is(err, ingest.ErrNotStored), err
}

// finishAfterTwin waits for another job that is storing the same bytes, since R2 refuses two writes of one key at once.
func (w *Worker) finishAfterTwin(ctx context.Context, t *task, twinEnded <-chan struct{}) (settled bool, err error) {
	select {
	case <-ctx.Done():
		return true, ctx.Err()
	case <-twinEnded:
	}
	_, err = w.finish(ctx, t, ingest.Finishing{})
	return !errors.Is(err, ingest.ErrNotStored), err
}

// errHandOver leaves a file to the jobs render and promote, which can be tried again with no second download.
var errHandOver = errors.New("the file is to go through work/")

type writtenFile struct {
	ingest.Finishing
	madeOriginal bool
}

func (w *Worker) writeSmallFile(ctx context.Context, t *task, body *incoming) (written writtenFile, err error) {
	line, weight := w.small.bulk, max(t.File.Size, leastWeight)
	if t.Urgent {
		line = w.small.urgent
	}
	if err := line.unwritten.Acquire(ctx, weight); err != nil {
		return written, err
	}
	defer line.unwritten.Release(weight)
	result, err := w.renderSmallFile(ctx, t, body, line.cores)
	if err := w.doubtFile(ctx, t, result, err); err != nil {
		return written, err
	}

	rendered, blob := time.Now(), blobOf(t.File.SHA256, t.File.Size, result)
	blob.WasInBucket = true // for all we know, since looking would cost a call
	claim, err := w.shared.claim.Do(ctx, blob, w.linger(t))
	if err = cmp.Or(err, claim.Err); err != nil || claim.Ready {
		return written, err
	}
	// A write that a cancel cut off might leave an original that nobody knows of.
	putCtx, cancel := context.WithCancel(context.WithoutCancel(ctx))
	defer cancel()
	defer context.AfterFunc(ctx, func() { time.AfterFunc(cleanupPatience, cancel) })()
	var puts errgroup.Group
	puts.Go(func() error { return w.putRenditions(putCtx, t.File.SHA256, result) })
	written.madeOriginal, err = objects.PutAndTell(putCtx, w.bucket, library.Originals.Key(t.File.SHA256), body.Reader(), body.Size())
	if err = errors.Join(err, puts.Wait()); err != nil {
		t.log.Warn("could not write a file at its permanent keys", "error", err)
		return written, errHandOver
	}
	written.Finishing = ingest.Finishing{Written: true, Writing: time.Since(rendered)}
	return written, nil
}

func (w *Worker) renderSmallFile(ctx context.Context, t *task, body *incoming, cores *semaphore.Weighted) (result *imaging.Result, err error) {
	if !cores.TryAcquire(1) {
		if w.lastRound.Load().SpareRenderers {
			return nil, errHandOver
		}
		if err := cores.Acquire(ctx, 1); err != nil {
			return nil, err
		}
	}
	defer cores.Release(1)
	original, err := body.Bytes()
	if err != nil {
		return nil, err
	}
	err = w.guardDecode(ctx, t.File, func() (err error) {
		result, err = t.renderer.Render(ctx, original)
		return err
	})
	return result, err
}

// ownOriginal lets the sweep have an original that this job wrote for nothing.
func (w *Worker) ownOriginal(ctx context.Context, t *task) {
	ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupPatience)
	defer cancel()
	if err := w.library.OwnOriginal(ctx, t.File.SHA256); err != nil {
		t.log.Warn("an original may be left for fsck", "sha256", t.File.SHA256, "error", err)
	}
}
