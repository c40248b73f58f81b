package jobs

import (
	"context"
	"time"

	"github.com/picdock/picdock/jobs/internal/group"
	"github.com/picdock/picdock/storage/ingest"
)

// slotGap is for the calls that a download makes while it holds a slot at its host.
const slotGap = 4 * time.Millisecond

// sharedCalls are the calls to the database that every item makes. The jobs of one worker make them together.
type sharedCalls struct {
	report *group.Group[ingest.HostReport, ingest.HostVerdict]
	record *group.Group[ingest.Download, ingest.Receipt]
}

func (w *Worker) shareCalls() sharedCalls {
	return sharedCalls{
		report: group.New(slotGap, w.ingests.Report),
		record: group.New(slotGap, func(ctx context.Context, downloads []ingest.Download) ([]ingest.Receipt, error) {
			return w.ingests.RecordDownloads(ctx, downloads, w.cfg.Price)
		}),
	}
}
