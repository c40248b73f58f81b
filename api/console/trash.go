package console

import (
	"fmt"
	"net/http"
	"time"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage"
)

type trashPage struct {
	Pictures list[pictureView]
	Admin    bool
}

func (c *Console) trash(v visit) (trashPage, error) {
	trashed, err := c.findPictures(v, storage.PictureFilter{Trashed: true})
	return trashPage{Pictures: trashed, Admin: v.actor().Admin}, err
}

// serveTrashedThumb shows a picture to those who may restore it, though its links are dead.
func (c *Console) serveTrashedThumb(w http.ResponseWriter, r *http.Request) error {
	picture, err := c.cfg.Store.ManagedPicture(r.Context(), auth.From(r.Context()).Actor(), web.PathID(r, "id"))
	if err != nil {
		return err
	}
	body, _, err := c.cfg.Bucket.Open(r.Context(), storage.Thumbs.Key(picture.Blob.SHA256))
	if err != nil {
		return fmt.Errorf("open thumb: %w", err)
	}
	defer body.Close()
	w.Header().Set("Content-Type", imaging.WEBP.MIME())
	w.Header().Set("Cache-Control", "no-store")
	http.ServeContent(w, r, "", time.Time{}, body)
	return nil
}
