package api_test

import (
	"net/http"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

// pages gives the least role that may see each of the console's pages.
var pages = map[accounts.Role][]string{
	accounts.RoleCustomer: {"GET /account"},
	accounts.RoleUser: {
		"GET /{$}", "GET /gallery", "GET /gallery/{id}", "GET /spaces", "GET /spaces/{id}", "GET /trash", "GET /keys", "GET /keys/{id}",
		"GET /apps", "GET /oauth/authorize", "POST /oauth/authorize",
		"GET /businesses", "GET /businesses/{id}", "GET /businesses/{id}/requests/{request}", "GET /businesses/{id}/keys", "GET /businesses/{id}/webhooks",
	},
	accounts.RoleAdmin: {
		"GET /batches", "GET /batches/{id}", "GET /batches/{id}/failures", "GET /sources", "GET /users", "GET /webhooks", "GET /status", "GET /river/",
	},
}

func TestEveryPageMeetsEveryCookie(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	visit := func(cookie, pattern string) string {
		request := newRequest(app, "", pattern, thing{})
		request.AddCookie(&http.Cookie{Name: auth.CookieName, Value: cookie})
		switch answer := app.Do(request); {
		case strings.HasPrefix(answer.Header.Get("Location"), "/sign-in"):
			return "asked to sign in"
		case answer.Status == http.StatusForbidden || answer.Header.Get("Location") == "/permissions":
			return "turned away"
		default:
			assert.Less(t, answer.Status, http.StatusInternalServerError, pattern)
			return "let in"
		}
	}

	roles := []accounts.Role{accounts.RoleCustomer, accounts.RoleUser, accounts.RoleAdmin}
	callers, listed := newCallers(t, app), []string{"POST /sign-out"}
	for rank, least := range roles {
		listed = append(listed, pages[least]...)
		for _, caller := range callers {
			want := "let in"
			if caller.role == "" || caller.opens != nil {
				want = "asked to sign in"
			} else if slices.Index(roles, caller.role) < rank {
				want = "turned away"
			}
			for _, pattern := range pages[least] {
				assert.Equal(t, want, visit(caller.token, pattern), "%s by %s", pattern, caller.name)
			}
		}
	}
	for _, pattern := range app.Server.Routes() {
		if !slices.Contains(listed, pattern) {
			assert.NotEqual(t, "asked to sign in", visit("", pattern), "%q needs a place in pages", pattern)
		}
	}
}
