package account_test

import (
	"net/http"
	"net/netip"
	"sync"
	"testing"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestMain(m *testing.M) { storagetest.Main(m) }

type object = apitest.Object

// fixture is a front with open sign-up behind a proxy on loopback, and a user's session.
type fixture struct {
	*apitest.App
	user    accounts.User
	session string
}

func setup(t *testing.T) fixture {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true, Front: func(cfg *api.Config) {
		cfg.Auth.OpenSignup = true
		cfg.Auth.TrustedProxies = []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")}
	}})
	user := app.User(accounts.RoleUser)
	return fixture{App: app, user: user, session: app.Session(user)}
}

// v1Key makes a key under /v1, named "test".
func (f fixture) v1Key(fields object) (key, id string) {
	fields["name"] = "test"
	created := apitest.Decode[struct{ Key, ID string }](f.Call(f.session, "POST", "/v1/auth/api-keys", fields).Want(http.StatusOK))
	return created.Key, created.ID
}

func (f fixture) check(key string, body object) apitest.Response {
	return f.Call(key, "POST", "/v1/auth/check", body)
}

// from sends a request as a proxy would for a client at addr.
func from(app *apitest.App, addr, token, method, path string, body any) apitest.Response {
	request := app.NewRequest(token, method, path, body)
	request.Header.Set("X-Forwarded-For", addr)
	return app.Do(request)
}

// race makes n calls at once, and counts their statuses.
func race(n int, call func(i int) apitest.Response) map[int]int {
	var mu sync.Mutex
	var group sync.WaitGroup
	statuses := map[int]int{}
	for i := range n {
		group.Go(func() {
			status := call(i).Status
			mu.Lock()
			defer mu.Unlock()
			statuses[status]++
		})
	}
	group.Wait()
	return statuses
}
