package console

import (
	"cmp"
	"net/http"
	"strconv"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

type userView struct {
	accounts.User
	Stored int64
	Limit  *int64 // the quota that applies to them
	IsSelf bool
}

// QuotaMiB is the user's own quota, for a form.
func (u userView) QuotaMiB() string {
	if u.Quota == nil {
		return ""
	}
	return strconv.FormatFloat(float64(*u.Quota)/(1<<20), 'f', -1, 64)
}

func (c *Console) newUserView(v visit, user accounts.User) (view userView, err error) {
	view = userView{User: user, IsSelf: user.ID == v.user.ID}
	if user.Role != accounts.RoleAdmin {
		view.Limit = cmp.Or(user.Quota, web.OrNull(c.userQuota))
	}
	view.Stored, err = c.library.BytesStored(v.Context(), user.ID)
	return view, err
}

func (c *Console) account(v visit) (userView, error) { return c.newUserView(v, *v.user) }

type usersPage struct {
	Users list[userView]
	Query string
}

func (c *Console) users(v visit) (page usersPage, err error) {
	page.Query = strings.TrimSpace(v.URL.Query().Get("q"))
	page.Users, err = readList(v, "page", rowsPerPage, asIs, func(part db.Page) ([]userView, int, error) {
		users, total, err := c.accounts.FindUsers(v.Context(), db.CleanText(page.Query), part)
		views := make([]userView, len(users))
		for i := 0; i < len(users) && err == nil; i++ {
			views[i], err = c.newUserView(v, users[i])
		}
		return views, total, err
	})
	return page, err
}

type resetPage struct {
	Email, Problem string
}

// resetPassword shows the form of a reset link and takes it. Only the form uses
// the link up, so a mail program may look at it first.
func (c *Console) resetPassword(w http.ResponseWriter, r *http.Request) error {
	v := visit{Request: r}
	user, err := c.guard.UserToReset(r.Context(), r.URL.Query().Get("token"))
	if err != nil {
		return showProblem(w, v, err)
	}
	page := resetPage{Email: user.Email}
	if r.Method != http.MethodPost {
		return render(w, v, http.StatusOK, "reset_password", page)
	}
	r.Body = http.MaxBytesReader(w, r.Body, web.MaxBody)
	if user, err = c.guard.ResetPassword(r.Context(), user, r.PostFormValue("password")); err != nil {
		failure := web.Classify(err)
		page.Problem = failure.Message
		return cmp.Or(render(w, v, failure.Kind.Status, "reset_password", page), err)
	}
	if err := c.guard.SetCookie(w, user); err != nil {
		return err
	}
	return redirect(w, r, "/")
}
