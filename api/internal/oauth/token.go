package oauth

import (
	"crypto/sha256"
	"encoding/base64"
	"errors"
	"net/http"
	"regexp"
	"strings"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// The error codes of RFC 6749 that more than one place gives.
const (
	invalidRequest = "invalid_request"
	invalidClient  = "invalid_client"
	invalidGrant   = "invalid_grant"
	invalidScope   = "invalid_scope"
)

var verifierForm = regexp.MustCompile(`^[\w.~-]{43,128}$`)

// Refusal is an error as OAuth tells it to an app.
type Refusal struct {
	Code        string `json:"error"`
	Description string `json:"error_description"`
}

func (r *Refusal) Error() string { return r.Description }

// forApp makes a Handler of a route that an app posts a form to.
func forApp[T any](h handlers, answer func(*http.Request, accounts.App) (T, error)) web.Handler {
	return func(w http.ResponseWriter, r *http.Request) error {
		r.Body = http.MaxBytesReader(w, r.Body, web.MaxBody)
		app, err := h.authenticate(r)
		var data T
		if err == nil {
			data, err = answer(r, app)
		}
		refusal, refused := errors.AsType[*Refusal](err)
		switch {
		case refused && refusal.Code == invalidClient:
			w.Header().Set("WWW-Authenticate", `Basic realm="picdock"`)
			return web.Reply(w, r, http.StatusUnauthorized, refusal)
		case refused:
			return web.Reply(w, r, http.StatusBadRequest, refusal)
		case err != nil:
			return err
		}
		return web.Reply(w, r, http.StatusOK, data)
	}
}

func (h handlers) authenticate(r *http.Request) (accounts.App, error) {
	if r.ParseForm() != nil || len(r.PostForm) == 0 {
		return accounts.App{}, &Refusal{invalidRequest, "the body should be application/x-www-form-urlencoded"}
	}
	clientID, secret, hasBasic := r.BasicAuth()
	if !hasBasic {
		clientID, secret = r.PostForm.Get("client_id"), r.PostForm.Get("client_secret")
	}
	id, _ := uuid.Parse(clientID) // no app has the zero id
	app, err := h.accounts.App(r.Context(), id)
	if errors.Is(err, db.ErrNotFound) || (err == nil && !app.Accepts(secret)) {
		return app, &Refusal{invalidClient, "client_id or client_secret is wrong"}
	}
	return app, err
}

type tokenView struct {
	AccessToken  string `json:"access_token"`
	TokenType    string `json:"token_type"`
	ExpiresIn    int    `json:"expires_in"`
	RefreshToken string `json:"refresh_token"`
	Scope        string `json:"scope"`
}

func (h handlers) token(r *http.Request, app accounts.App) (tokenView, error) {
	tokens, err := h.exchange(r, app)
	if refusal, ok := errors.AsType[*db.Refusal](err); ok {
		err = &Refusal{invalidGrant, refusal.Message}
	}
	return tokenView{tokens.Access, "Bearer", int(accounts.AccessTokenLife.Seconds()), tokens.Refresh, strings.Join(tokens.Scopes, " ")}, err
}

func (h handlers) exchange(r *http.Request, app accounts.App) (accounts.Tokens, error) {
	form, addr := r.PostForm, h.guard.ClientAddr(r)
	switch form.Get("grant_type") {
	case "authorization_code":
		verifier := form.Get("code_verifier")
		if !verifierForm.MatchString(verifier) {
			return accounts.Tokens{}, &Refusal{invalidGrant, "code_verifier should be the 43 to 128 characters that code_challenge was made from"}
		}
		sum := sha256.Sum256([]byte(verifier))
		code := accounts.Code{App: app.ID, RedirectURI: form.Get("redirect_uri"), Challenge: base64.RawURLEncoding.EncodeToString(sum[:])}
		return h.accounts.RedeemCode(r.Context(), form.Get("code"), code, addr)
	case "refresh_token":
		return h.accounts.RefreshGrant(r.Context(), app.ID, form.Get("refresh_token"), addr)
	default:
		return accounts.Tokens{}, &Refusal{"unsupported_grant_type", "grant_type should be authorization_code or refresh_token"}
	}
}

// revoke answers alike whether or not the token was known, as RFC 7009 asks.
func (h handlers) revoke(r *http.Request, app accounts.App) (struct{}, error) {
	token := r.PostForm.Get("token")
	if token == "" {
		return struct{}{}, &Refusal{invalidRequest, "token is required"}
	}
	return struct{}{}, h.accounts.RevokeToken(r.Context(), app.ID, token, h.guard.ClientAddr(r))
}
