package pictures

import (
	"cmp"
	"context"
	"errors"
	"fmt"
	"mime"
	"net/http"
	"path"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

const (
	// shortMaxAge is short, since a picture can be trashed and a member can leave a space.
	shortMaxAge = 5 * time.Minute
	// variantTries allows for a variant that others push out of a full cache before it is read.
	variantTries   = 3
	recordPatience = 2 * time.Second
)

// serveMedia answers a link with a stored rendition, or with the variant that its parameters ask for.
func (h *handlers) serveMedia(w http.ResponseWriter, r *http.Request) error {
	w.Header().Set("Cache-Control", web.NoStore) // of a failure: a CDN would keep the 404 of a picture that is then restored
	picture, err := h.linkedPicture(r)
	if err != nil {
		return err
	}
	blob := picture.Blob
	rendition, _, _ := strings.Cut(r.PathValue("rendition"), ".")
	if parameters := readImgix(r.URL.Query()); rendition != thumb && parameters.asksForVariant() {
		if parameters.autoFormat {
			w.Header().Add("Vary", "Accept")
		}
		order := jobs.VariantOrder{SHA256: blob.SHA256, Revision: blob.Revision}
		order.Variant, order.FromPreview = parameters.variant(blob, rendition == preview, strings.Join(r.Header.Values("Accept"), ","))
		if !order.FromPreview || order.Variant != previewOf(blob) {
			return h.serveVariant(w, r, picture, order)
		}
		rendition = preview
	}
	if rendition == unlocated {
		if mayHoldLocation(blob) {
			return h.serveVariant(w, r, picture, jobs.VariantOrder{SHA256: blob.SHA256})
		}
		rendition = original
	}
	folder, format := fileOf(blob, rendition)
	if folder == library.Originals && blob.State == library.BlobDamaged {
		return web.Damaged() // altered bytes must not reach a cache
	}
	if folder != library.Originals {
		rendition = library.Revised(rendition, blob.Revision)
	}
	err = h.mediaObject(picture, folder.Key(blob.SHA256), rendition, format).Serve(w, r, h.bucket)
	return web.NoticeLoss(r.Context(), h.library, h.queue, blob.SHA256, err)
}

// previewOf is the variant that a blob's preview is already.
func previewOf(blob library.Blob) imaging.Variant {
	v := imaging.Variant{Format: imaging.Format(blob.PreviewFormat)}
	v.Width, v.Height = imaging.PreviewSize(blob.Width, blob.Height)
	v.Quality = imaging.DefaultQuality(v.Format)
	return v
}

// mayHoldLocation is also true of a file that has not been read for its metadata yet.
func mayHoldLocation(blob library.Blob) bool { return blob.HasLocation || blob.ThumbHash == "" }

func (h *handlers) serveVariant(w http.ResponseWriter, r *http.Request, picture library.Picture, order jobs.VariantOrder) error {
	object := h.mediaObject(picture, order.Key(), order.Name(), cmp.Or(order.Variant.Format, imaging.Format(picture.Blob.Format)))
	err := object.Serve(w, r, h.bucket)
	if err == nil && h.uses.worthRecording(object.Key) {
		_ = http.NewResponseController(w).Flush() // the client need not wait for this, and may hang up
		ctx, cancel := context.WithTimeout(context.WithoutCancel(r.Context()), recordPatience)
		defer cancel()
		return h.library.UseVariant(ctx, object.Key)
	}
	for try := 0; try < variantTries && errors.Is(err, objects.ErrNotFound); try++ {
		if err = h.awaitVariant(r.Context(), picture.Blob.ID, order); err == nil {
			err = object.Serve(w, r, h.bucket)
		}
	}
	switch {
	case !errors.Is(err, errNoVariant) && !errors.Is(err, objects.ErrNotFound):
		return err
	case order.Variant == imaging.Variant{}:
		return web.Unavailable.Errorf("no worker could make a copy of this file without its location")
	}
	// A page looks better with the preview than with a hole. No cache may take it for the variant.
	folder, format := fileOf(picture.Blob, preview)
	standIn := h.mediaObject(picture, folder.Key(picture.Blob.SHA256), preview, format)
	standIn.ETag, standIn.CacheControl = "", web.NoStore
	w.Header().Add("X-Picdock-Warning", "no worker could make this variant in time, so this is the preview")
	return web.NoticeLoss(r.Context(), h.library, h.queue, picture.Blob.SHA256, standIn.Serve(w, r, h.bucket))
}

// mediaObject is one of a picture's files, which name tells from its others.
func (h *handlers) mediaObject(picture library.Picture, key, name string, format imaging.Format) web.Object {
	object := web.Object{
		Key: key, Format: format, FileName: fileName(picture.Name, format),
		ETag:         fmt.Sprintf(`"%.32s-%s"`, picture.Blob.SHA256, name),
		CacheControl: fmt.Sprintf("public, max-age=%d", cmp.Or(h.mediaMaxAge, shortMaxAge)/time.Second),
	}
	if picture.SpaceID != 0 {
		object.CacheControl = fmt.Sprintf("private, max-age=%d", shortMaxAge/time.Second)
	}
	return object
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
