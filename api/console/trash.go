package console

import (
	"net/http"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/library"
)

type trashPage struct {
	selection
	Pictures list[pictureView]
	Admin    bool
}

func (c *Console) trash(v visit) (trashPage, error) {
	sel, err := readSelection(v)
	if err != nil {
		return trashPage{}, err
	}
	sel.Trashed = true
	trashed, err := c.findPictures(v, sel)
	return trashPage{selection: sel, Pictures: trashed, Admin: v.actor().Admin}, err
}

// serveTrashedThumb shows a picture to those who may restore it, though its links are dead.
func (c *Console) serveTrashedThumb(w http.ResponseWriter, r *http.Request) error {
	picture, err := c.library.ManagedPicture(r.Context(), auth.From(r.Context()).Actor(), web.PathID(r, "id"))
	if err != nil {
		return err
	}
	return web.ServeObject(w, r, c.bucket, library.Thumbs.Key(picture.Blob.SHA256), imaging.WEBP, web.NoStore)
}
