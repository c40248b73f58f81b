package jobs

import (
	"context"
	"time"

	"github.com/picdock/picdock/storage/group"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

// The gaps between shared calls. A longer one makes fewer transactions, and each item slower.
const (
	slotGap  = 4 * time.Millisecond // while a download holds a slot at its host
	storeGap = 50 * time.Millisecond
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
		load:   group.New(slotGap, w.ingests.IngestsByID),
		report: group.New(slotGap, w.ingests.Report),
		record: group.New(slotGap, func(ctx context.Context, downloads []ingest.Download) ([]ingest.Receipt, error) {
			return w.ingests.RecordDownloads(ctx, downloads, w.cfg.Price)
		}),
		claim: group.New(storeGap, w.library.ClaimBlobs),
		finish: group.New(storeGap, func(ctx context.Context, all []ingest.Finishing) ([]ingest.Finished, error) {
			return w.ingests.FinishAll(ctx, all, w.cfg.Price, w.queue)
		}),
	}
}
