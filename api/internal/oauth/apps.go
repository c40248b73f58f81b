package oauth

import (
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

const (
	longestName   = 100
	mostRedirects = 10
)

type appView struct {
	ID           uuid.UUID `json:"id"`
	ClientID     uuid.UUID `json:"clientId"`
	ClientSecret string    `json:"clientSecret,omitempty"`
	Name         string    `json:"name"`
	RedirectURIs []string  `json:"redirectUris"`
	Confidential bool      `json:"confidential"`
	CreateTime   time.Time `json:"createTime"`
}

func newAppView(app accounts.App) appView {
	return appView{
		ID: app.ID, ClientID: app.ID, Name: app.Name, RedirectURIs: app.RedirectURIs, Confidential: app.Confidential(), CreateTime: app.CreatedAt,
	}
}

func (h handlers) createApp(r *http.Request) (appView, error) {
	body, err := web.Decode[struct {
		Name         string   `json:"name"`
		RedirectURIs []string `json:"redirectUris"`
		Confidential bool     `json:"confidential"`
	}](r)
	if err != nil {
		return appView{}, err
	}
	name := strings.TrimSpace(body.Name)
	if name == "" {
		return appView{}, web.Invalid.Errorf("name is required")
	}
	if err := web.CheckText("name", name, longestName); err != nil {
		return appView{}, err
	}
	if len(body.RedirectURIs) == 0 || len(body.RedirectURIs) > mostRedirects {
		return appView{}, web.Invalid.Errorf("redirectUris should have 1 to %d addresses", mostRedirects)
	}
	for _, uri := range body.RedirectURIs {
		if !isSafeRedirect(uri) {
			return appView{}, web.Invalid.Errorf(
				"redirectUris has %.80q, which should be https, http on loopback, or a scheme such as com.example.app:, with no #", uri)
		}
	}
	app, secret, err := h.accounts.CreateApp(r.Context(), auth.From(r.Context()).User.ID, name, body.RedirectURIs, body.Confidential)
	view := newAppView(app)
	view.ClientSecret = secret
	return view, err
}

func (h handlers) listApps(r *http.Request) ([]appView, error) {
	apps, err := h.accounts.Apps(r.Context(), auth.From(r.Context()).User.ID)
	return web.Views(apps, newAppView), err
}

func (h handlers) deleteApp(r *http.Request) (bool, error) {
	return true, h.accounts.DeleteApp(r.Context(), auth.From(r.Context()).User.ID, web.PathUUID(r, "id"))
}

type grantView struct {
	KeyID      web.ID     `json:"keyId"`
	ClientID   uuid.UUID  `json:"clientId"`
	AppName    string     `json:"appName"`
	Scopes     []string   `json:"scopes"`
	LastUsedAt *time.Time `json:"lastUsedAt"`
	CreateTime time.Time  `json:"createTime"`
}

func (h handlers) listGrants(r *http.Request) ([]grantView, error) {
	grants, err := h.accounts.Grants(r.Context(), auth.From(r.Context()).User.ID)
	return web.Views(grants, func(g accounts.Grant) grantView {
		return grantView{web.ID(g.ID), g.AppID, g.AppName, g.Scopes, g.LastUsedAt, g.CreatedAt}
	}), err
}
