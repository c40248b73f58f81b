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

const mostGraceHours = 30 * 24

// keyView is a key as /api shows it.
type keyView struct {
	ID            web.ID          `json:"id"`
	UUID          uuid.UUID       `json:"uuid"`
	Name          string          `json:"name"`
	Prefix        string          `json:"prefix"`
	Scopes        []string        `json:"scopes"`
	ExpiresAt     *time.Time      `json:"expiresAt"`
	RevokedAt     *time.Time      `json:"revokedAt"`
	LastUsedAt    *time.Time      `json:"lastUsedAt"`
	LastUsedIP    *netip.Addr     `json:"lastUsedIp"`
	TotalRequests int64           `json:"totalRequests"`
	CreateTime    *time.Time      `json:"createTime"`
	Description   *string         `json:"description"`
	RateLimit     *int            `json:"rateLimitRpm"`
	Allowlist     []string        `json:"ipAllowlist"`
	RotatedFrom   web.ID          `json:"rotatedFromId"`
	Type          string          `json:"keyType"`
	SpaceIDs      []web.ID        `json:"spaceIds"`
	Origins       []string        `json:"allowedOrigins"`
	Budget        *accounts.Money `json:"budgetUsd"`
}

func newKeyView(key accounts.Key) keyView {
	return keyView{
		ID: web.ID(key.ID), UUID: key.UUID, Name: key.Name, Prefix: key.Prefix, Scopes: key.Scopes,
		ExpiresAt: timeView(key.ExpiresAt), RevokedAt: timeView(key.RevokedAt), CreateTime: timeView(&key.CreatedAt),
		LastUsedAt: timeView(key.LastUsedAt), LastUsedIP: web.OrNull(key.LastUsedIP), TotalRequests: key.TotalRequests,
		Description: web.OrNull(key.Description), RateLimit: web.OrNull(key.RateLimit),
		Allowlist: web.Views(key.Allowlist, netip.Prefix.String), RotatedFrom: web.ID(key.RotatedFrom),
		Type: keyType(key.Kind), SpaceIDs: spaceIDsView(key.SpaceIDs), Origins: key.AllowedOrigins, Budget: key.Cap,
	}
}

type issuedKeyView struct {
	Plaintext string  `json:"plaintext"`
	Key       keyView `json:"key"`
}

type auditView struct {
	ID         web.ID      `json:"id"`
	Action     string      `json:"action"`
	Detail     string      `json:"detail"`
	Actor      string      `json:"actor"`
	IP         *netip.Addr `json:"ip"`
	Count      int64       `json:"count"`
	CreateTime *time.Time  `json:"createTime"`
}

func newAuditView(entry accounts.AuditEntry) auditView {
	return auditView{
		ID: web.ID(entry.ID), Action: entry.Action, Detail: entry.Detail, Actor: entry.Actor,
		IP: web.OrNull(entry.Addr), Count: entry.Times, CreateTime: timeView(&entry.CreatedAt),
	}
}

func (h handlers) createKey(r *http.Request) (issuedKeyView, error) {
	body, err := web.Decode[struct {
		Name        optional[string]   `json:"name"`
		Scopes      []string           `json:"scopes"`
		Description optional[string]   `json:"description"`
		Days        optional[int]      `json:"expiresInDays"`
		RateLimit   optional[int]      `json:"rateLimitRpm"`
		Allowlist   optional[[]string] `json:"ipAllowlist"`
		Budget      optional[*float64] `json:"budgetUsd"`
		boundFields
	}](r)
	if err != nil {
		return issuedKeyView{}, err
	}
	body.Name.present = true // so that its absence is refused
	key := accounts.NewKey{Kind: accounts.PicturesKey, Scopes: body.Scopes}
	if err := cmp.Or(
		set(&key.Name, "name", body.Name, parseName),
		set(&key.Description, "description", body.Description, parseDescription),
		set(&key.ExpiresAt, "expiresInDays", body.Days, parseExpiry),
		set(&key.RateLimit, "rateLimitRpm", body.RateLimit, parseRateLimit),
		set(&key.Allowlist, "ipAllowlist", body.Allowlist, parseAllowlist),
		set(&key.Cap, "budgetUsd", body.Budget, parseCap),
	); err != nil {
		return issuedKeyView{}, err
	}
	if err := body.apply(&key); err != nil {
		return issuedKeyView{}, err
	}
	issued, err := h.issue(r, key)
	return issuedKeyView{Plaintext: issued.Plaintext, Key: newKeyView(issued.Key)}, err
}

// issue gives the caller a key, if they may grant its scopes.
func (h handlers) issue(r *http.Request, key accounts.NewKey) (issued accounts.IssuedKey, err error) {
	caller := auth.From(r.Context())
	key.Owner = caller.User.ID
	if key.Scopes, err = auth.Grant(caller.User.Role, key.Scopes); err != nil {
		return issued, err
	}
	if err := h.checkSpaces(r, key); err != nil {
		return issued, err
	}
	return h.accounts.CreateKey(r.Context(), key, caller.Origin())
}

func (h handlers) listKeys(r *http.Request) (web.Page[keyView], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[keyView]{}, err
	}
	keys, total, err := h.accounts.KeyHistory(r.Context(), auth.From(r.Context()).User.ID, page)
	return web.NewPage(page, keys, total, newKeyView), err
}

func availableScopes(r *http.Request) ([]auth.CatalogEntry, error) {
	return auth.Catalog(auth.From(r.Context()).User.Role), nil
}

func (h handlers) updateKey(r *http.Request) (keyView, error) {
	body, err := web.Decode[struct {
		ID          web.ID  `json:"id"`
		Name        *string `json:"name"`
		Description *string `json:"description"`
	}](r)
	if err != nil {
		return keyView{}, err
	}
	if body.ID == 0 {
		return keyView{}, web.Invalid.Errorf("id is required")
	}
	caller := auth.From(r.Context())
	ref := accounts.KeyRef{Owner: caller.User.ID, ID: int64(body.ID)}
	key, err := h.accounts.UpdateKey(r.Context(), ref, caller.Origin(), func(key *accounts.KeySettings) (err error) {
		if key.Name, err = parseName("name", *cmp.Or(body.Name, &key.Name)); err != nil {
			return err
		}
		key.Description, err = parseDescription("description", *cmp.Or(body.Description, &key.Description))
		return err
	})
	return newKeyView(key), err
}

func (h handlers) revokeKey(r *http.Request) (bool, error) {
	body, err := web.Decode[struct {
		CancelBatches bool `json:"cancelBatches"`
	}](r)
	if err != nil {
		return false, err
	}
	key, err := h.accounts.RevokeKey(r.Context(), keyInPath(r), auth.From(r.Context()).Origin())
	if err != nil || !body.CancelBatches {
		return true, err
	}
	return true, h.ingests.CancelBatchesOf(r.Context(), key.Owner, key.ID, h.queue)
}

func (h handlers) rotateKey(r *http.Request) (issuedKeyView, error) {
	body, err := web.Decode[struct {
		GraceHours float64 `json:"graceHours"`
	}](r)
	if err != nil {
		return issuedKeyView{}, err
	}
	if body.GraceHours < 0 || body.GraceHours > mostGraceHours {
		return issuedKeyView{}, web.Invalid.Errorf("graceHours should be from 0 to %d", mostGraceHours)
	}
	grace := time.Duration(body.GraceHours * float64(time.Hour))
	issued, err := h.accounts.RotateKey(r.Context(), keyInPath(r), grace, auth.From(r.Context()).Origin())
	return issuedKeyView{Plaintext: issued.Plaintext, Key: newKeyView(issued.Key)}, err
}

func (h handlers) keyAudit(r *http.Request) (web.Page[auditView], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[auditView]{}, err
	}
	entries, total, err := h.accounts.KeyAudit(r.Context(), keyInPath(r), page)
	return web.NewPage(page, entries, total, newAuditView), err
}

// keyInPath takes either of a key's ids, so that one from either surface works on both.
func keyInPath(r *http.Request) accounts.KeyRef {
	return accounts.KeyRef{Owner: auth.From(r.Context()).User.ID, ID: web.PathID(r, "id"), UUID: web.PathUUID(r, "id")}
}
