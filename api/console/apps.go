package console

import (
	"errors"
	"net/http"
	"slices"
	"strings"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/oauth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
)

// authorizePolicy has no form-action, since browsers hold the redirect to the app, and the app's own, to that.
var authorizePolicy = strings.Replace(pagePolicy, "form-action 'self'; ", "", 1)

type appsPage struct {
	Grants []grantView
	Apps   []accounts.App
}

type grantView struct {
	keyView
	Destination string
}

func (c *Console) apps(v visit) (page appsPage, err error) {
	grants, err := c.accounts.Grants(v.Context(), v.user.ID)
	if err != nil {
		return page, err
	}
	page.Grants = web.Views(grants, func(grant accounts.Grant) grantView {
		return grantView{newKeyView(grant.Key), oauth.Destination(grant.RedirectURI)}
	})
	page.Apps, err = c.accounts.Apps(v.Context(), v.user.ID)
	return page, err
}

type authorizePage struct {
	oauth.Request
	Email       string
	Admin       bool
	Destination string
	Spaces      []library.Space // that the grant can be bounded to
}

// authorize is OAuth's consent page, and takes its answer.
func (c *Console) authorize(w http.ResponseWriter, v visit) error {
	request, err := oauth.ReadRequest(v.Context(), c.accounts, c.signer.URL(""), v.URL.Query())
	if refusal, ok := errors.AsType[*oauth.Refusal](err); ok {
		return sendToApp(w, request.RefusalURL(refusal))
	}
	if err != nil {
		return err
	}
	page := authorizePage{Request: request, Email: v.user.Email, Admin: v.actor().Admin, Destination: oauth.Destination(request.RedirectURI)}
	if auth.WithinSpaces(request.ScopeNames()) {
		if page.Spaces, err = c.library.Spaces(v.Context(), v.actor()); err != nil {
			return err
		}
	}
	if v.Method != http.MethodPost {
		v.user = nil // so that the console's menu stays out of the way
		return renderUnder(authorizePolicy, w, v, http.StatusOK, "authorize", page)
	}

	v.Body = http.MaxBytesReader(w, v.Body, web.MaxBody)
	if v.PostFormValue("decision") != "approve" {
		return sendToApp(w, request.RefusalURL(&oauth.Refusal{Code: "access_denied", Description: "the user said no"}))
	}
	bounds, err := page.readBounds(v)
	if err != nil {
		return err
	}
	next, err := request.Grant(v.Context(), c.accounts, v.user.ID, bounds, accounts.Origin{Actor: "session", Addr: c.guard.ClientAddr(v.Request)})
	if err != nil {
		return err
	}
	return sendToApp(w, next)
}

func (page authorizePage) readBounds(v visit) (bounds accounts.KeySettings, err error) {
	if text := v.PostFormValue("budget"); text != "" {
		budget, err := accounts.ParseMoney(text)
		if err != nil {
			return bounds, web.Invalid.Errorf("the budget %s", err)
		}
		bounds.Cap = &budget
	}
	if id := v.PostFormValue("space"); id != "" {
		i := slices.IndexFunc(page.Spaces, func(space library.Space) bool { return web.ID(space.ID).String() == id })
		if i < 0 {
			return bounds, web.Invalid.Errorf("you are not in that space; go back and choose another")
		}
		bounds.SpaceIDs = []int64{page.Spaces[i].ID}
	}
	return bounds, nil
}

func sendToApp(w http.ResponseWriter, address string) error {
	w.Header().Set("Location", address)
	w.WriteHeader(http.StatusSeeOther)
	return nil
}
