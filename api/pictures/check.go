package pictures

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"net/http"
	"regexp"
	"strings"
	"time"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

var plainExtension = regexp.MustCompile(`^[a-z0-9]{1,10}$`)

type checkRequest struct {
	SHA256  string `json:"sha256"`
	Size    int64  `json:"size"`
	Ext     string `json:"ext"`
	SpaceID web.ID `json:"spaceId"`

	ContentType web.Ignored `json:"contentType"`
}

type checkResult struct {
	Duplicate bool   `json:"duplicate"`
	BlobID    web.ID `json:"blobId"`
	// PictureID is set if the target already has a picture of the file.
	PictureID web.ID `json:"pictureId,omitempty"`
	destination
	Thumb   destination `json:"thumb"`
	Preview destination `json:"preview"`
}

type destination struct {
	StagingKey *string `json:"stagingKey"`
	PutURL     *string `json:"putUrl"`
}

// check says that a file is a duplicate only to someone who can already see a picture of it.
func (h *handlers) check(r *http.Request) (checkResult, error) {
	ctx, caller := r.Context(), auth.From(r.Context())
	request, err := h.readCheck(r)
	if err != nil {
		return checkResult{}, err
	}
	if err := h.ingests.CheckUpload(ctx, caller.Actor(), int64(request.SpaceID)); err != nil {
		return checkResult{}, err
	}
	if err := caller.CanSpend(h.price); err != nil {
		return checkResult{}, err
	}

	result := h.newCheckResult()
	known, err := h.library.PictureOfFile(ctx, caller.Actor(), request.SHA256)
	var whole bool
	if err == nil {
		whole, err = h.isWhole(ctx, known.Blob)
	}
	if whole {
		inTarget, err := h.library.PictureInTarget(ctx, request.SHA256, int64(request.SpaceID))
		result.Duplicate, result.BlobID, result.PictureID = true, web.ID(known.Blob.ID), web.ID(inTarget)
		return result, err
	}
	if err != nil && !errors.Is(err, db.ErrNotFound) {
		return result, err
	}

	key, err := h.reserve(ctx, caller, request.Ext, request.Size)
	if err != nil {
		return result, err
	}
	putURL, err := h.bucket.PresignPut(ctx, key, request.Size, ingest.PutLifetime)
	if errors.Is(err, errors.ErrUnsupported) {
		putURL, err = h.frontPutURL(key, request.Size), nil
	}
	result.destination = destination{&key, &putURL}
	return result, err
}

func (h *handlers) readCheck(r *http.Request) (checkRequest, error) {
	request, err := web.Decode[checkRequest](r)
	if err != nil {
		return request, err
	}
	var hashErr, extErr error
	request.SHA256, hashErr = readHash(request.SHA256)
	request.Ext, extErr = readExtension(request.Ext)
	return request, cmp.Or(hashErr, h.checkSize(request.Size), extErr)
}

// newCheckResult has places for the client's own renditions, which are not kept.
func (h *handlers) newCheckResult() checkResult {
	unused := new(h.signer.Link("/staging/unused", time.Now().Add(ingest.PutLifetime)))
	return checkResult{
		Thumb:   destination{new(library.NewStagingKey("webp")), unused},
		Preview: destination{new(library.NewStagingKey("jpg")), unused},
	}
}

// reserve returns a staging key for a file, if the caller has room for it.
func (h *handlers) reserve(ctx context.Context, caller auth.Caller, ext string, size int64) (string, error) {
	reservation := ingest.Reservation{Ext: ext, Size: size, UsualQuota: h.userQuota}
	if caller.Publishable() {
		reservation.Prepay = &h.price
	}
	key, err := h.ingests.ReserveStaging(ctx, caller.Actor(), reservation)
	if err != nil && web.Classify(err).Kind.Status < http.StatusInternalServerError {
		err = caller.Refuse(err)
	}
	return key, err
}

func (h *handlers) frontPutURL(key string, size int64) string {
	return h.signer.Link(fmt.Sprintf("/%s/%d", key, size), time.Now().Add(ingest.PutLifetime))
}

func readHash(text string) (string, error) {
	hash := strings.ToLower(text)
	if !library.IsSHA256(hash) {
		return "", web.Invalid.Errorf("sha256 should be 64 hexadecimal digits")
	}
	return hash, nil
}

// readExtension gives the end of a staging key. The format is told from the bytes.
func readExtension(text string) (string, error) {
	ext := cmp.Or(strings.ToLower(strings.TrimPrefix(text, ".")), "bin")
	if !plainExtension.MatchString(ext) {
		return "", web.Invalid.Errorf("ext should be up to 10 letters and digits, such as jpg")
	}
	return ext, nil
}

func (h *handlers) checkSize(size int64) error {
	switch {
	case size < 1:
		return web.Invalid.Errorf("size should be the file's length in bytes")
	case size > h.maxBytes:
		return web.Invalid.Errorf("size is over the limit of %d bytes", h.maxBytes)
	}
	return nil
}
