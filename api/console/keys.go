package console

import (
	"time"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
)

type keyView struct {
	storage.Key
	State string
	Live  bool   // it still opens the API
	Used  string // the share of its budget, if it has one
}

func newKeyView(key storage.Key) keyView {
	view := keyView{Key: key, State: "active", Live: true}
	if key.Cap != nil {
		view.Used = percent(key.Spent, *key.Cap)
	}
	switch {
	case key.RevokedAt != nil:
		view.State, view.Live = "revoked", false
	case key.ExpiresAt != nil && key.ExpiresAt.Before(time.Now()):
		view.State, view.Live = "expired", false
	case key.Frozen:
		view.State = "frozen"
	case key.Cap != nil && key.Spent >= *key.Cap:
		view.State = "spent"
	}
	return view
}

type keysPage struct {
	Keys   list[keyView]
	Scopes []auth.CatalogEntry
	Spent  storage.Money
}

func (c *Console) keys(v visit) (keysPage, error) {
	keys, err := readList(v, "page", rowsPerPage, newKeyView, func(page storage.Page) ([]storage.Key, int, error) {
		return c.cfg.Store.KeyHistory(v.Context(), v.user.ID, page)
	})
	if err != nil {
		return keysPage{}, err
	}
	balance, err := c.cfg.Store.UserBalance(v.Context(), v.user.ID)
	return keysPage{Keys: keys, Scopes: auth.Catalog(v.user.Role), Spent: balance.Spent}, err
}

type keyPage struct {
	keyView
	Audit list[storage.AuditEntry]
}

func (c *Console) key(v visit) (keyPage, error) {
	ref := storage.KeyRef{Owner: v.user.ID, ID: web.PathID(v.Request, "id")}
	key, err := c.cfg.Store.Key(v.Context(), ref)
	if err != nil {
		return keyPage{}, err
	}
	audit, err := readList(v, "page", rowsPerPage, asIs, func(page storage.Page) ([]storage.AuditEntry, int, error) {
		return c.cfg.Store.KeyAudit(v.Context(), ref, page)
	})
	return keyPage{keyView: newKeyView(key), Audit: audit}, err
}
