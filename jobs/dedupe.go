package jobs

import (
	"context"
	"errors"
	"fmt"
	"io"

	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/objects"
)

type dedupeArgs struct{ stepArgs }

func (dedupeArgs) Kind() string { return "dedupe" }

// dedupe hashes what a client uploaded and checks it against the claim. The
// client can still overwrite staging, so that is read once and never again.
func (w *Worker) dedupe(ctx context.Context, t *task) error {
	staged, info, err := w.bucket.Open(ctx, t.StagingKey)
	if errors.Is(err, objects.ErrNotFound) {
		return &fault{"incomplete_body", "nothing was uploaded for this stagingKey; PUT the file to putUrl first"}
	}
	if err != nil {
		return err
	}
	defer staged.Close()
	claim, isClaimed := t.File, t.Kind == ingest.KindUpload
	switch {
	case info.Size > w.cfg.Fetch.MaxBytes:
		return &fault{"too_large", fmt.Sprintf("the file is over the limit of %d bytes", w.cfg.Fetch.MaxBytes)}
	case isClaimed && info.Size != claim.Size:
		return &fault{ingest.CodeHashMismatch, fmt.Sprintf("size is %d, but the uploaded file has %d bytes", claim.Size, info.Size)}
	}

	body := newIncoming("")
	defer body.Close()
	if _, err := io.CopyN(body, staged, info.Size); err != nil {
		return fmt.Errorf("read upload: %w", err)
	}
	if isClaimed && body.sha256() != claim.SHA256 {
		return &fault{ingest.CodeHashMismatch, "sha256 does not match the uploaded file, whose SHA-256 is " + body.sha256()}
	}
	if err := body.verify(); err != nil {
		return err
	}
	t.File = ingest.File{SHA256: body.sha256(), Size: body.Size(), Name: claim.Name}
	var canPay bool
	if t.Stored, canPay, err = w.ingests.StoredOrAffordable(ctx, t.File.SHA256, t.KeyID, w.cfg.Price); err != nil {
		return err
	}
	if err := w.receive(ctx, t, body, canPay); err != nil {
		return err
	}
	w.drop(ctx, t, t.StagingKey)
	return nil
}
