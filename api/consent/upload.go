package consent

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"io/fs"
	"mime/multipart"
	"net/http"
	"strings"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/ingest"
)

const (
	mostPhotos   = 100 // of one face
	longestAngle = 64
	defaultAngle = "other"
)

func (h handlers) addPhoto(w http.ResponseWriter, r *http.Request) error {
	face, err := h.faceInPath(r)
	if err != nil {
		return err
	}
	caller := auth.From(r.Context())
	if err := caller.CanSpend(h.price); err != nil {
		return err
	}
	form, err := h.readPhotoForm(w, r)
	if err != nil {
		return err
	}
	defer discard(form)
	if len(form.File["file"]) != 1 {
		return web.Invalid.Errorf("file should be one file, as curl sends with -F file=@photo.jpg")
	}
	added, err := h.addPhotos(r.Context(), caller.Actor(), face, form)
	if err != nil {
		return err
	}
	return web.Reply(w, r, http.StatusOK, h.newPhotoView(added[0]))
}

// readPhotoForm keeps large files on disk, until the form is discarded.
func (h handlers) readPhotoForm(w http.ResponseWriter, r *http.Request) (*multipart.Form, error) {
	limit := h.maxBytes + web.MaxBody // room for the other fields
	if r.ContentLength > limit {
		return nil, h.errTooLarge()
	}
	r.Body = http.MaxBytesReader(w, r.Body, limit)
	parts, err := r.MultipartReader()
	if err != nil {
		return nil, web.Invalid.Errorf("the body should be multipart/form-data, with the photo in the field file")
	}
	form, err := parts.ReadForm(web.MaxBody)
	if _, over := errors.AsType[*http.MaxBytesError](err); over {
		return nil, h.errTooLarge()
	}
	if _, ours := errors.AsType[*fs.PathError](err); ours {
		return nil, fmt.Errorf("spool photo: %w", err)
	}
	if err != nil {
		return nil, web.Invalid.Errorf("the upload is malformed or was cut short")
	}
	return form, nil
}

// discard comes after the answer, so nobody is left to tell of a temporary file that stays.
func discard(form *multipart.Form) { _ = form.RemoveAll() }

func (h handlers) errTooLarge() error {
	return web.TooLarge.Errorf("the upload is over the limit of %d bytes", h.maxBytes)
}

// addPhotos sends a form's files through the pipeline together and waits for
// them. A bad one costs the others nothing, and the error names it.
func (h handlers) addPhotos(ctx context.Context, actor accounts.Actor, face consent.Face, form *multipart.Form) ([]consent.FacePhoto, error) {
	files := form.File["file"]
	sent := strings.Join(form.Value["angle_category"], " ")
	if err := web.CheckText("angle_category", sent, longestAngle); err != nil {
		return nil, err
	}
	angle := cmp.Or(strings.ToLower(strings.TrimSpace(sent)), defaultAngle)
	if len(files) > 0 && face.PhotoCount+len(files) > mostPhotos {
		return nil, web.Invalid.Errorf("a face may have %d photos; remove some first", mostPhotos)
	}

	ingests := make([]int64, len(files))
	for i, file := range files {
		key, err := h.stage(ctx, actor, file)
		if err != nil {
			return nil, err
		}
		ingests[i], err = h.ingests.StartUpload(ctx, actor, ingest.Upload{
			Kind: ingest.KindFace, StagingKey: key, FaceID: face.ID, Angle: angle, File: ingest.File{Name: photoName(file)},
		}, h.queue)
		if err != nil {
			return nil, err
		}
	}

	var (
		photos   []consent.FacePhoto
		firstBad error
	)
	for i, id := range ingests {
		photo, err := h.awaitPhoto(ctx, id)
		switch {
		case err == nil:
			photos = append(photos, photo)
		case web.Classify(err).Kind == web.Invalid:
			firstBad = cmp.Or[error](firstBad, web.Invalid.Errorf("the file “%s” was not added: %s", photoName(files[i]), err))
		default:
			return nil, err
		}
	}
	return photos, firstBad
}

func photoName(file *multipart.FileHeader) string {
	return cmp.Or(fetch.CleanName(file.Filename), "photo")
}

func (h handlers) stage(ctx context.Context, actor accounts.Actor, file *multipart.FileHeader) (key string, err error) {
	if file.Size > h.maxBytes {
		return "", h.errTooLarge()
	}
	content, err := file.Open()
	if err != nil {
		return "", fmt.Errorf("open spooled photo: %w", err)
	}
	defer content.Close()
	if key, err = h.ingests.ReserveStaging(ctx, actor, ingest.Reservation{Ext: "photo", Size: file.Size, UsualQuota: h.userQuota}); err != nil {
		return "", err
	}
	if err := h.bucket.Put(ctx, key, content, file.Size); err != nil {
		return "", fmt.Errorf("stage photo: %w", err)
	}
	return key, nil
}

func (h handlers) awaitPhoto(ctx context.Context, ingestID int64) (consent.FacePhoto, error) {
	upload, err := web.AwaitUpload(ctx, h.ingests, h.progress, ingestID)
	if err != nil {
		return consent.FacePhoto{}, err
	}
	return h.consent.IngestedPhoto(ctx, upload)
}
