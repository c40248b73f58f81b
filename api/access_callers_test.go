package api_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage"
)

// caller is a credential, and what is true of it.
type caller struct {
	name, token string
	role        storage.Role // empty unless it is a user's live credential
	opens       []string     // the scopes that a key should open; nil for a session
	business    bool
}

func newCallers(t *testing.T, app *apitest.App) []caller {
	var all, v1 []string
	for _, entry := range auth.Catalog(storage.RoleAdmin) {
		if entry.Value == auth.V1All {
			continue
		}
		all = append(all, entry.Value)
		if strings.HasPrefix(entry.Value, "v1:") {
			v1 = append(v1, entry.Value)
		}
	}
	customer, user, admin := app.User(storage.RoleCustomer), app.User(storage.RoleUser), app.User(storage.RoleAdmin)
	banned, demoted := app.User(storage.RoleAdmin), app.User(storage.RoleAdmin)
	revoked := app.KeyWith(admin, storage.KeySettings{}, auth.Everything)
	expired := app.KeyWith(admin, storage.KeySettings{ExpiresAt: new(time.Now().Add(-time.Minute))}, auth.Everything)

	callers := []caller{
		{name: "nobody"},
		{name: "a revoked key", token: revoked.Plaintext},
		{name: "an expired key", token: expired.Plaintext},
		{name: "a banned admin", token: app.Session(banned)},
		{name: "a banned admin's key", token: app.Key(banned, auth.Everything)},
		{name: "a business", token: app.Business("Studio").Key, business: true},
		{name: "a customer", token: app.Session(customer), role: storage.RoleCustomer},
		{name: "a user", token: app.Session(user), role: storage.RoleUser},
		{name: "an admin", token: app.Session(admin), role: storage.RoleAdmin},
		{name: "a demoted admin", token: app.Session(demoted), role: storage.RoleUser},
		{name: "a demoted admin's * key", token: app.Key(demoted, auth.Everything), role: storage.RoleUser, opens: all},
		{name: "a customer's * key", token: app.Key(customer, auth.Everything), role: storage.RoleCustomer, opens: all},
		{name: "a user's v1:* key", token: app.Key(user, auth.V1All), role: storage.RoleUser, opens: v1},
		{name: "an admin's * key", token: app.Key(admin, auth.Everything), role: storage.RoleAdmin, opens: all},
	}
	for _, scope := range all {
		callers = append(callers, caller{name: "an admin's " + scope + " key", token: app.Key(admin, scope), role: storage.RoleAdmin, opens: []string{scope}})
	}

	_, err := app.Store.RevokeKey(t.Context(), storage.KeyRef{Owner: admin.ID, ID: revoked.ID}, auth.CommandLine)
	require.NoError(t, err)
	_, err = app.Store.SetBanned(t.Context(), banned.ID, true)
	require.NoError(t, err)
	_, err = app.Store.SetRole(t.Context(), demoted.ID, storage.RoleUser)
	require.NoError(t, err)
	return callers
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
	anySession = allow(noKey, storage.RoleCustomer, storage.RoleUser, storage.RoleAdmin)
	session    = scope(noKey)
	faces      = allow(auth.V1Faces, storage.RoleCustomer, storage.RoleUser, storage.RoleAdmin)
)

func scope(scope string) gate { return allow(scope, storage.RoleUser, storage.RoleAdmin) }

func adminWith(scope string) gate { return allow(scope, storage.RoleAdmin) }

// allow lets in these roles, by session or by a key that opens the scope.
func allow(scope string, roles ...storage.Role) gate {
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
