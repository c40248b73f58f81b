package consent_test

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

func TestBusinessKeys(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	owner, keys := w.business.Session, "/v1/businesses/"+w.business.ID+"/keys"
	userKey := w.Key(w.business.Owner, auth.Everything)

	t.Run("nothing else opens the external API", func(t *testing.T) {
		for _, token := range []string{"", owner, w.session, userKey} {
			assert.Equal(t, "Expected a Clerk API key (ak_...).", wantError(t, w.Call(token, "GET", requests, nil), 401, "AUTH_TOKEN_INVALID"))
		}
		wantError(t, w.Call("ak_live_unknown", "GET", requests, nil), 401, "AUTH_TOKEN_INVALID")
		w.Call(w.business.Key, "GET", "/v1/businesses", nil).Want(401)
	})
	t.Run("a secret is listed only for a session", func(t *testing.T) {
		assert.Contains(t, string(w.Call(owner, "GET", "/v1/businesses", nil).Want(200).Body), w.business.WebhookSecret)
		assert.NotContains(t, string(w.Call(userKey, "GET", "/v1/businesses", nil).Want(200).Body), "whsec_")
	})
	t.Run("a business needs a name", func(t *testing.T) {
		for _, name := range []string{" ", "a\x00", strings.Repeat("x", 256)} {
			assert.Contains(t, string(w.Call(owner, "POST", "/v1/businesses", object{"name": name}).Want(400).Body), "name")
		}
	})
	t.Run("a key is shown once and stops when revoked", func(t *testing.T) {
		issued := apitest.Decode[object](w.Call(owner, "POST", keys, object{"name": "shop"}).Want(200))
		key, path := issued["key"].(string), keys+"/"+issued["id"].(string)
		assert.Regexp(t, "^ak_live_", issued["key_prefix"])
		assert.NotContains(t, string(w.Call(owner, "GET", keys, nil).Want(200).Body), key)

		stranger := w.Business("Another").Session
		w.Call(stranger, "GET", keys, nil).Want(404)
		w.Call(stranger, "POST", keys, nil).Want(404)
		w.Call(stranger, "DELETE", path, nil).Want(404)
		w.Call(userKey, "POST", keys, nil).Want(403)

		w.Call(key, "GET", requests, nil).Want(200)
		w.Call(owner, "DELETE", path, nil).Want(200)
		w.Call(key, "GET", requests, nil).Want(401)
		assert.Len(t, apitest.Decode[[]object](w.Call(owner, "GET", keys, nil)), 1)
	})
	t.Run("a ban stops the owner's businesses", func(t *testing.T) {
		_, err := w.Store.SetBanned(t.Context(), w.business.Owner.ID, true)
		require.NoError(t, err)
		w.Call(w.business.Key, "GET", requests, nil).Want(401)
	})
}

// fakeClerk plays POST /v1/api_keys/verify. A key is the name of its answer.
func fakeClerk(t *testing.T, calls *atomic.Int32) *httptest.Server {
	keys := map[string]object{
		"ak_live_org":  {"subject": "org_studio"},
		"ak_second":    {"subject": "org_studio", "expiration": time.Now().Add(time.Hour).UnixMilli()},
		"ak_unseen":    {"subject": "org_studio"},
		"ak_revoked":   {"subject": "org_studio", "revoked": true},
		"ak_expired":   {"subject": "org_studio", "expired": true},
		"ak_lapsed":    {"subject": "org_studio", "expiration": 1},
		"ak_user":      {"subject": "user_avery"},
		"ak_elsewhere": {"subject": "org_elsewhere"},
		"ak_garbled":   {},
	}
	failures := map[string]int{"ak_400": 400, "ak_401": 401, "ak_429": 429, "ak_500": 500}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		calls.Add(1)
		assert.Equal(t, "POST /v1/api_keys/verify Bearer sk_test_instance", r.Method+" "+r.URL.Path+" "+r.Header.Get("Authorization"))
		var body struct{ Secret string }
		assert.NoError(t, json.NewDecoder(r.Body).Decode(&body))
		switch key, known := keys[body.Secret]; {
		case known:
			key["object"], key["id"] = "api_key", "id_of_"+body.Secret
			assert.NoError(t, json.NewEncoder(w).Encode(key))
		case failures[body.Secret] != 0:
			w.WriteHeader(failures[body.Secret])
		default:
			w.WriteHeader(http.StatusNotFound)
		}
	}))
	t.Cleanup(server.Close)
	return server
}

func TestClerk(t *testing.T) {
	t.Parallel()
	var calls atomic.Int32
	clerk := fakeClerk(t, &calls)
	w := newWorld(t, apitest.Options{NoWorker: true, Front: func(cfg *api.Config) {
		cfg.Auth.ClerkURL, cfg.Auth.ClerkSecret = clerk.URL, "sk_test_instance"
	}})
	admin, tied := w.Session(w.User(accounts.RoleAdmin)), object{"name": "Studio", "clerk_org_id": "org_studio"}
	w.Call(w.business.Session, "POST", "/v1/businesses", tied).Want(403)
	w.Call(admin, "POST", "/v1/businesses", tied).Want(200)
	w.Call(admin, "POST", "/v1/businesses", tied).Want(409)

	request := requests + "/" + w.Ask(apitest.Business{Key: "ak_live_org"}, nil).ID
	w.Call("ak_live_org", "GET", request, nil).Want(200)
	w.Call(w.business.Key, "GET", request, nil).Want(404)
	assert.EqualValues(t, 1, calls.Load(), "a yes is remembered, and a local key stays here")
	w.Call("ak_second", "GET", request, nil).Want(200)

	for _, key := range []string{"ak_revoked", "ak_expired", "ak_lapsed", "ak_user", "ak_elsewhere", "ak_400", "ak_unknown"} {
		wantError(t, w.Call(key, "GET", request, nil), 401, "AUTH_TOKEN_INVALID")
	}
	for _, key := range []string{"ak_401", "ak_429", "ak_500", "ak_garbled"} {
		wantError(t, w.Call(key, "GET", request, nil), 503, "SERVICE_UNAVAILABLE")
	}

	clerk.Close()
	down := w.Call("ak_unseen", "GET", request, nil)
	wantError(t, down, 503, "SERVICE_UNAVAILABLE")
	assert.NotEmpty(t, down.Header.Get("Retry-After"))
	w.Call(w.business.Key, "GET", requests, nil).Want(200)
}

func TestBadKeysCannotUseUpClerksCalls(t *testing.T) {
	t.Parallel()
	var calls atomic.Int32
	clerk := fakeClerk(t, &calls)
	app := apitest.New(t, apitest.Options{NoWorker: true, Front: func(cfg *api.Config) {
		cfg.Auth.ClerkURL, cfg.Auth.ClerkSecret = clerk.URL+"/v1", "sk_test_instance"
	}})
	for range 100 {
		app.Call("ak_unknown", "GET", requests, nil).Want(401)
	}
	app.Call("ak_unknown", "GET", requests, nil).Want(429)
	assert.EqualValues(t, 100, calls.Load())
}
