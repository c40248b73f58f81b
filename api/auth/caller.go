package auth

import (
	"context"
	"net/netip"
	"slices"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Caller is who makes a request.
type Caller struct {
	User accounts.User
	Key  *accounts.Key // nil for a session

	addr    netip.Addr
	session accounts.Session    // zero for a key
	login   login               // zero unless the session is picdock's own
	audit   func(reason string) // nil for a session
}

type callerKey struct{}

// From returns the caller that a Guard let in. On a public route it is the zero Caller.
func From(ctx context.Context) Caller {
	caller, _ := ctx.Value(callerKey{}).(Caller)
	return caller
}

// Actor is the caller as storage knows them.
func (c Caller) Actor() accounts.Actor {
	actor := accounts.Actor{UserID: c.User.ID, Admin: c.User.Role == accounts.RoleAdmin}
	if c.Key != nil {
		actor.KeyID, actor.Spaces = c.Key.ID, accounts.BoundTo(c.Key.SpaceIDs...)
		actor.LacksRead, actor.LacksAdmin = !covers(c.Key.Scopes, PictureRead), !covers(c.Key.Scopes, AdminAll)
	}
	return actor
}

// Publishable reports whether the caller is anyone at all, with a key from a web page.
func (c Caller) Publishable() bool { return c.Key != nil && c.Key.Kind == accounts.PublishableKey }

// Origin is the caller as a key's audit log knows them.
func (c Caller) Origin() accounts.Origin {
	if c.Key != nil {
		return accounts.Origin{Actor: c.Key.Prefix, Addr: c.addr}
	}
	return accounts.Origin{Actor: "session", Addr: c.addr}
}

// MayUseFace reports whether the caller's key allows a face. It does not say whose face it is.
func (c Caller) MayUseFace(alias string) bool {
	return c.Key == nil || c.Key.AllowedFaces == nil || slices.Contains(c.Key.AllowedFaces, alias)
}

// MayUseModel reports whether the caller's key allows a model.
func (c Caller) MayUseModel(model string) bool {
	return c.Key == nil || c.Key.AllowedModels == nil || slices.Contains(c.Key.AllowedModels, model)
}

// CanSpend refuses a key that is frozen or cannot pay price. It charges nothing.
func (c Caller) CanSpend(price accounts.Money) error {
	if c.Key == nil || c.Key.CanPay(price) {
		return nil
	}
	return c.Refuse(db.ErrBudget)
}

// Refuse returns err, having put it in the audit log of the caller's key. Its
// message must not quote the request, so that repeats share an entry.
func (c Caller) Refuse(err error) error {
	if c.audit != nil {
		c.audit(web.Classify(err).Message)
	}
	return err
}
