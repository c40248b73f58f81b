package api_test

import (
	"net/http"
	"net/netip"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

// caller is a credential, and what is true of it.
type caller struct {
	name, token string
	role        accounts.Role // empty unless it is a user's live credential
	opens       []string      // the scopes that a key should open; nil for a session
	business    bool
	bounded     bool // to a space
	publishable bool
}

const publishedSite = "https://shop.example"

func newCallers(t *testing.T, app *apitest.App) []caller {
	var all, v1 []string
	for _, entry := range auth.Catalog(accounts.RoleAdmin) {
		if entry.Value == auth.V1All {
			continue
		}
		all = append(all, entry.Value)
		if strings.HasPrefix(entry.Value, "v1:") {
			v1 = append(v1, entry.Value)
		}
	}
	customer, user, admin := app.User(accounts.RoleCustomer), app.User(accounts.RoleUser), app.User(accounts.RoleAdmin)
	banned, demoted := app.User(accounts.RoleAdmin), app.User(accounts.RoleAdmin)
	revoked := app.KeyWith(admin, accounts.KeySettings{}, auth.Everything)
	expired := app.KeyWith(admin, accounts.KeySettings{ExpiresAt: new(time.Now().Add(-time.Minute))}, auth.Everything)

	callers := []caller{
		{name: "nobody"},
		{name: "a revoked key", token: revoked.Plaintext},
		{name: "an expired key", token: expired.Plaintext},
		{name: "a banned admin", token: app.Session(banned)},
		{name: "a banned admin's key", token: app.Key(banned, auth.Everything)},
		{name: "a business", token: app.Business("Studio").Key, business: true},
		{name: "a customer", token: app.Session(customer), role: accounts.RoleCustomer},
		{name: "a user", token: app.Session(user), role: accounts.RoleUser},
		{name: "an admin", token: app.Session(admin), role: accounts.RoleAdmin},
		{name: "a demoted admin", token: app.Session(demoted), role: accounts.RoleUser},
		{name: "a demoted admin's * key", token: app.Key(demoted, auth.Everything), role: accounts.RoleUser, opens: all},
		{name: "a customer's * key", token: app.Key(customer, auth.Everything), role: accounts.RoleCustomer, opens: all},
		{name: "a user's v1:* key", token: app.Key(user, auth.V1All), role: accounts.RoleUser, opens: v1},
		{name: "an admin's * key", token: app.Key(admin, auth.Everything), role: accounts.RoleAdmin, opens: all},
	}
	callers = append(callers, confinedCallers(t, app, admin)...)
	for _, scope := range all {
		callers = append(callers, caller{name: "an admin's " + scope + " key", token: app.Key(admin, scope), role: accounts.RoleAdmin, opens: []string{scope}})
	}

	_, err := app.Store.RevokeKey(t.Context(), accounts.KeyRef{Owner: admin.ID, ID: revoked.ID}, auth.CommandLine)
	require.NoError(t, err)
	_, err = app.Store.SetBanned(t.Context(), banned.ID, true)
	require.NoError(t, err)
	_, err = app.Store.SetRole(t.Context(), demoted.ID, accounts.RoleUser)
	require.NoError(t, err)
	return callers
}

// confinedCallers are an admin's credentials that reach less than a plain key or session would.
func confinedCallers(t *testing.T, app *apitest.App, admin accounts.User) []caller {
	space, err := app.Store.CreateSpace(t.Context(), accounts.Actor{UserID: admin.ID}, "bound")
	require.NoError(t, err)
	pictures := []string{auth.PictureUpload, auth.PictureRead, auth.PictureManage}
	bounded := app.KeyWith(admin, accounts.KeySettings{SpaceIDs: []int64{space.ID}}, pictures...)
	publishable, err := app.Store.CreateKey(t.Context(), accounts.NewKey{
		Owner: admin.ID, Kind: accounts.PublishableKey, Scopes: []string{auth.PictureUpload},
		KeySettings: accounts.KeySettings{SpaceIDs: []int64{space.ID}, AllowedOrigins: []string{publishedSite}, RateLimit: 10_000, Cap: new(accounts.Dollar)},
	}, auth.CommandLine)
	require.NoError(t, err)

	client, _, err := app.Store.CreateApp(t.Context(), admin.ID, "app", []string{publishedSite}, false)
	require.NoError(t, err)
	grant := func() accounts.Tokens {
		ask := accounts.Code{App: client.ID}
		code, err := app.Store.CreateGrant(t.Context(), accounts.NewKey{Owner: admin.ID, Scopes: []string{auth.PictureRead}}, ask, auth.CommandLine)
		require.NoError(t, err)
		tokens, err := app.Store.RedeemCode(t.Context(), code, ask, netip.Addr{})
		require.NoError(t, err)
		return tokens
	}
	granted, withdrawn := grant(), grant()
	require.NoError(t, app.Store.RevokeToken(t.Context(), client.ID, withdrawn.Refresh, netip.Addr{}))

	signedOut := app.Session(admin)
	app.Call(signedOut, "POST", "/auth/logout", nil).Want(http.StatusOK)
	link := apitest.Data[struct{ URL string }](app.Call(app.Session(admin), "POST", "/api/admin/users/"+admin.ID.String()+"/reset-link", nil))
	_, resetToken, _ := strings.Cut(link.URL, "token=")

	return []caller{
		{name: "a key bounded to a space", token: bounded.Plaintext, role: accounts.RoleAdmin, opens: pictures, bounded: true},
		{name: "a publishable key", token: publishable.Plaintext, role: accounts.RoleAdmin, opens: []string{}, publishable: true},
		{name: "an app's access token", token: granted.Access, role: accounts.RoleAdmin, opens: []string{auth.PictureRead}},
		{name: "an app's refresh token", token: granted.Refresh},
		{name: "a withdrawn access token", token: withdrawn.Access},
		{name: "a signed-out admin", token: signedOut},
		{name: "a reset link's token", token: resetToken},
	}
}

// verdict is what a caller should meet. A refusal has a status, and under /api a code.
type verdict struct{ status, code int }

var (
	letIn        = verdict{status: http.StatusOK} // or whatever the handler makes of the request
	anyone       = verdict{}                      // the Authorization header makes no difference
	notLoggedIn  = verdict{http.StatusUnauthorized, 40100}
	missingScope = verdict{http.StatusForbidden, 40101}
	forbidden    = verdict{http.StatusForbidden, 40300}
)

// A gate is a route's rule, stated apart from the Guard so that it can disagree.
type gate func(caller) verdict

// public is also the gate of a route whose proof is a signed link or a cookie.
func public(caller) verdict { return anyone }

func business(c caller) verdict {
	if c.business {
		return letIn
	}
	return notLoggedIn
}

func refreshable(c caller) verdict {
	if c.role != "" && c.opens == nil {
		return letIn
	}
	return notLoggedIn
}

const noKey = "no key has this scope"

var (
	anySession = allow(noKey, accounts.RoleCustomer, accounts.RoleUser, accounts.RoleAdmin)
	session    = scope(noKey)
	faces      = allow(auth.V1Faces, accounts.RoleCustomer, accounts.RoleUser, accounts.RoleAdmin)
)

func publishableToo(c caller) verdict {
	if c.publishable {
		return letIn
	}
	return scope(auth.PictureUpload)(c)
}

// unbounded is the gate of what belongs to no space.
func unbounded(usual gate) gate {
	return func(c caller) verdict {
		if c.bounded && usual(c) == letIn {
			return forbidden
		}
		return usual(c)
	}
}

func scope(scope string) gate { return allow(scope, accounts.RoleUser, accounts.RoleAdmin) }

func adminWith(scope string) gate { return allow(scope, accounts.RoleAdmin) }

// allow lets in these roles, by session or by a key that opens the scope.
func allow(scope string, roles ...accounts.Role) gate {
	return func(c caller) verdict {
		switch {
		case c.role == "":
			return notLoggedIn
		case c.opens != nil && !slices.Contains(c.opens, scope):
			return missingScope
		case !slices.Contains(roles, c.role):
			return forbidden
		default:
			return letIn
		}
	}
}
