package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/pairing"
)

// mendTurn is how long one job goes on taking files. They go one at a time, which spares their origins.
const mendTurn = time.Minute

var errNoSource = errors.New("the original is lost or damaged, and no source has it")

type mendArgs struct{}

func (mendArgs) Kind() string { return "mend" }

func (mendArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueMaintenance, Priority: bulkPriority, MaxAttempts: 3}
}

// Mend has damaged files looked into now, not within the minute.
func (q *Queue) Mend(ctx context.Context, tx pgx.Tx) error {
	if _, err := q.river.InsertTx(ctx, tx, mendArgs{}, nil); err != nil {
		return fmt.Errorf("enqueue mend: %w", err)
	}
	return nil
}

func (w *Worker) markDamaged(ctx context.Context, sha256 string, cause error) error {
	w.log.Error("a stored file is damaged", "sha256", sha256, "error", cause)
	return w.library.MarkDamaged(ctx, sha256, w.queue.Mend)
}

// mendDue tries to mend each damaged file whose turn has come.
func (w *Worker) mendDue(ctx context.Context, _ *river.Job[mendArgs]) error {
	// What a copy of the database misses, the owner may have deleted on purpose.
	if standing, err := w.bucket.Standing(ctx); err != nil || standing < pairing.Restarted {
		return err
	}
	if !w.mending.TryLock() {
		return nil // the job that has the lock takes them all
	}
	defer w.mending.Unlock()
	for started := time.Now(); time.Since(started) < mendTurn; {
		blob, err := w.library.NextToMend(ctx)
		if errors.Is(err, db.ErrNotFound) {
			return nil
		}
		if err != nil {
			return err
		}
		if err := w.mend(ctx, blob); err != nil {
			w.log.Error("could not mend a damaged file; sending it again will", "sha256", blob.SHA256, "error", err)
		} else {
			w.log.Info("mended a damaged file", "sha256", blob.SHA256)
		}
	}
	return river.JobSnooze(0)
}

// mend makes a blob whole: its original from a source if need be, and the rest from that.
func (w *Worker) mend(ctx context.Context, blob library.Blob) error {
	err := w.remakeRenditions(ctx, blob)
	if isLost(err) {
		if err = w.refetchOriginal(ctx, blob); err == nil {
			err = w.remakeRenditions(ctx, blob)
		}
	}
	if err != nil {
		return err
	}
	return w.library.MarkMended(ctx, blob.SHA256)
}

func (w *Worker) remakeRenditions(ctx context.Context, blob library.Blob) error {
	var fresh *renditions
	err := w.decodeObject(ctx, library.Originals.Key(blob.SHA256), fileOf(blob), func(original []byte) (err error) {
		fresh, err = w.renderAgain(ctx, blob, original)
		return err
	})
	if err != nil {
		return err
	}
	return w.replaceRenditions(ctx, blob, fresh)
}

func (w *Worker) refetchOriginal(ctx context.Context, blob library.Blob) error {
	urls, err := w.library.SourceURLs(ctx, blob.ID)
	if err != nil {
		return err
	}
	body := newIncoming("")
	defer body.Close()
	for _, url := range urls {
		source, err := fetch.ParseLink(url)
		if err == nil {
			err = body.Reset()
		}
		if err == nil {
			_, err = w.fetcher.Fetch(ctx, fetch.Request{URL: source}, body)
		}
		if _, isTheSources := errors.AsType[*fetch.Error](err); err != nil && !isTheSources {
			return err
		}
		if err == nil && body.sha256() == blob.SHA256 {
			return w.bucket.Put(ctx, library.Originals.Key(blob.SHA256), body.Reader(), body.Size())
		}
	}
	return errNoSource
}
