package account_test

import (
	"net/http"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
)

func (f fixture) balance(token string) string {
	return string(f.Call(token, "GET", "/v1/billing/balance", nil).Want(http.StatusOK).Body)
}

func TestRacingChargesStopAtTheCap(t *testing.T) {
	f := setup(t)
	key, id := f.v1Key(object{"budget_usd": 1})
	statuses := race(100, func(int) apitest.Response { return f.check(key, object{"cost_usd": 0.1}) })
	require.Equal(t, map[int]int{http.StatusOK: 10, http.StatusPaymentRequired: 90}, statuses)
	require.JSONEq(t, `{"budget_usd":1,"spent_usd":1,"remaining_usd":0}`, f.balance(key))
	require.JSONEq(t, `{"detail":"Insufficient credits"}`, string(f.check(key, nil).Want(http.StatusPaymentRequired).Body))

	statuses = race(5, func(int) apitest.Response {
		return f.Call(f.session, "POST", "/v1/billing/topup", object{"key_id": id, "amount_usd": 0.1})
	})
	require.Equal(t, map[int]int{http.StatusOK: 5}, statuses)
	f.check(key, object{"cost_usd": 0.500001}).Want(http.StatusPaymentRequired)
	require.JSONEq(t, `{"allowed":true,"remaining_usd":0.2}`, string(f.check(key, object{"cost_usd": 0.3}).Body))
}

func TestRefusedChecksCostNothing(t *testing.T) {
	f := setup(t)
	key, id := f.v1Key(object{"allowed_face_ids": []string{"alice"}, "allowed_llm_models": []string{}})
	f.check(key, object{"face": "bob", "cost_usd": 1}).Want(http.StatusForbidden)
	f.check(key, object{"face": "alice", "model": "any", "cost_usd": 1}).Want(http.StatusForbidden)
	f.check(key, object{"cost_usd": -1}).Want(http.StatusBadRequest)
	f.Call(f.session, "PATCH", "/v1/auth/api-keys/"+id, object{"frozen": true}).Want(http.StatusOK)
	f.check(key, object{"cost_usd": 1}).Want(http.StatusPaymentRequired)
	f.Call(f.session, "PATCH", "/v1/auth/api-keys/"+id, object{"frozen": false}).Want(http.StatusOK)

	for _, token := range []string{key, f.session} {
		require.JSONEq(t, `{"allowed":true,"remaining_usd":null}`, string(f.check(token, object{"face": "alice", "cost_usd": 2}).Body))
	}
	require.JSONEq(t, `{"budget_usd":null,"spent_usd":2,"remaining_usd":null}`, f.balance(key))
}

func TestSessionSeesTheTotalOfItsKeys(t *testing.T) {
	f := setup(t)
	require.JSONEq(t, `{"budget_usd":0,"spent_usd":0,"remaining_usd":0}`, f.balance(f.session))
	first, firstID := f.v1Key(object{"budget_usd": 1})
	second, secondID := f.v1Key(object{"budget_usd": 2})
	f.check(first, object{"cost_usd": 0.25}).Want(http.StatusOK)
	f.check(second, object{"cost_usd": 0.5}).Want(http.StatusOK)
	f.Call(f.session, "POST", keysPath+"/"+firstID+"/rotate", object{"graceHours": 1}).Want(http.StatusOK)
	require.JSONEq(t, `{"budget_usd":3,"spent_usd":0.75,"remaining_usd":2.25}`, f.balance(f.session))

	f.Call(f.session, "PATCH", "/v1/auth/api-keys/"+secondID, object{"budget_usd": 0}).Want(http.StatusOK)
	require.JSONEq(t, `{"budget_usd":0,"spent_usd":0.5,"remaining_usd":0}`, f.balance(second))
	f.Call(f.session, "DELETE", "/v1/auth/api-keys/"+secondID, nil).Want(http.StatusOK)
	require.JSONEq(t, `{"budget_usd":1.5,"spent_usd":0.75,"remaining_usd":0.75}`, f.balance(f.session))

	_, uncappedID := f.v1Key(object{})
	require.JSONEq(t, `{"budget_usd":null,"spent_usd":0.75,"remaining_usd":null}`, f.balance(f.session))

	for cause, body := range map[string]object{
		"no budget":  {"key_id": uncappedID, "amount_usd": 1},
		"revoked":    {"key_id": secondID, "amount_usd": 1},
		"limit":      {"key_id": firstID, "amount_usd": 1e9},
		"amount_usd": {"key_id": firstID, "amount_usd": -1},
		"key_id":     {"amount_usd": 1},
	} {
		require.Contains(t, string(f.Call(f.session, "POST", "/v1/billing/topup", body).Want(http.StatusBadRequest).Body), cause)
	}
}
