package account

import (
	"cmp"
	"context"
	"crypto/rand"
	"net/http"
	"strings"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

const mostQuota = 1 << 53 // the largest whole number that JavaScript holds exactly

// errMakesAdmin keeps a leaked admin:* key from getting itself an admin's session.
var errMakesAdmin = web.MissingScope.Errorf("making an admin, or a reset link for one, takes a session, not an API key")

// userView is a user as admins see them.
type userView struct {
	ID         uuid.UUID     `json:"id"`
	Email      string        `json:"email"`
	Name       string        `json:"name"`
	Username   string        `json:"username"`
	Role       accounts.Role `json:"role"`
	Login      string        `json:"login"`
	Banned     bool          `json:"banned"`
	Quota      *int64        `json:"quotaBytes"` // null for the installation's
	Stored     int64         `json:"storedBytes"`
	CreateTime *time.Time    `json:"createTime"`
	ResetURL   string        `json:"resetUrl,omitempty"`
}

func (h handlers) newUserView(ctx context.Context, user accounts.User) (view userView, err error) {
	view = userView{
		ID: user.ID, Email: user.Email, Name: user.Name, Username: user.Username, Role: user.Role,
		Login: "password", Banned: user.Banned, Quota: user.Quota, CreateTime: timeView(&user.CreatedAt),
	}
	if user.PasswordHash == "" {
		view.Login = "supabase"
	}
	view.Stored, err = h.library.BytesStored(ctx, user.ID)
	return view, err
}

func (h handlers) listUsers(r *http.Request) (none web.Page[userView], err error) {
	text := strings.TrimSpace(r.URL.Query().Get("q"))
	page, err := web.ReadPage(r)
	if err := cmp.Or(err, web.CheckText("q", text, longestName)); err != nil {
		return none, err
	}
	users, total, err := h.accounts.FindUsers(r.Context(), text, page)
	views := web.NewPage(page, users, total, func(user accounts.User) userView {
		view, viewErr := h.newUserView(r.Context(), user)
		err = cmp.Or(err, viewErr)
		return view
	})
	return views, err
}

// userFields are what an admin may change.
type userFields struct {
	Role  optional[accounts.Role] `json:"role"`
	Quota optional[*int64]        `json:"quotaBytes"`
}

func (f userFields) apply(caller auth.Caller, user *accounts.User) error {
	if caller.Key != nil && f.Role.value == accounts.RoleAdmin && user.Role != accounts.RoleAdmin {
		return caller.Refuse(errMakesAdmin)
	}
	return cmp.Or(set(&user.Role, "role", f.Role, parseRole), set(&user.Quota, "quotaBytes", f.Quota, parseQuota))
}

func parseRole(field string, role accounts.Role) (accounts.Role, error) {
	if role != accounts.RoleCustomer && role != accounts.RoleUser && role != accounts.RoleAdmin {
		return "", web.Invalid.Errorf("%s should be customer, user or admin", field)
	}
	return role, nil
}

func parseQuota(field string, bytes *int64) (*int64, error) {
	if bytes != nil && (*bytes < 0 || *bytes > mostQuota) {
		return nil, web.Invalid.Errorf("%s should be a number of bytes, or null for the usual quota", field)
	}
	return bytes, nil
}

// createUser gives an account with no password a reset link, which is then its invitation.
func (h handlers) createUser(r *http.Request) (userView, error) {
	body, err := web.Decode[struct {
		auth.Registration
		userFields
	}](r)
	if err != nil {
		return userView{}, err
	}
	user, invited := accounts.User{Role: accounts.RoleUser}, body.Password == ""
	if err := body.apply(auth.From(r.Context()), &user); err != nil {
		return userView{}, err
	}
	body.Password = cmp.Or(body.Password, rand.Text())
	account, err := body.NewUser(r.Context(), user.Role)
	if err != nil {
		return userView{}, err
	}
	account.Quota = user.Quota
	if user, err = h.accounts.CreateUser(r.Context(), account); err != nil {
		return userView{}, err
	}
	view, err := h.newUserView(r.Context(), user)
	if err != nil || !invited {
		return view, err
	}
	link, err := h.newResetLink(user)
	view.ResetURL = link.URL
	return view, err
}

func (h handlers) updateUser(r *http.Request) (userView, error) {
	body, err := web.Decode[userFields](r)
	if err != nil {
		return userView{}, err
	}
	user, err := h.accounts.UpdateUser(r.Context(), web.PathUUID(r, "id"), func(user *accounts.User) error {
		return body.apply(auth.From(r.Context()), user)
	})
	if err != nil {
		return userView{}, err
	}
	return h.newUserView(r.Context(), user)
}

type resetLinkView struct {
	URL       string     `json:"url"`
	ExpiresAt *time.Time `json:"expiresAt"`
}

func (h handlers) resetLink(r *http.Request) (resetLinkView, error) {
	user, err := h.accounts.User(r.Context(), web.PathUUID(r, "id"))
	if err != nil {
		return resetLinkView{}, err
	}
	if caller := auth.From(r.Context()); caller.Key != nil && user.Role == accounts.RoleAdmin {
		return resetLinkView{}, caller.Refuse(errMakesAdmin)
	}
	return h.newResetLink(user)
}

func (h handlers) newResetLink(user accounts.User) (resetLinkView, error) {
	token, expires, err := h.guard.ResetToken(user)
	return resetLinkView{URL: h.signer.URL("/reset-password?token=" + token), ExpiresAt: timeView(&expires)}, err
}

func (h handlers) ban(r *http.Request) (bool, error) {
	id := web.PathUUID(r, "id")
	if id == auth.From(r.Context()).User.ID {
		return false, web.Invalid.Errorf("id is your own: an admin cannot ban themselves")
	}
	if _, err := h.accounts.SetBanned(r.Context(), id, true); err != nil {
		return false, err
	}
	return true, h.ingests.CancelBatchesOf(r.Context(), id, 0, h.queue)
}

func (h handlers) unban(r *http.Request) (bool, error) {
	_, err := h.accounts.SetBanned(r.Context(), web.PathUUID(r, "id"), false)
	return true, err
}
