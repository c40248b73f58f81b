package jobs

import (
	"context"
	"time"

	"github.com/picdock/picdock/storage/group"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

// How long an item lingers for others to share a call with. Longer makes fewer transactions, and each item slower.
const (
	loadLinger = time.Millisecond // River starts jobs in bursts
	// These two are for a download that holds a slot at its host. It is in no hurry while the renderers have plenty to do.
	hungryLinger  = 4 * time.Millisecond
	stockedLinger = 25 * time.Millisecond
	storeLinger   = 60 * time.Millisecond
)

// sharedCalls are the calls to the database that every item makes. The jobs of one worker make them together.
type sharedCalls struct {
	load   *group.Group[int64, ingest.Ingest]
	report *group.Group[ingest.HostReport, ingest.HostVerdict]
	record *group.Group[ingest.Download, ingest.Receipt]
	claim  *group.Group[library.Blob, library.Claim]
	finish *group.Group[ingest.Finishing, ingest.Finished]
}

func (w *Worker) shareCalls() sharedCalls {
	return sharedCalls{
		load:   group.New(w.ingests.IngestsByID),
		report: group.New(w.ingests.Report),
		record: group.New(func(ctx context.Context, downloads []ingest.Download) ([]ingest.Receipt, error) {
			return w.ingests.RecordDownloads(ctx, downloads, w.cfg.Price)
		}),
		claim: group.New(w.library.ClaimBlobs),
		finish: group.New(func(ctx context.Context, all []ingest.Finishing) ([]ingest.Finished, error) {
			return w.ingests.FinishAll(ctx, all, w.cfg.Price, w.queue)
		}),
	}
}

// linger is how long a task waits for others at its next shared call.
func (w *Worker) linger(t *task) time.Duration {
	switch {
	case t.Urgent:
		return 0
	case t.State != ingest.Fetching || t.SlotHost == "":
		return storeLinger
	case w.lastRound.Load().Stocked:
		return stockedLinger
	default:
		return hungryLinger
	}
}
