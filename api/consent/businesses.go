package consent

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
)

const longestName = 255

type businessView struct {
	ID            uuid.UUID       `json:"id"`
	Name          string          `json:"name"`
	ClerkOrgID    *string         `json:"clerk_org_id"`
	WebhookSecret string          `json:"webhook_secret,omitempty"`
	CreatedAt     storage.Instant `json:"created_at"`
}

func newBusinessView(business storage.Business) businessView {
	return businessView{
		ID: business.ID, Name: business.Name, ClerkOrgID: orNull(business.ClerkOrgID), CreatedAt: storage.Instant(business.CreatedAt),
	}
}

func (h handlers) createBusiness(r *http.Request) (businessView, error) {
	body, err := web.Decode[struct {
		Name       string `json:"name"`
		ClerkOrgID string `json:"clerk_org_id"`
	}](r)
	if err != nil {
		return businessView{}, err
	}
	caller := auth.From(r.Context())
	name := strings.TrimSpace(body.Name)
	err = cmp.Or(web.CheckText("name", name, longestName), web.CheckText("clerk_org_id", body.ClerkOrgID, longestName))
	switch {
	case err != nil:
		return businessView{}, err
	case name == "":
		return businessView{}, web.Invalid.Errorf("name is required")
	case body.ClerkOrgID != "" && !caller.Actor().Admin:
		return businessView{}, caller.Refuse(web.Forbidden.Errorf("only an admin may set clerk_org_id"))
	case body.ClerkOrgID != "" && !strings.HasPrefix(body.ClerkOrgID, "org_"):
		return businessView{}, web.Invalid.Errorf("clerk_org_id should start with org_")
	}
	business, err := h.Store.CreateBusiness(r.Context(), caller.User.ID, name, body.ClerkOrgID)
	if err != nil {
		return businessView{}, err
	}
	view := newBusinessView(business)
	view.WebhookSecret, err = h.Store.WebhookSecret(r.Context(), business.ID)
	return view, err
}

// listBusinesses shows secrets to a session only, so that a key cannot learn to forge webhooks.
func (h handlers) listBusinesses(r *http.Request) ([]businessView, error) {
	caller := auth.From(r.Context())
	businesses, err := h.Store.Businesses(r.Context(), caller.User.ID)
	views := web.Views(businesses, newBusinessView)
	for i := 0; i < len(views) && err == nil && caller.Key == nil; i++ {
		views[i].WebhookSecret, err = h.Store.WebhookSecret(r.Context(), views[i].ID)
	}
	return views, err
}

func (h handlers) businessInPath(r *http.Request) (storage.Business, error) {
	return h.Store.Business(r.Context(), auth.From(r.Context()).User.ID, web.PathUUID(r, "id"))
}

func (h handlers) rotateSecret(r *http.Request) (businessView, error) {
	business, err := h.businessInPath(r)
	if err != nil {
		return businessView{}, err
	}
	view := newBusinessView(business)
	view.WebhookSecret, err = h.Store.RotateWebhookSecret(r.Context(), business.ID)
	return view, err
}

type keyView struct {
	ID         uuid.UUID        `json:"id"`
	Plaintext  string           `json:"key,omitempty"`
	Prefix     string           `json:"key_prefix"`
	Name       string           `json:"name"`
	CreatedAt  storage.Instant  `json:"created_at"`
	LastUsedAt *storage.Instant `json:"last_used_at"`
	RevokedAt  *storage.Instant `json:"revoked_at"`
}

func newKeyView(key storage.Key) keyView {
	return keyView{
		ID: key.UUID, Prefix: key.Prefix, Name: key.Name, CreatedAt: storage.Instant(key.CreatedAt),
		LastUsedAt: (*storage.Instant)(key.LastUsedAt), RevokedAt: (*storage.Instant)(key.RevokedAt),
	}
}

func (h handlers) createKey(r *http.Request) (keyView, error) {
	business, err := h.businessInPath(r)
	if err != nil {
		return keyView{}, err
	}
	body, err := web.Decode[struct {
		Name string `json:"name"`
	}](r)
	if err := cmp.Or(err, web.CheckText("name", body.Name, longestName)); err != nil {
		return keyView{}, err
	}
	key := storage.NewKey{Owner: business.ID, Kind: storage.BusinessKey}
	key.Name = cmp.Or(strings.TrimSpace(body.Name), "default")
	issued, err := h.Store.CreateKey(r.Context(), key, auth.From(r.Context()).Origin())
	view := newKeyView(issued.Key)
	view.Plaintext = issued.Plaintext
	return view, err
}

func (h handlers) listKeys(r *http.Request) ([]keyView, error) {
	business, err := h.businessInPath(r)
	if err != nil {
		return nil, err
	}
	keys, err := h.Store.Keys(r.Context(), business.ID)
	return web.Views(keys, newKeyView), err
}

func (h handlers) revokeKey(r *http.Request) (keyView, error) {
	business, err := h.businessInPath(r)
	if err != nil {
		return keyView{}, err
	}
	ref := storage.KeyRef{Owner: business.ID, UUID: web.PathUUID(r, "key_id")}
	key, err := h.Store.RevokeKey(r.Context(), ref, auth.From(r.Context()).Origin())
	return newKeyView(key), err
}
