package account

import (
	"cmp"
	"net/http"
	"net/netip"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

// v1KeyView is a key as /v1 shows it.
type v1KeyView struct {
	ID            uuid.UUID       `json:"id"`
	Plaintext     string          `json:"key,omitempty"`
	Prefix        string          `json:"key_prefix"`
	Name          string          `json:"name"`
	Scopes        []string        `json:"scopes"`
	Budget        *accounts.Money `json:"budget_usd"`
	Spent         accounts.Money  `json:"spent_usd"`
	Frozen        bool            `json:"frozen"`
	AllowedFaces  []string        `json:"allowed_face_ids"`
	AllowedModels []string        `json:"allowed_llm_models"`
	RateLimit     *int            `json:"rate_limit_rpm"`
	Allowlist     []string        `json:"ip_allowlist"`
	ExpiresAt     *time.Time      `json:"expires_at"`
	RevokedAt     *time.Time      `json:"revoked_at"`
	LastUsedAt    *time.Time      `json:"last_used_at"`
	CreatedAt     *time.Time      `json:"created_at"`
}

func newV1KeyView(key accounts.Key) v1KeyView {
	return v1KeyView{
		ID: key.UUID, Prefix: key.Prefix, Name: key.Name, Scopes: key.Scopes,
		Budget: key.Cap, Spent: key.Spent, Frozen: key.Frozen,
		AllowedFaces: key.AllowedFaces, AllowedModels: key.AllowedModels,
		RateLimit: web.OrNull(key.RateLimit), Allowlist: web.Views(key.Allowlist, netip.Prefix.String),
		ExpiresAt: timeView(key.ExpiresAt), RevokedAt: timeView(key.RevokedAt),
		LastUsedAt: timeView(key.LastUsedAt), CreatedAt: timeView(&key.CreatedAt),
	}
}

// v1KeyFields are what create and PATCH both take. All but the name bound the
// key, and null lifts a bound.
type v1KeyFields struct {
	Name          optional[string]   `json:"name"`
	Budget        optional[*float64] `json:"budget_usd"`
	Frozen        optional[*bool]    `json:"frozen"`
	Days          optional[int]      `json:"expires_in_days"`
	AllowedFaces  optional[[]string] `json:"allowed_face_ids"`
	AllowedModels optional[[]string] `json:"allowed_llm_models"`
	RateLimit     optional[int]      `json:"rate_limit_rpm"`
	Allowlist     optional[[]string] `json:"ip_allowlist"`

	Scopes []string `json:"scopes"` // read only at creation
}

func (f v1KeyFields) changesBounds() bool {
	return f.Budget.present || f.Frozen.present || f.Days.present || f.AllowedFaces.present ||
		f.AllowedModels.present || f.RateLimit.present || f.Allowlist.present
}

func (f v1KeyFields) apply(key *accounts.KeySettings) error {
	return cmp.Or(
		set(&key.Name, "name", f.Name, parseName),
		set(&key.Cap, "budget_usd", f.Budget, parseCap),
		set(&key.Frozen, "frozen", f.Frozen, parseFrozen),
		set(&key.ExpiresAt, "expires_in_days", f.Days, parseExpiry),
		set(&key.AllowedFaces, "allowed_face_ids", f.AllowedFaces, parseNames),
		set(&key.AllowedModels, "allowed_llm_models", f.AllowedModels, parseNames),
		set(&key.RateLimit, "rate_limit_rpm", f.RateLimit, parseRateLimit),
		set(&key.Allowlist, "ip_allowlist", f.Allowlist, parseAllowlist),
	)
}

func (h handlers) createV1Key(r *http.Request) (v1KeyView, error) {
	body, err := web.Decode[v1KeyFields](r)
	if err != nil {
		return v1KeyView{}, err
	}
	body.Name.present = true // so that its absence is refused
	key := accounts.NewKey{Kind: accounts.FacesKey, Scopes: body.Scopes}
	if key.Scopes == nil {
		key.Scopes = []string{auth.V1All}
	}
	if err := body.apply(&key.KeySettings); err != nil {
		return v1KeyView{}, err
	}
	issued, err := h.issue(r, key)
	view := newV1KeyView(issued.Key)
	view.Plaintext = issued.Plaintext
	return view, err
}

func (h handlers) listV1Keys(r *http.Request) ([]v1KeyView, error) {
	keys, err := h.accounts.Keys(r.Context(), auth.From(r.Context()).User.ID)
	return web.Views(keys, newV1KeyView), err
}

func (h handlers) patchV1Key(r *http.Request) (v1KeyView, error) {
	body, err := web.Decode[v1KeyFields](r)
	if err != nil {
		return v1KeyView{}, err
	}
	caller := auth.From(r.Context())
	if caller.Key != nil && body.changesBounds() {
		return v1KeyView{}, caller.Refuse(web.Forbidden.Errorf("an API key may change only a key's name; the rest takes a session"))
	}
	key, err := h.accounts.UpdateKey(r.Context(), keyInPath(r), caller.Origin(), body.apply)
	return newV1KeyView(key), err
}

func (h handlers) revokeV1Key(r *http.Request) (v1KeyView, error) {
	key, err := h.accounts.RevokeKey(r.Context(), keyInPath(r), auth.From(r.Context()).Origin())
	return newV1KeyView(key), err
}
