package pictures

import (
	"mime"
	"net/http"
	"path"
	"strconv"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
)

// The last part of a media link's path, before the extension. The first release's links have none.
const (
	thumb    = "thumb"
	preview  = "preview"
	original = "original"
)

// mediaCaching is short, since a picture can be trashed.
const mediaCaching = "private, max-age=300"

func (h *handlers) serveMedia(w http.ResponseWriter, r *http.Request) error {
	picture, err := h.linkedPicture(r)
	if err != nil {
		return err
	}
	rendition, _, _ := strings.Cut(r.PathValue("rendition"), ".")
	folder, format := fileOf(picture.Blob, rendition)
	w.Header().Set("Content-Disposition", mime.FormatMediaType("inline", map[string]string{"filename": fileName(picture.Name, format)}))
	return web.ServeObject(w, r, h.bucket, folder.Key(picture.Blob.SHA256), format, mediaCaching)
}

// linkedPicture returns the live picture that a link was made for. The link is the permission.
func (h *handlers) linkedPicture(r *http.Request) (library.Picture, error) {
	notFound := web.NotFound.Errorf("picture not found")
	if !h.signer.Valid(r) {
		return library.Picture{}, notFound
	}
	picture, err := h.library.Picture(r.Context(), accounts.Actor{Admin: true}, web.PathID(r, "id"))
	if err != nil {
		return library.Picture{}, err
	}
	sealed, isItsOwn := h.signer.Sealed(r, linkSubject(picture))
	if !sealed {
		if isItsOwn, err = h.library.HasPlainLinks(r.Context(), picture.ID); err != nil {
			return library.Picture{}, err
		}
	}
	// A gallery's link lasts for ever, so it must not follow its picture into a space.
	if !isItsOwn || picture.SpaceID != 0 && h.signer.Lasting(r) {
		return library.Picture{}, notFound
	}
	return picture, nil
}

// linkSubject tells a picture from another with its id: a restored database gives ids out again.
func linkSubject(p library.Picture) string {
	return p.Blob.SHA256 + " " + strconv.FormatInt(p.CreatedAt.UnixMicro(), 10)
}

// fileOf says where a blob's rendition lies, and in what format.
func fileOf(blob library.Blob, rendition string) (library.Folder, imaging.Format) {
	switch rendition {
	case thumb:
		return library.Thumbs, imaging.WEBP
	case preview:
		return library.Previews, imaging.Format(blob.PreviewFormat)
	default:
		return library.Originals, imaging.Format(blob.Format)
	}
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
