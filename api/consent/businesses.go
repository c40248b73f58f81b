package consent

import (
	"cmp"
	"net/http"
	"strings"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
)

const longestName = 255

type businessView struct {
	ID            uuid.UUID       `json:"id"`
	Name          string          `json:"name"`
	ClerkOrgID    *string         `json:"clerk_org_id"`
	WebhookSecret string          `json:"webhook_secret,omitempty"`
	CreatedAt     consent.Instant `json:"created_at"`
}

func newBusinessView(business accounts.Business) businessView {
	return businessView{
		ID: business.ID, Name: business.Name, ClerkOrgID: web.OrNull(business.ClerkOrgID), CreatedAt: consent.Instant(business.CreatedAt),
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
	business, err := h.accounts.CreateBusiness(r.Context(), caller.User.ID, name, body.ClerkOrgID)
	if err != nil {
		return businessView{}, err
	}
	view := newBusinessView(business)
	view.WebhookSecret, err = h.webhooks.WebhookSecret(r.Context(), business.ID)
	return view, err
}

// listBusinesses shows secrets to a session only, so that a key cannot learn to forge webhooks.
func (h handlers) listBusinesses(r *http.Request) ([]businessView, error) {
	caller := auth.From(r.Context())
	businesses, err := h.accounts.Businesses(r.Context(), caller.User.ID)
	views := web.Views(businesses, newBusinessView)
	for i := 0; i < len(views) && err == nil && caller.Key == nil; i++ {
		views[i].WebhookSecret, err = h.webhooks.WebhookSecret(r.Context(), views[i].ID)
	}
	return views, err
}

func (h handlers) businessInPath(r *http.Request) (accounts.Business, error) {
	return h.accounts.Business(r.Context(), auth.From(r.Context()).User.ID, web.PathUUID(r, "id"))
}

func (h handlers) rotateSecret(r *http.Request) (businessView, error) {
	business, err := h.businessInPath(r)
	if err != nil {
		return businessView{}, err
	}
	view := newBusinessView(business)
	view.WebhookSecret, err = h.webhooks.RotateWebhookSecret(r.Context(), business.ID)
	return view, err
}

type keyView struct {
	ID         uuid.UUID        `json:"id"`
	Plaintext  string           `json:"key,omitempty"`
	Prefix     string           `json:"key_prefix"`
	Name       string           `json:"name"`
	CreatedAt  consent.Instant  `json:"created_at"`
	LastUsedAt *consent.Instant `json:"last_used_at"`
	RevokedAt  *consent.Instant `json:"revoked_at"`
}

func newKeyView(key accounts.Key) keyView {
	return keyView{
		ID: key.UUID, Prefix: key.Prefix, Name: key.Name, CreatedAt: consent.Instant(key.CreatedAt),
		LastUsedAt: (*consent.Instant)(key.LastUsedAt), RevokedAt: (*consent.Instant)(key.RevokedAt),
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
	key := accounts.NewKey{Owner: business.ID, Kind: accounts.BusinessKey}
	key.Name = cmp.Or(strings.TrimSpace(body.Name), "default")
	issued, err := h.accounts.CreateKey(r.Context(), key, auth.From(r.Context()).Origin())
	view := newKeyView(issued.Key)
	view.Plaintext = issued.Plaintext
	return view, err
}

func (h handlers) listKeys(r *http.Request) ([]keyView, error) {
	business, err := h.businessInPath(r)
	if err != nil {
		return nil, err
	}
	keys, err := h.accounts.Keys(r.Context(), business.ID)
	return web.Views(keys, newKeyView), err
}

func (h handlers) revokeKey(r *http.Request) (keyView, error) {
	business, err := h.businessInPath(r)
	if err != nil {
		return keyView{}, err
	}
	ref := accounts.KeyRef{Owner: business.ID, UUID: web.PathUUID(r, "key_id")}
	key, err := h.accounts.RevokeKey(r.Context(), ref, auth.From(r.Context()).Origin())
	return newKeyView(key), err
}
