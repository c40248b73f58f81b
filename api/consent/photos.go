package consent

import (
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/consent"
)

// photoView is a photo as its owner sees it.
type photoView struct {
	ID           uuid.UUID       `json:"id"`
	FileName     string          `json:"file_name"`
	MIMEType     string          `json:"mime_type"`
	Angle        string          `json:"angle_category"`
	Width        int             `json:"width"`
	Height       int             `json:"height"`
	Sharpness    float64         `json:"sharpness"`
	Exposure     float64         `json:"exposure"`
	ThumbnailURL string          `json:"thumbnail_url"`
	CreatedAt    consent.Instant `json:"created_at"`
}

func (h handlers) newPhotoView(photo consent.FacePhoto) photoView {
	return photoView{
		ID: photo.ID, FileName: likenessName(photo), MIMEType: imaging.Format(photo.Format).MIME(), Angle: photo.Angle,
		Width: photo.Width, Height: photo.Height, Sharpness: photo.Sharpness, Exposure: photo.Exposure,
		ThumbnailURL: h.signer.Link(thumbPath(photo), time.Now().Add(linkLife)), CreatedAt: consent.Instant(photo.CreatedAt),
	}
}

// deletePhoto answers with what is left of the face.
func (h handlers) deletePhoto(r *http.Request) (wholeFaceView, error) {
	face, err := h.faceInPath(r)
	if err != nil {
		return wholeFaceView{}, err
	}
	if err := h.consent.DeleteFacePhoto(r.Context(), face.ID, web.PathUUID(r, "id")); err != nil {
		return wholeFaceView{}, err
	}
	return h.wholeFace(r.Context(), face)
}
