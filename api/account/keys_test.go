package account_test

import (
	"encoding/json"
	"fmt"
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

const keysPath = "/api/auth/api-keys"

type key struct {
	ID, Name, Description, LastUsedIP, RotatedFromID string
	Scopes, IPAllowlist                              []string
	ExpiresAt, RevokedAt, LastUsedAt                 *time.Time
	TotalRequests, RateLimitRpm                      int
}

type issuedKey struct {
	Plaintext string
	Key       key
}

// apiKey makes a key under /api, named "test", that may call /v1/auth/check.
func (f fixture) apiKey(fields object) issuedKey {
	fields["name"], fields["scopes"] = "test", []string{auth.V1Check}
	return apitest.Data[issuedKey](f.Call(f.session, "POST", keysPath, fields))
}

func (f fixture) keys(query string) web.Page[key] {
	return apitest.Data[web.Page[key]](f.Call(f.session, "GET", keysPath+query, nil))
}

func TestCreatedKeyHasEveryDocumentedField(t *testing.T) {
	f := setup(t)
	created := apitest.Data[struct {
		Plaintext string
		Key       object
	}](f.Call(f.session, "POST", keysPath, `{"name":"cron","scopes":["picture:upload","picture:upload"],"description":"nightly","expiresInDays":365}`))
	require.Regexp(t, `^iph_live_[2-9A-HJ-NP-Za-km-z]{32}$`, created.Plaintext)
	require.Regexp(t, `^\d{4}-\d\d-\d\dT\d\d:\d\d:\d\dZ$`, created.Key["createTime"])
	require.Equal(t, object{
		"id": "1", "name": "cron", "prefix": created.Plaintext[:13], "scopes": []any{"picture:upload"}, "description": "nightly",
		"revokedAt": nil, "lastUsedAt": nil, "lastUsedIp": nil, "totalRequests": 0.0,
		"rateLimitRpm": nil, "ipAllowlist": []any{}, "rotatedFromId": nil,
		"keyType": "secret", "spaceIds": nil, "allowedOrigins": nil, "budgetUsd": nil,
		"uuid": created.Key["uuid"], "createTime": created.Key["createTime"], "expiresAt": created.Key["expiresAt"],
	}, created.Key)
	require.WithinDuration(t, time.Now().Add(365*24*time.Hour), *f.keys("").Records[0].ExpiresAt, time.Minute)
	require.Nil(t, f.apiKey(object{"expiresInDays": 0}).Key.ExpiresAt)
}

func TestKeyIsUsedRenamedAndRevoked(t *testing.T) {
	f := setup(t)
	issued := f.apiKey(object{"description": "kept"})
	f.apiKey(object{})
	statuses := race(20, func(int) apitest.Response {
		return from(f.App, "203.0.113.7", issued.Plaintext, "POST", "/v1/auth/check", nil)
	})
	require.Equal(t, map[int]int{http.StatusOK: 20}, statuses)
	f.Call(f.session, "POST", keysPath+"/update", object{"id": issued.Key.ID, "name": "renamed", "scopes": []string{"v1:*"}}).Want(http.StatusOK)
	for range 2 {
		require.True(t, apitest.Data[bool](f.Call(f.session, "POST", keysPath+"/"+issued.Key.ID+"/revoke", nil)))
	}

	page := f.keys("?current=2&pageSize=1")
	listed := page.Records[0]
	require.NotNil(t, listed.RevokedAt)
	require.NotNil(t, listed.LastUsedAt)
	require.Equal(t, web.Page[key]{Total: 2, Current: 2, Size: 1, Records: []key{{
		ID: issued.Key.ID, Name: "renamed", Description: "kept", Scopes: []string{auth.V1Check}, IPAllowlist: []string{},
		TotalRequests: 20, LastUsedIP: "203.0.113.7", LastUsedAt: listed.LastUsedAt, RevokedAt: listed.RevokedAt,
	}}}, page)
}

func TestBadKeysGetTheSameAnswerOnEveryFront(t *testing.T) {
	f := setup(t)
	other := f.StartFront()
	revoked, expired := f.apiKey(object{}), f.apiKey(object{"expiresInDays": 1})
	for _, issued := range []issuedKey{revoked, expired} {
		other.Call(issued.Plaintext, "POST", "/v1/auth/check", nil).Want(http.StatusOK)
	}
	f.Call(f.session, "POST", keysPath+"/"+revoked.Key.ID+"/revoke", nil).Want(http.StatusOK)
	storagetest.AgeAccounts(t, f.Store, 24*time.Hour)

	answerTo := func(token string) apitest.Response {
		answer := other.Call(token, "GET", keysPath, nil).Want(http.StatusUnauthorized)
		answer.Header.Del("Date")
		answer.Header.Del("X-Request-Id")
		return answer
	}
	missing := answerTo("")
	require.Contains(t, string(missing.Body), `{"code":40100,"data":null,`)
	for _, token := range []string{revoked.Plaintext, expired.Plaintext, "iph_live_" + strings.Repeat("x", 32), "sk-faces-\xff", "wrong"} {
		require.Equal(t, missing, answerTo(token))
	}
}

func TestCatalogIsWhatTheRoleMayGrant(t *testing.T) {
	f := setup(t)
	admin := f.Session(f.User(accounts.RoleAdmin))
	grant := func(session, scope string) apitest.Response {
		return f.Call(session, "POST", keysPath, object{"name": "test", "scopes": []string{scope}})
	}
	for session, want := range map[string]int{f.session: 9, admin: 10} {
		catalog := apitest.Data[[]auth.CatalogEntry](f.Call(session, "GET", keysPath+"/available-scopes", nil))
		require.Len(t, catalog, want)
		for _, entry := range catalog {
			grant(session, entry.Value).Want(http.StatusOK)
		}
		grant(session, "*").Want(http.StatusBadRequest)
		grant(session, "picture:*").Want(http.StatusBadRequest)
	}
	grant(f.session, "admin:*").Want(http.StatusForbidden)
	f.Call(f.session, "POST", "/v1/auth/api-keys", object{"name": "test", "scopes": []string{"admin:*"}}).Want(http.StatusForbidden)
}

func TestBadKeyFieldsAreNamed(t *testing.T) {
	f := setup(t)
	for path, fields := range map[string]map[string][]string{
		keysPath: {
			"name":          {`null`, `" "`, `7`, `"a\u0000"`, `"` + strings.Repeat("x", 256) + `"`},
			"scopes":        {`null`, `[]`, `"picture:read"`, `["nothing"]`},
			"description":   {`"\u0000"`},
			"expiresInDays": {`-1`, `1.5`, `"7"`, `99999999`},
			"rateLimitRpm":  {`-1`, `3000000000`},
			"ipAllowlist":   {`["10.0.0.0/33"]`, `["example.com"]`, `"10.0.0.1"`},
		},
		"/v1/auth/api-keys": {
			"budget_usd":         {`-1`, `1e30`, `1e400`, `"5"`},
			"frozen":             {`null`, `"yes"`},
			"allowed_face_ids":   {`[""]`, `["\u0000"]`, `"alice"`},
			"allowed_llm_models": {`[1]`, `[` + strings.Repeat(`"m",`, 1000) + `"m"]`},
			"scopes":             {`[]`},
		},
	} {
		for field, values := range fields {
			for _, value := range values {
				body := object{"name": "test", "scopes": []string{auth.V1All}}
				body[field] = json.RawMessage(value)
				require.Contains(t, string(f.Call(f.session, "POST", path, body).Want(http.StatusBadRequest).Body), field, value)
			}
		}
		require.Contains(t, string(f.Call(f.session, "POST", path, `{"scopes":["v1:*"]}`).Want(http.StatusBadRequest).Body), "name")
	}
	require.Zero(t, f.keys("").Total)
}

func TestRateLimitHoldsAcrossFronts(t *testing.T) {
	f := setup(t)
	fronts := []*apitest.App{f.App, f.StartFront()}
	limited := f.apiKey(object{"rateLimitRpm": 5}).Plaintext
	statuses := race(20, func(i int) apitest.Response { return fronts[i%2].Call(limited, "POST", "/v1/auth/check", nil) })
	require.Equal(t, map[int]int{http.StatusOK: 5, http.StatusTooManyRequests: 15}, statuses)
	require.NotEmpty(t, f.check(limited, nil).Want(http.StatusTooManyRequests).Header.Get("Retry-After"))
	f.check(f.apiKey(object{"rateLimitRpm": 5}).Plaintext, nil).Want(http.StatusOK)

	storagetest.AgeAccounts(t, f.Store, time.Minute)
	f.check(limited, nil).Want(http.StatusOK)
}

func TestAllowlistBelievesOnlyTrustedProxies(t *testing.T) {
	f := setup(t)
	allowlist := []string{"203.0.113.7/24", "2001:db8::1", "::ffff:192.0.2.1"}
	issued := f.apiKey(object{"ipAllowlist": allowlist})
	require.Equal(t, []string{"203.0.113.0/24", "2001:db8::1/128", "192.0.2.1/32"}, issued.Key.IPAllowlist)
	for addr, want := range map[string]int{
		"203.0.113.200": http.StatusOK, "2001:db8::1": http.StatusOK, "192.0.2.1": http.StatusOK,
		"198.51.100.1": http.StatusForbidden, "203.0.113.7, 198.51.100.1": http.StatusForbidden, "unknown": http.StatusForbidden,
	} {
		from(f.App, addr, issued.Plaintext, "POST", "/v1/auth/check", nil).Want(want)
	}

	f.App = apitest.New(t, apitest.Options{NoWorker: true})
	f.session = f.Session(f.User(accounts.RoleUser))
	refused := from(f.App, "203.0.113.7", f.apiKey(object{"ipAllowlist": allowlist}).Plaintext, "GET", keysPath, nil)
	require.Contains(t, string(refused.Body), `"code":40300`)
	require.Equal(t, "127.0.0.1", f.keys("").Records[0].LastUsedIP)
}

func TestRotationCarriesEverythingOver(t *testing.T) {
	f := setup(t)
	old, id := f.v1Key(object{
		"budget_usd": 1, "expires_in_days": 30, "allowed_face_ids": []string{}, "allowed_llm_models": []string{"small"},
		"rate_limit_rpm": 500, "ip_allowlist": []string{"127.0.0.0/8"}, "scopes": []string{auth.V1Check},
	})
	f.check(old, object{"cost_usd": 0.4}).Want(http.StatusOK)
	list := func() []object { return apitest.Decode[[]object](f.Call(f.session, "GET", "/v1/auth/api-keys", nil)) }
	before := list()[0]
	rotate := func(id string, body any) apitest.Response {
		return f.Call(f.session, "POST", keysPath+"/"+id+"/rotate", body)
	}
	rotate(id, object{"graceHours": -1}).Want(http.StatusBadRequest)
	second := apitest.Data[issuedKey](rotate(id, object{"graceHours": 2}))
	require.Equal(t, "1", second.Key.RotatedFromID)
	after := list()[0]
	for _, own := range []string{"id", "key_prefix", "created_at", "last_used_at"} {
		before[own] = after[own]
	}
	require.Equal(t, before, after)

	both := []string{old, second.Plaintext}
	statuses := race(20, func(i int) apitest.Response { return f.check(both[i%2], object{"cost_usd": 0.1}) })
	require.Equal(t, map[int]int{http.StatusOK: 6, http.StatusPaymentRequired: 14}, statuses, "one budget for both")
	rotate(id, nil).Want(http.StatusBadRequest)
	storagetest.AgeAccounts(t, f.Store, 2*time.Hour)
	f.check(old, nil).Want(http.StatusUnauthorized)
	f.check(second.Plaintext, nil).Want(http.StatusPaymentRequired)

	statuses = race(5, func(int) apitest.Response { return rotate(second.Key.ID, object{"graceHours": 1}) })
	require.Equal(t, map[int]int{http.StatusOK: 1, http.StatusBadRequest: 4}, statuses)

	leaked := f.apiKey(object{})
	rotate(leaked.Key.ID, nil).Want(http.StatusOK)
	f.check(leaked.Plaintext, nil).Want(http.StatusUnauthorized)
}

func TestAuditTellsOfChangesAndRefusals(t *testing.T) {
	f := setup(t)
	key, id := f.v1Key(object{"budget_usd": 0, "allowed_face_ids": []string{"alice"}, "scopes": []string{auth.V1Check, auth.V1Keys}})
	f.check(key, nil).Want(http.StatusPaymentRequired)
	f.Call(f.session, "POST", "/v1/billing/topup", object{"key_id": id, "amount_usd": 2.5}).Want(http.StatusOK)
	f.Call(key, "GET", "/v1/billing/balance", nil).Want(http.StatusForbidden)
	f.Call(key, "PATCH", "/v1/auth/api-keys/"+id, object{"name": "renamed"}).Want(http.StatusOK)
	for i := range 5 {
		f.check(key, object{"face": fmt.Sprint("face ", i)}).Want(http.StatusForbidden)
	}
	f.Call(f.session, "DELETE", "/v1/auth/api-keys/"+id, nil).Want(http.StatusOK)
	f.check(key, nil).Want(http.StatusUnauthorized)

	type entry struct {
		Action, Detail, Actor, IP string
		Count                     int
	}
	page := apitest.Data[web.Page[entry]](f.Call(f.session, "GET", keysPath+"/"+id+"/audit", nil))
	require.LessOrEqual(t, page.Total, 9, "repeats share an entry, or two if the minute turned")
	told := map[string]int{}
	for _, e := range page.Records {
		require.Equal(t, "127.0.0.1", e.IP)
		told[fmt.Sprintf("%s, %s: %s", strings.ReplaceAll(e.Actor, key[:17], "key"), e.Action, e.Detail)] += e.Count
	}
	require.Equal(t, map[string]int{
		"session, created: v1:check v1:keys":                       1,
		"key, refused: Insufficient credits":                       1,
		"session, topped_up: by $2.5 to $2.5":                      1,
		"key, refused: API key missing required scope: v1:billing": 1,
		`key, updated: name "renamed"`:                             1,
		"key, refused: Face not allowed for this API key":          5,
		"session, revoked: ":                                       1,
		"key, refused: API key is revoked":                         1,
	}, told)
}
