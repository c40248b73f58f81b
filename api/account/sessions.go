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

func (h handlers) logout(w http.ResponseWriter, r *http.Request) error {
	if err := h.guard.EndSession(r.Context(), auth.From(r.Context())); err != nil {
		return err
	}
	if auth.BearerToken(r) == "" {
		h.guard.ClearCookie(w)
	}
	return web.Reply(w, r, http.StatusOK, true)
}

func (h handlers) changePassword(r *http.Request) (sessionView, error) {
	form, err := web.Decode[struct {
		Current string `json:"current_password"`
		New     string `json:"new_password"`
	}](r)
	if err != nil {
		return sessionView{}, err
	}
	token, err := h.guard.ChangePassword(r, form.Current, form.New)
	return sessionView{Token: token, UserID: auth.From(r.Context()).User.ID}, err
}

func (h handlers) eraseAccount(w http.ResponseWriter, r *http.Request) error {
	form, err := web.Decode[struct {
		Password string `json:"password"`
	}](r)
	if err != nil {
		return err
	}
	if err := h.guard.ConfirmPassword(r, "password", form.Password); err != nil {
		return err
	}
	if err := h.personal.EraseAccount(r.Context(), auth.From(r.Context()).User.ID, h.queue.DeliverWebhooks, h.queue.SweepFiles); err != nil {
		return err
	}
	return h.logout(w, r) // since a token of Supabase's would otherwise make the account again
}
