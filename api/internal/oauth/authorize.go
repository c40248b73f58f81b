package oauth

import (
	"context"
	"errors"
	"net/url"
	"regexp"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

var challengeForm = regexp.MustCompile(`^[\w-]{43}$`)

// Request is an app's request for a user's consent.
type Request struct {
	App         accounts.App
	Scopes      []auth.CatalogEntry
	RedirectURI string

	code          accounts.Code
	state, issuer string
}

// ReadRequest reads the query of /oauth/authorize. A *Refusal is for the app, at
// RefusalURL. Any other error is for the user, who must not be sent anywhere.
func ReadRequest(ctx context.Context, store *accounts.Store, issuer string, query url.Values) (Request, error) {
	id, _ := uuid.Parse(query.Get("client_id")) // no app has the zero id
	app, err := store.App(ctx, id)
	if errors.Is(err, db.ErrNotFound) {
		return Request{}, web.Invalid.Errorf("the link's client_id names no app")
	}
	if err != nil {
		return Request{}, err
	}
	request := Request{
		App: app, RedirectURI: query.Get("redirect_uri"), state: query.Get("state"), issuer: issuer,
		code: accounts.Code{App: id, RedirectURI: query.Get("redirect_uri"), Challenge: query.Get("code_challenge")},
	}
	if request.RedirectURI == "" && len(app.RedirectURIs) == 1 {
		request.RedirectURI = app.RedirectURIs[0]
	}
	switch {
	case !isRegistered(app.RedirectURIs, request.RedirectURI):
		return Request{}, web.Invalid.Errorf("the link's redirect_uri is not one that this app has registered")
	case query.Get("response_type") != "code":
		return request, &Refusal{"unsupported_response_type", "response_type should be code"}
	case query.Get("code_challenge_method") != "S256" || !challengeForm.MatchString(request.code.Challenge):
		return request, &Refusal{invalidRequest, "PKCE is required: send code_challenge, with code_challenge_method=S256"}
	}
	request.Scopes, err = readScopes(query.Get("scope"))
	return request, err
}

func readScopes(text string) ([]auth.CatalogEntry, error) {
	asked := slices.Compact(slices.Sorted(strings.FieldsSeq(text)))
	scopes := slices.DeleteFunc(grantable(), func(scope auth.CatalogEntry) bool { return !slices.Contains(asked, scope.Value) })
	if len(scopes) == 0 || len(scopes) < len(asked) {
		return nil, &Refusal{invalidScope, "scope should name one or more of scopes_supported, separated by spaces"}
	}
	return scopes, nil
}

// ScopeNames lists the scopes that the app asks for.
func (r Request) ScopeNames() []string {
	return web.Views(r.Scopes, func(scope auth.CatalogEntry) string { return scope.Value })
}

// Grant gives the app a key of the user's with these bounds, and returns where to send the user.
func (r Request) Grant(ctx context.Context, store *accounts.Store, user uuid.UUID, bounds accounts.KeySettings, by accounts.Origin) (string, error) {
	bounds.Name = r.App.Name
	code, err := store.CreateGrant(ctx, accounts.NewKey{KeySettings: bounds, Owner: user, Scopes: r.ScopeNames()}, r.code, by)
	return r.answerURL(url.Values{"code": {code}}), err
}

// RefusalURL is where to send the user so that the app learns of a refusal.
func (r Request) RefusalURL(refusal *Refusal) string {
	return r.answerURL(url.Values{"error": {refusal.Code}, "error_description": {refusal.Description}})
}

func (r Request) answerURL(answer url.Values) string {
	answer.Set("iss", r.issuer)
	if r.state != "" {
		answer.Set("state", r.state)
	}
	if strings.Contains(r.RedirectURI, "?") {
		return r.RedirectURI + "&" + answer.Encode()
	}
	return r.RedirectURI + "?" + answer.Encode()
}
