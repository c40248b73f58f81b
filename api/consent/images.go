package consent

import (
	"errors"
	"fmt"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

const linkLife = time.Hour

var (
	errNotApproved = web.NotConnected.Errorf("Request has not been approved.")
	errBadLink     = web.Forbidden.Errorf("This link is invalid or has expired.")
)

type imagesView struct {
	ConsumerID uuid.UUID         `json:"consumer_id"`
	Profile    consent.Profile   `json:"profile"`
	Quality    quality           `json:"quality"`
	Photos     []sharedPhotoView `json:"photos"`
	PhotoCount int               `json:"photo_count"`
}

type sharedPhotoView struct {
	ID           uuid.UUID       `json:"id"`
	SignedURL    string          `json:"signed_url"`
	FileName     string          `json:"file_name"`
	MIMEType     string          `json:"mime_type"`
	Angle        string          `json:"angle_category"`
	URLExpiresAt consent.Instant `json:"url_expires_at"`
}

func (h handlers) images(r *http.Request) (imagesView, error) {
	request, err := h.requestInPath(r)
	if err != nil {
		return imagesView{}, err
	}
	if request.Status != consent.RequestApproved { // an approval since that read would lack its consumer_id
		return imagesView{}, errNotApproved
	}
	face, err := h.grantedFace(r, request.ID)
	if err != nil {
		return imagesView{}, err
	}
	photos, err := h.consent.FacePhotos(r.Context(), face.ID)
	expires := time.Now().Add(linkLife).Truncate(time.Second)
	shared := web.Views(photos, func(photo consent.FacePhoto) sharedPhotoView {
		return sharedPhotoView{
			ID: photo.ID, FileName: likenessName(photo), MIMEType: imaging.Format(photo.Format).MIME(), Angle: photo.Angle,
			SignedURL:    h.signer.Link(LikenessPath(photo, request.ID), expires),
			URLExpiresAt: consent.Instant(expires),
		}
	})
	return imagesView{
		ConsumerID: request.ConsumerID, Profile: face.Profile, Quality: measure(photos), Photos: shared, PhotoCount: len(photos),
	}, err
}

// LikenessPath, once signed, serves a photo for as long as the request's permission stands.
func LikenessPath(photo consent.FacePhoto, request uuid.UUID) string {
	return fmt.Sprintf("/api/v1/photos/%s/for/%s", photo.ID, request)
}

func (h handlers) grantedFace(r *http.Request, request uuid.UUID) (consent.Face, error) {
	face, err := h.consent.GrantedFace(r.Context(), request)
	if errors.Is(err, db.ErrNotFound) {
		return consent.Face{}, errNotApproved
	}
	return face, err
}

// likenessName is the uploaded file's name, with an extension that fits the
// copy: a phone's HEIC is shared as a JPEG.
func likenessName(photo consent.FacePhoto) string {
	format, ext := imaging.Format(photo.Format), path.Ext(photo.FileName)
	if strings.EqualFold(ext, "."+format.Ext()) || strings.EqualFold(ext, "."+photo.Format) {
		return photo.FileName
	}
	return strings.TrimSuffix(photo.FileName, ext) + "." + format.Ext()
}

// serveLikeness asks about the permission on every download, so a link dies with it.
func (h handlers) serveLikeness(w http.ResponseWriter, r *http.Request) error {
	if !h.signer.Valid(r) {
		return errBadLink
	}
	if _, err := h.grantedFace(r, web.PathUUID(r, "request_id")); err != nil {
		return err
	}
	photo, err := h.consent.FacePhoto(r.Context(), web.PathUUID(r, "id"))
	if err != nil {
		return err
	}
	w.Header().Set("Content-Disposition", mime.FormatMediaType("inline", map[string]string{"filename": likenessName(photo)}))
	err = web.ServeObject(w, r, h.bucket, library.Likenesses.Key(photo.SHA256), imaging.Format(photo.Format), web.NoStore)
	return web.NoticeLoss(r.Context(), h.library, h.queue, photo.SHA256, err)
}

func thumbPath(photo consent.FacePhoto) string {
	return fmt.Sprintf("/api/v1/photos/%s/thumb", photo.ID)
}

// serveThumb shows a photo to its owner, the only one who is given this link.
func (h handlers) serveThumb(w http.ResponseWriter, r *http.Request) error {
	if !h.signer.Valid(r) {
		return errBadLink
	}
	photo, err := h.consent.FacePhoto(r.Context(), web.PathUUID(r, "id"))
	if err != nil {
		return err
	}
	err = web.ServeObject(w, r, h.bucket, library.Thumbs.Key(photo.SHA256), imaging.WEBP, web.NoStore)
	return web.NoticeLoss(r.Context(), h.library, h.queue, photo.SHA256, err)
}
