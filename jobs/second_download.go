package jobs

import (
	"context"
	"time"
)

// A file that seems cut short may have been so on its way, or at its origin. A second download tells which.

const secondDownloadWait = time.Second

// doubtIfUnframed returns a file's fault, unless only the end of the connection
// ended its download. Then the file is fetched once more.
func (w *Worker) doubtIfUnframed(ctx context.Context, t *task, unframed bool, fault error) error {
	if !unframed || t.Doubted != "" {
		return fault
	}
	return w.ingests.DoubtDownload(ctx, t.Ingest, secondDownloadWait)
}
