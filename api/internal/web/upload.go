package web

import (
	"context"
	"errors"
	"io"
	"time"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/spool"
)

// uploadPatience stays under the 30 s after which many proxies give up.
const uploadPatience = 25 * time.Second

// AwaitUpload waits for an upload to be done. If it fails or takes too long, the
// error is what its caller is told.
func AwaitUpload(ctx context.Context, ingests *ingest.Store, progress *db.Listener, id int64) (ingest.Ingest, error) {
	upload, err := ingests.AwaitIngest(ctx, progress, id, uploadPatience)
	switch {
	case err != nil || upload.State == ingest.Done:
		return upload, err
	case !upload.Ended():
		return upload, Unavailable.Errorf("the file is still waiting for a worker")
	case upload.Failure.Code == ingest.CodeBudgetExhausted:
		return upload, db.ErrBudget
	case upload.Failure.Code == ingest.CodeInternal:
		return upload, Internal.Errorf("%s", upload.Failure.Message)
	default:
		return upload, Invalid.Errorf("%s (%s)", upload.Failure.Message, upload.Failure.Code)
	}
}

// Spool reads up to most bytes of a request's body, since a bucket must know a size beforehand.
func Spool(body io.Reader, most int64) (*spool.File, error) {
	file := new(spool.File)
	_, err := io.Copy(file, io.LimitReader(body, most))
	if err == nil {
		return file, nil
	}
	file.Close()
	if errors.Is(err, spool.ErrTemporaryFile) {
		return nil, err
	}
	return nil, Invalid.Errorf("the body could not be read to its end")
}
