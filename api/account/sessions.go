package account

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

type sessionView struct {
	Token  string    `json:"token"`
	UserID uuid.UUID `json:"user_id"`
}

func (h handlers) register(r *http.Request) (sessionView, error) {
	form, err := web.Decode[auth.Registration](r)
	if err != nil {
		return sessionView{}, err
	}
	user, err := h.guard.Register(r.Context(), form)
	if err != nil {
		return sessionView{}, err
	}
	return h.startSession(user)
}

func (h handlers) login(r *http.Request) (sessionView, error) {
	form, err := web.Decode[struct {
		Email    string `json:"email"`
		Password string `json:"password"`
	}](r)
	if err != nil {
		return sessionView{}, err
	}
	user, err := h.guard.Login(r, form.Email, form.Password)
	if err != nil {
		return sessionView{}, err
	}
	return h.startSession(user)
}

func (h handlers) startSession(user accounts.User) (sessionView, error) {
	token, err := h.guard.NewSession(user)
	return sessionView{Token: token, UserID: user.ID}, err
}

func (h handlers) refresh(r *http.Request) (sessionView, error) {
	user, token, err := h.guard.Refresh(r)
	return sessionView{Token: token, UserID: user.ID}, err
}
