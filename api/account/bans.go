package account

import (
	"net/http"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
)

func (h handlers) ban(r *http.Request) (bool, error) {
	id := web.PathUUID(r, "id")
	if id == auth.From(r.Context()).User.ID {
		return false, web.Invalid.Errorf("id is your own: an admin cannot ban themselves")
	}
	_, err := h.accounts.SetBanned(r.Context(), id, true)
	return true, err
}

func (h handlers) unban(r *http.Request) (bool, error) {
	_, err := h.accounts.SetBanned(r.Context(), web.PathUUID(r, "id"), false)
	return true, err
}
