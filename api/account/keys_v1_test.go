package account_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
)

func TestV1KeyListsRenamesAndRevokesItself(t *testing.T) {
	f := setup(t)
	created := apitest.Decode[object](f.Call(f.session, "POST", "/v1/auth/api-keys",
		`{"name":"production","budget_usd":50.00,"allowed_face_ids":["alice","bob"],"allowed_llm_models":["gpt-4o-mini"]}`))
	key, path := created["key"].(string), "/v1/auth/api-keys/"+created["id"].(string)
	require.Regexp(t, `^sk-faces-\w{32}$`, key)
	require.Len(t, created["id"], 36)

	f.Call(key, "PATCH", path, object{"name": "renamed-key", "scopes": []string{"*"}}).Want(http.StatusOK)
	listed := apitest.Decode[[]object](f.Call(key, "GET", "/v1/auth/api-keys", nil).Want(http.StatusOK))
	require.Equal(t, []object{{
		"id": created["id"], "key_prefix": key[:17], "name": "renamed-key", "scopes": []any{"v1:*"},
		"budget_usd": 50.0, "spent_usd": 0.0, "frozen": false,
		"allowed_face_ids": []any{"alice", "bob"}, "allowed_llm_models": []any{"gpt-4o-mini"},
		"rate_limit_rpm": nil, "ip_allowlist": []any{}, "expires_at": nil, "revoked_at": nil,
		"created_at": created["created_at"], "last_used_at": listed[0]["last_used_at"],
	}}, listed)

	f.Call(key, "DELETE", path, nil).Want(http.StatusOK)
	f.Call(key, "GET", "/v1/auth/api-keys", nil).Want(http.StatusUnauthorized)
	require.JSONEq(t, `[]`, string(f.Call(f.session, "GET", "/v1/auth/api-keys", nil).Body))
}

func TestAKeyNeverWidensAKey(t *testing.T) {
	f := setup(t)
	key, id := f.v1Key(object{
		"budget_usd": 1, "frozen": true, "expires_in_days": 1, "allowed_face_ids": []string{"alice"}, "allowed_llm_models": []string{"small"},
		"rate_limit_rpm": 500, "ip_allowlist": []string{"127.0.0.1"},
	})
	path := "/v1/auth/api-keys/" + id
	read := func() object {
		shown := apitest.Decode[object](f.Call(f.session, "PATCH", path, nil).Want(http.StatusOK))
		delete(shown, "last_used_at")
		return shown
	}
	widenings := []string{
		`{"budget_usd":2}`, `{"budget_usd":null}`, `{"frozen":false}`, `{"expires_in_days":null}`, `{"rate_limit_rpm":0}`,
		`{"allowed_face_ids":["alice","bob"]}`, `{"allowed_face_ids":null}`, `{"allowed_llm_models":null}`, `{"ip_allowlist":[]}`,
		`{"name":"other","BUDGET_USD":9}`,
	}

	before := read()
	for _, token := range []string{key, f.Key(f.user, "*")} {
		for _, body := range widenings {
			f.Call(token, "PATCH", path, body).Want(http.StatusForbidden)
		}
	}
	f.Call(f.session, "PATCH", path, `{"name":"other","budget_usd":-1}`).Want(http.StatusBadRequest)
	require.Equal(t, before, read())

	for _, body := range widenings {
		f.Call(f.session, "PATCH", path, body).Want(http.StatusOK)
		after := read()
		require.NotEqual(t, before, after, body)
		before = after
	}
}
