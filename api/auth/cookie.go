package auth

import (
	"context"
	"errors"
	"net/http"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

// CookieName is the cookie that holds a browser's session token.
const CookieName = "picdock_session"

// SameSite is the Access of a page that anyone may see. It refuses a form that
// another site posts, as the Guard does wherever the cookie is the credential.
func (g *Guard) SameSite(r *http.Request) (context.Context, error) {
	if g.origins.Check(r) != nil {
		return nil, web.Forbidden.Errorf("a request from another site is refused")
	}
	return r.Context(), nil
}

// SetCookie signs a browser in as user.
func (g *Guard) SetCookie(w http.ResponseWriter, user accounts.User) error {
	return g.setSessionCookie(w, user, newLogin())
}

// SignOut ends the session in r's cookie, if there is one, and clears the cookie.
func (g *Guard) SignOut(w http.ResponseWriter, r *http.Request) error {
	_, claims, err := g.readSession(r.Context(), cookieToken(r))
	if err == nil {
		err = g.accounts.EndSession(r.Context(), claims.session(), loginLife)
	}
	if err != nil && !errors.Is(err, errNotLoggedIn) {
		return err
	}
	g.ClearCookie(w)
	return nil
}

// ClearCookie has a browser forget its session, which goes on until it expires.
func (g *Guard) ClearCookie(w http.ResponseWriter) { g.setCookie(w, "", -1) }

// Visitor returns the user that r's cookie names, or nil if it names none or r
// is another site's form. It renews the cookie, so only an idle hour ends a visit.
func (g *Guard) Visitor(w http.ResponseWriter, r *http.Request) (*accounts.User, error) {
	user, claims, err := g.readSession(r.Context(), cookieToken(r))
	if errors.Is(err, errNotLoggedIn) || g.origins.Check(r) != nil {
		return nil, nil
	}
	if err != nil {
		return nil, err
	}
	return &user, g.setSessionCookie(w, user, claims.login)
}

func (g *Guard) setSessionCookie(w http.ResponseWriter, user accounts.User, login login) error {
	token, err := g.signSession(user, login)
	if err == nil {
		g.setCookie(w, token, int(sessionLife.Seconds()))
	}
	return err
}

func (g *Guard) setCookie(w http.ResponseWriter, token string, maxAge int) {
	w.Header().Set("Cache-Control", "no-store")
	http.SetCookie(w, &http.Cookie{
		Name: CookieName, Value: token, Path: g.cookiePath, MaxAge: maxAge,
		HttpOnly: true, SameSite: http.SameSiteLaxMode, Secure: g.https,
	})
}

func cookieToken(r *http.Request) string {
	cookie, err := r.Cookie(CookieName)
	if err != nil {
		return ""
	}
	return cookie.Value
}
