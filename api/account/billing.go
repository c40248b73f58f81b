package account

import (
	"errors"
	"net/http"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

type balanceView struct {
	Budget    *accounts.Money `json:"budget_usd"`
	Spent     accounts.Money  `json:"spent_usd"`
	Remaining *accounts.Money `json:"remaining_usd"`
}

func newBalanceView(balance accounts.Balance) balanceView {
	return balanceView{Budget: balance.Cap, Spent: balance.Spent, Remaining: balance.Remaining()}
}

type checkView struct {
	Allowed   bool            `json:"allowed"`
	Remaining *accounts.Money `json:"remaining_usd"`
}

// check is the gate that another service calls with its own caller's key.
func (h handlers) check(r *http.Request) (checkView, error) {
	body, err := web.Decode[struct {
		Face  *string `json:"face"`
		Model *string `json:"model"`
		Cost  float64 `json:"cost_usd"`
	}](r)
	if err != nil {
		return checkView{}, err
	}
	cost, err := parseDollars("cost_usd", body.Cost)
	caller := auth.From(r.Context())
	switch {
	case err != nil:
		return checkView{}, err
	case caller.Key == nil:
		return checkView{Allowed: true}, nil
	case body.Face != nil && !caller.MayUseFace(*body.Face):
		return checkView{}, caller.Refuse(web.Forbidden.Errorf("Face not allowed for this API key"))
	case body.Model != nil && !caller.MayUseModel(*body.Model):
		return checkView{}, caller.Refuse(web.Forbidden.Errorf("Model not allowed for this API key"))
	}
	balance, err := h.accounts.Charge(r.Context(), caller.Key.ID, cost)
	if errors.Is(err, db.ErrBudget) {
		err = caller.Refuse(err)
	}
	return checkView{Allowed: true, Remaining: balance.Remaining()}, err
}

func (h handlers) balance(r *http.Request) (balanceView, error) {
	caller := auth.From(r.Context())
	if caller.Key != nil {
		return newBalanceView(caller.Key.Balance()), nil
	}
	balance, err := h.accounts.UserBalance(r.Context(), caller.User.ID)
	return newBalanceView(balance), err
}

func (h handlers) topUp(r *http.Request) (balanceView, error) {
	body, err := web.Decode[struct {
		KeyID  string  `json:"key_id"`
		Amount float64 `json:"amount_usd"`
	}](r)
	if err != nil {
		return balanceView{}, err
	}
	id, err := uuid.Parse(body.KeyID)
	if err != nil {
		return balanceView{}, web.Invalid.Errorf("key_id should be a key's UUID, as /v1/auth/api-keys lists it")
	}
	if body.Amount <= 0 {
		return balanceView{}, web.Invalid.Errorf("amount_usd should be above zero")
	}
	amount, err := parseDollars("amount_usd", body.Amount)
	if err != nil {
		return balanceView{}, err
	}
	caller := auth.From(r.Context())
	key, err := h.accounts.TopUp(r.Context(), accounts.KeyRef{Owner: caller.User.ID, UUID: id}, amount, caller.Origin())
	return newBalanceView(key.Balance()), err
}
