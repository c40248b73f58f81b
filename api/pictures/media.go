package pictures

import (
	"mime"
	"net/http"
	"path"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
)

// The last part of a media link's path.
const (
	thumb    = "thumb"
	preview  = "preview"
	original = "original"
)

// mediaCaching is short, since a picture can be trashed.
const mediaCaching = "private, max-age=300"

func (h *handlers) serveMedia(w http.ResponseWriter, r *http.Request) error {
	if !h.signer.Valid(r) {
		return web.NotFound.Errorf("picture not found")
	}
	// The link is the permission; the picture is read to see that it still lives.
	picture, err := h.library.Picture(r.Context(), accounts.Actor{Admin: true}, web.PathID(r, "id"))
	if err != nil {
		return err
	}
	folder, format := library.Originals, imaging.Format(picture.Blob.Format)
	switch r.PathValue("rendition") {
	case thumb:
		folder, format = library.Thumbs, imaging.WEBP
	case preview:
		folder, format = library.Previews, imaging.Format(picture.Blob.PreviewFormat)
	}
	w.Header().Set("Content-Disposition", mime.FormatMediaType("inline", map[string]string{"filename": fileName(picture.Name, format)}))
	return web.ServeObject(w, r, h.bucket, folder.Key(picture.Blob.SHA256), format, mediaCaching)
}

// fileName is what a browser saves a picture as.
func fileName(name string, format imaging.Format) string {
	if strings.HasPrefix(mime.TypeByExtension(path.Ext(name)), "image/") {
		name = strings.TrimSuffix(name, path.Ext(name))
	}
	name = strings.Map(func(r rune) rune {
		if r < ' ' || strings.ContainsRune(`/\"`, r) {
			return '_'
		}
		return r
	}, name)
	return name + "." + format.Ext()
}
