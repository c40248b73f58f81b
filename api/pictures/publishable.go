package pictures

import (
	"cmp"
	"net/http"
	"time"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
)

// Anyone can read a publishable key from its page. So nothing that it is told
// depends on what is already stored.

// receiptLifetime is long enough for a page to show what it uploaded.
const receiptLifetime = 10 * time.Minute

// receipt is all that a publishable key learns of its picture.
type receipt struct {
	ID  web.ID `json:"id"`
	URL string `json:"url"` // the preview
}

// orPublishable has a publishable key answered by a handler of its own.
func orPublishable(usual, publishable web.Handler) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		if auth.From(r.Context()).Publishable() {
			return publishable(w, r)
		}
		return usual(w, r)
	}
}

// checkPublishable always asks for the bytes, through the front, so that the bucket needs no CORS rule for the page.
func (h *handlers) checkPublishable(r *http.Request) (checkResult, error) {
	ctx, caller := r.Context(), auth.From(r.Context())
	request, err := h.readCheck(r)
	if err != nil {
		return checkResult{}, err
	}
	if err := h.ingests.CheckUpload(ctx, caller.Actor(), cmp.Or(int64(request.SpaceID), caller.Key.SpaceIDs[0])); err != nil {
		return checkResult{}, err
	}
	key, err := h.reserve(ctx, caller, request.Ext, request.Size)
	result := h.newCheckResult()
	result.destination = destination{&key, new(h.frontPutURL(key, request.Size))}
	return result, err
}

func (h *handlers) finalizePublishable(r *http.Request) (receipt, error) {
	ctx, caller := r.Context(), auth.From(r.Context())
	request, details, err := readFinalize(r)
	switch {
	case err != nil:
		return receipt{}, err
	case request.StagingKey == "":
		return receipt{}, caller.Refuse(web.Forbidden.Errorf("a publishable key cannot copy a picture: call check, upload the file, and send its stagingKey"))
	case caller.Key.Frozen:
		return receipt{}, caller.Refuse(db.ErrBudget)
	}
	request.SpaceID = cmp.Or(request.SpaceID, web.ID(caller.Key.SpaceIDs[0]))
	picture, err := h.finalizeStaged(ctx, caller, request, details)
	if err != nil {
		return receipt{}, err
	}
	return receipt{web.ID(picture.ID), expiringLink(h.signer, picture, preview, time.Now().Add(receiptLifetime))}, nil
}
