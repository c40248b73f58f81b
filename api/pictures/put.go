package pictures

import (
	"io"
	"net/http"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/library"
)

// mostUnused bounds a rendition that a client made itself.
const mostUnused = 16 << 20

var errPutLink = web.Forbidden.Errorf("this putUrl is not valid or has expired; call check again")

// putStaged stands in for a presigned PUT where the bucket is a folder on disk, and for publishable keys.
func (h *handlers) putStaged(w http.ResponseWriter, r *http.Request) error {
	if !h.signer.Valid(r) {
		return errPutLink
	}
	size := web.PathID(r, "size")
	wrongSize := web.Invalid.Errorf("the body should be the %d bytes that check was told of", size)
	if r.ContentLength >= 0 && r.ContentLength != size {
		return wrongSize
	}
	body, err := web.Spool(r.Body, size+1)
	if err != nil {
		return err
	}
	defer body.Close()
	if body.Size() != size {
		return wrongSize
	}
	if err := h.bucket.Put(r.Context(), library.StagingPrefix+r.PathValue("name"), body.Reader(), size); err != nil {
		return err
	}
	w.WriteHeader(http.StatusOK)
	return nil
}

// putUnused takes a client's own thumbnail or preview, and keeps nothing of it.
func (h *handlers) putUnused(w http.ResponseWriter, r *http.Request) error {
	if !h.signer.Valid(r) {
		return errPutLink
	}
	size := r.ContentLength
	if size <= mostUnused {
		size, _ = io.CopyN(io.Discard, r.Body, mostUnused+1) // a body cut short is discarded too
	}
	if size > mostUnused {
		return web.TooLarge.Errorf("the body is over the limit of %d MiB", mostUnused>>20)
	}
	w.WriteHeader(http.StatusOK)
	return nil
}
