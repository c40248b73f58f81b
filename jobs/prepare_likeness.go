package jobs

import (
	"context"
	"errors"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

type prepareLikenessArgs struct{ stepArgs }

func (prepareLikenessArgs) Kind() string { return "prepare_likeness" }

// prepareLikeness makes the copy of a stored file that businesses get, measures
// it, and adds the photo to its face. It is safe to repeat: the key comes from the hash.
func (w *Worker) prepareLikeness(ctx context.Context, t *task) error {
	if err := w.consent.CheckLikenessIsFree(ctx, t.File.SHA256); err != nil {
		return err
	}
	var likeness *imaging.Likeness
	err := w.decodeOriginal(ctx, t.File, func(original []byte) (err error) {
		likeness, err = t.renderer.Likeness(ctx, original)
		return err
	})
	if err != nil {
		return w.workLost(ctx, t, err)
	}
	if err := w.putBytes(ctx, library.Likenesses.Key(t.File.SHA256), likeness.Bytes); err != nil {
		return err
	}
	err = w.consent.AddFacePhoto(ctx, t.Ingest, consent.Likeness{
		Format: string(likeness.Format), Width: likeness.Width, Height: likeness.Height,
		Sharpness: likeness.Sharpness, Exposure: likeness.Exposure,
	}, w.queue)
	if errors.Is(err, db.ErrNotFound) {
		return &fault{ingest.CodeCanceled, "the face was deleted before its photo was ready"}
	}
	if err == nil {
		t.log.Info("ingest done", "face_id", t.FaceID)
		outcomes.WithLabelValues("success").Inc()
	}
	return err
}
