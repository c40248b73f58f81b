package pictures

import (
	"fmt"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage"
)

// The last part of a media link's path.
const (
	thumb    = "thumb"
	preview  = "preview"
	original = "original"
)

func (h *handlers) serveMedia(w http.ResponseWriter, r *http.Request) error {
	if !h.Signer.Valid(r) {
		return web.NotFound.Errorf("picture not found")
	}
	// The link is the permission; the picture is read to see that it still lives.
	picture, err := h.Store.Picture(r.Context(), storage.Actor{Admin: true}, web.PathID(r, "id"))
	if err != nil {
		return err
	}
	rendition := r.PathValue("rendition")
	folder, format := storage.Originals, imaging.Format(picture.Blob.Format)
	switch rendition {
	case thumb:
		folder, format = storage.Thumbs, imaging.WEBP
	case preview:
		folder, format = storage.Previews, imaging.Format(picture.Blob.PreviewFormat)
	}
	body, info, err := h.Bucket.Open(r.Context(), folder.Key(picture.Blob.SHA256))
	if err != nil {
		return fmt.Errorf("open %s: %w", rendition, err)
	}
	defer body.Close()

	header := w.Header()
	header.Set("Content-Type", format.MIME())
	header.Set("Content-Disposition", mime.FormatMediaType("inline", map[string]string{"filename": fileName(picture.Name, format)}))
	header.Set("Content-Security-Policy", "default-src 'none'; style-src 'unsafe-inline'; sandbox")
	// A repaired rendition may differ from the first, so its size is in the tag.
	header.Set("ETag", fmt.Sprintf(`"%s-%s-%d"`, picture.Blob.SHA256[:32], rendition, info.Size))
	header.Set("Cache-Control", "private, max-age=300") // short, since a picture can be trashed
	http.ServeContent(w, r, "", time.Time{}, body)
	return nil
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
