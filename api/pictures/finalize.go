package pictures

import (
	"cmp"
	"context"
	"errors"
	"net/http"
	"path"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

const (
	longestStagingKey = 255
)

type finalizeRequest struct {
	SHA256     string `json:"sha256"`
	StagingKey string `json:"stagingKey"`
	Size       int64  `json:"size"`
	PictureID  web.ID `json:"pictureId"`
	SpaceID    web.ID `json:"spaceId"`
	Name       string `json:"name"`
	detailFields

	// Clients that make their own renditions send these.
	Format, Ext, ContentType, ThumbKey, PreviewKey, EmbeddingKey web.Ignored
}

// finalize makes a picture of an upload, of a file that the caller can already
// see, or of another picture.
func (h *handlers) finalize(r *http.Request) (View, error) {
	request, details, err := readFinalize(r)
	if err != nil {
		return View{}, err
	}
	finalize := h.finalizeKnown
	if request.StagingKey != "" {
		finalize = h.finalizeStaged
	}
	picture, err := finalize(r.Context(), auth.From(r.Context()), request, details)
	return h.view(r)(picture), err
}

func readFinalize(r *http.Request) (request finalizeRequest, details library.Details, err error) {
	if request, err = web.Decode[finalizeRequest](r); err != nil {
		return request, details, err
	}
	if details, err = request.details(request.Name); err != nil {
		return request, details, err
	}
	if request.SHA256 != "" || request.PictureID == 0 || request.StagingKey != "" {
		request.SHA256, err = readHash(request.SHA256)
	}
	return request, details, err
}

func (h *handlers) finalizeKnown(ctx context.Context, caller auth.Caller, request finalizeRequest, details library.Details) (source library.Picture, err error) {
	if err := caller.CanSpend(h.price); err != nil {
		return source, err
	}
	if request.PictureID != 0 {
		source, err = h.library.Picture(ctx, caller.Actor(), int64(request.PictureID))
	} else if source, err = h.library.PictureOfFile(ctx, caller.Actor(), request.SHA256); errors.Is(err, db.ErrNotFound) {
		err = web.Invalid.Errorf("stagingKey is required, since you can see no picture with this sha256: call check, and upload the file")
	}
	if err != nil {
		return source, err
	}
	if err := request.matches(source.Blob.SHA256, source.Blob.Size); err != nil {
		return source, err
	}

	details.Name = cmp.Or(details.Name, source.Name)
	if request.PictureID == 0 {
		source.SourceURL = "" // it came from the caller's own file
	} else {
		details.Introduction = cmp.Or(details.Introduction, source.Introduction)
		details.Category = cmp.Or(details.Category, source.Category)
		if details.Tags == nil {
			details.Tags = source.Tags
		}
	}
	return h.ingests.CloneWithinQuota(ctx, caller.Actor(), source, int64(request.SpaceID), details, h.userQuota)
}

func (h *handlers) finalizeStaged(ctx context.Context, caller auth.Caller, request finalizeRequest, details library.Details) (none library.Picture, err error) {
	if err := cmp.Or(h.checkSize(request.Size), web.CheckText("stagingKey", request.StagingKey, longestStagingKey)); err != nil {
		return none, err
	}
	// A repeat starts no work, so it is answered even if the first spent the key.
	id, err := h.ingests.UploadOf(ctx, caller.Actor(), request.StagingKey)
	if err == nil && id == 0 {
		if !caller.Publishable() { // which paid when it checked
			if err := caller.CanSpend(h.price); err != nil {
				return none, err
			}
		}
		id, err = h.ingests.StartUpload(ctx, caller.Actor(), ingest.Upload{
			Kind: ingest.KindUpload, StagingKey: request.StagingKey, SpaceID: int64(request.SpaceID), Details: details,
			File:    ingest.File{SHA256: request.SHA256, Size: request.Size, Name: path.Base(request.StagingKey)},
			Prepaid: caller.Publishable(),
		}, h.queue)
	}
	if err != nil {
		return none, err
	}
	upload, err := web.AwaitUpload(ctx, h.ingests, h.progress, id)
	if err != nil {
		return none, err
	}
	if err := request.matches(upload.File.SHA256, upload.File.Size); err != nil {
		return none, err
	}
	return h.library.Picture(ctx, caller.Actor(), upload.PictureID)
}

func (r finalizeRequest) matches(sha256 string, size int64) error {
	switch {
	case r.SHA256 != "" && r.SHA256 != sha256:
		return web.Invalid.Errorf("sha256 does not match the file")
	case r.Size != 0 && r.Size != size:
		return web.Invalid.Errorf("size is %d, but the file has %d bytes", r.Size, size)
	}
	return nil
}
