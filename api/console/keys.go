package console

import (
	"time"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

type keyView struct {
	accounts.Key
	State string
	Type  string // empty for a secret key
	Live  bool   // it still opens the API
	Used  string // the share of its budget, if it has one
}

func newKeyView(key accounts.Key) keyView {
	view := keyView{Key: key, State: "active", Live: true}
	if key.Cap != nil {
		view.Used = percent(key.Spent, *key.Cap)
	}
	switch key.Kind {
	case accounts.PublishableKey:
		view.Type = "publishable"
	case accounts.OAuthKey:
		view.Type, view.ExpiresAt = "app", nil // its app refreshes it
	}
	switch {
	case key.RevokedAt != nil:
		view.State, view.Live = "revoked", false
	case view.ExpiresAt != nil && view.ExpiresAt.Before(time.Now()):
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
	Spent  accounts.Money
	Spaces []library.Space
}

func (c *Console) keys(v visit) (keysPage, error) {
	keys, err := readList(v, "page", rowsPerPage, newKeyView, func(page db.Page) ([]accounts.Key, int, error) {
		return c.accounts.KeyHistory(v.Context(), v.user.ID, page)
	})
	if err != nil {
		return keysPage{}, err
	}
	spaces, err := c.library.Spaces(v.Context(), v.actor())
	if err != nil {
		return keysPage{}, err
	}
	balance, err := c.accounts.UserBalance(v.Context(), v.user.ID)
	return keysPage{Keys: keys, Scopes: auth.Catalog(v.user.Role), Spent: balance.Spent, Spaces: spaces}, err
}

type keyPage struct {
	keyView
	Audit  list[accounts.AuditEntry]
	Spaces []library.Space // those of its bound that its owner is in
}

func (c *Console) key(v visit) (keyPage, error) {
	ref := accounts.KeyRef{Owner: v.user.ID, ID: web.PathID(v.Request, "id")}
	key, err := c.accounts.Key(v.Context(), ref)
	if err != nil {
		return keyPage{}, err
	}
	spaces, err := c.library.Spaces(v.Context(), accounts.Actor{UserID: v.user.ID, Spaces: accounts.BoundTo(key.SpaceIDs...)})
	if err != nil {
		return keyPage{}, err
	}
	audit, err := readList(v, "page", rowsPerPage, asIs, func(page db.Page) ([]accounts.AuditEntry, int, error) {
		return c.accounts.KeyAudit(v.Context(), ref, page)
	})
	return keyPage{keyView: newKeyView(key), Audit: audit, Spaces: spaces}, err
}
