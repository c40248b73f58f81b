package jobs

import (
	"context"
	"errors"
	"time"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/ingest"
)

const (
	secondDownloadWait = time.Second
	// mostDoubts ends a URL that is cut short in another place each time.
	mostDoubts = 4
)

// doubtFile judges how a file has decoded. One that seems cut short may have been
// so on its way, and only a second download tells. It returns nil for a file to
// keep, ErrMovedOn for one that will be fetched again, and otherwise its fault.
func (w *Worker) doubtFile(ctx context.Context, t *task, result *imaging.Result, decodeErr error) error {
	_, isRefused := errors.AsType[*fault](decodeErr)
	if bad, ok := errors.AsType[*imaging.Error](decodeErr); ok {
		isRefused = bad.Code == imaging.CodeCorruptImage || bad.Code == imaging.CodeNotAnImage
	}
	lacksRows := decodeErr == nil && result.RowsMissing && t.Kind == ingest.KindURL && t.Doubted != t.File.SHA256
	mayBeCut := isRefused && t.Unframed && t.Doubted == ""
	switch {
	case lacksRows && t.Doubted != "" && t.FailedTries >= mostDoubts:
		return &fault{Code: imaging.CodeCorruptImage, Message: "the file is cut short, and each download gave other bytes"}
	case !lacksRows && !mayBeCut:
		return decodeErr
	}
	if err := w.ingests.DoubtDownload(ctx, t.Ingest, secondDownloadWait); err != nil {
		return err
	}
	if t.State == ingest.Rendering {
		w.dropWork(ctx, t)
	}
	return ingest.ErrMovedOn
}
