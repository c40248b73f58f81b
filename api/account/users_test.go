package account_test

import (
	"net/http"
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
)

func (s site) postForm(cookie, target string, form url.Values) apitest.Response {
	request := s.NewRequest("", "POST", target, form.Encode())
	request.Header.Set("Content-Type", "application/x-www-form-urlencoded")
	request.AddCookie(&http.Cookie{Name: auth.CookieName, Value: cookie})
	return s.Do(request)
}

func TestSessionsEnd(t *testing.T) {
	s := newSite(t, apitest.Options{NoWorker: true})
	other := s.StartFront()
	status := func(token string) int { return other.Call(token, "GET", "/v1/faces", nil).Status }
	tokenOf := func(answer apitest.Response) string { return apitest.Data[struct{ Token string }](answer).Token }
	alice := s.person(accounts.RoleUser, "alice@example.com", "Alice")
	logIn := func(password string) apitest.Response {
		return s.Call("", "POST", "/auth/login", object{"email": alice.Email, "password": password})
	}

	t.Run("by signing out, on every front", func(t *testing.T) {
		first := s.Session(alice.User)
		refreshed := tokenOf(s.Call(first, "POST", "/auth/refresh", nil))
		s.Call(first, "POST", "/auth/logout", nil).Want(200)
		assert.Equal(t, []int{401, 401, 200}, []int{status(first), status(refreshed), status(alice.session)})
		other.Call(refreshed, "POST", "/auth/refresh", nil).Want(401)
		for _, page := range []string{"/sign-out", "/permissions?do=sign-out"} {
			cookie := s.Session(alice.User)
			s.postForm(cookie, page, nil).Want(http.StatusSeeOther)
			assert.Equal(t, 401, status(cookie), page)
		}
	})

	t.Run("by a new password, but for the one that set it", func(t *testing.T) {
		elsewhere := s.Session(alice.User)
		refused(t, s.Call(alice.session, "POST", "/auth/password", object{"current_password": "a guess", "new_password": "second horse"}), 403, "current_password")
		fresh := tokenOf(s.Call(alice.session, "POST", "/auth/password", object{"current_password": password, "new_password": "second horse"}))
		assert.Equal(t, []int{200, 200, 401}, []int{status(alice.session), status(fresh), status(elsewhere)})
		logIn(password).Want(401)
		logIn("second horse").Want(200)
	})

	t.Run("by a reset link, which works once", func(t *testing.T) {
		newLink := func() string {
			return apitest.Data[struct{ URL string }](s.Call(s.admin, "POST", "/api/admin/users/"+alice.ID.String()+"/reset-link", nil)).URL
		}
		link, second := newLink(), newLink()
		s.Call("", "GET", link, nil).Want(200)
		s.Call("", "GET", "/reset-password?token="+s.admin, nil).Want(403)
		refused(t, s.postForm("", link, url.Values{"password": {"short"}}), 400, "8 characters")
		require.Equal(t, map[int]int{303: 1, 403: 2}, race(3, func(int) apitest.Response { return s.postForm("", link, url.Values{"password": {"third horse"}}) }))
		s.Call("", "GET", second, nil).Want(403)
		assert.Equal(t, 401, status(alice.session))
		logIn("third horse").Want(200)
	})
}

func TestAdminsManageUsers(t *testing.T) {
	s := newSite(t, apitest.Options{NoWorker: true})
	const users = "/api/admin/users"
	type user struct {
		ID, Role, ResetURL string
		QuotaBytes         *int
	}
	find := func(text string) []user {
		return apitest.Data[apitest.Page[user]](s.Call(s.admin, "GET", users+"?q="+url.QueryEscape(text), nil)).Records
	}
	first := find("test admin")[0]
	refused(t, s.Call(s.admin, "POST", users+"/"+first.ID+"/update", object{"role": "user"}), 409, "last admin")

	bob := apitest.Data[user](s.Call(s.admin, "POST", users, object{"email": "Bob@example.com", "quotaBytes": 7}))
	assert.Equal(t, []any{"user", new(7)}, []any{bob.Role, bob.QuotaBytes})
	assert.Contains(t, string(s.Call("", "GET", bob.ResetURL, nil).Want(200).Body), "bob@example.com")
	s.Call(s.admin, "POST", users, object{"email": "bob@example.com"}).Want(409)
	assert.Len(t, find("BOB"), 1)
	assert.Len(t, find(bob.ID), 1)
	assert.Empty(t, find("%"))

	key := s.newKey(s.admin, object{"scopes": []string{auth.AdminAll}}).Plaintext
	for path, body := range map[string]object{
		users: {"email": "eve@example.com", "role": "admin"}, users + "/" + bob.ID + "/update": {"role": "admin"}, users + "/" + first.ID + "/reset-link": nil,
	} {
		refused(t, s.Call(key, "POST", path, body), 403, "takes a session")
	}
	assert.Equal(t, new(7), apitest.Data[user](s.Call(s.admin, "POST", users+"/"+bob.ID+"/update", object{"role": "admin"})).QuotaBytes)
	assert.Nil(t, apitest.Data[user](s.Call(key, "POST", users+"/"+bob.ID+"/update", object{"quotaBytes": nil})).QuotaBytes)
	s.Call(s.admin, "POST", users+"/"+first.ID+"/update", object{"role": "user"}).Want(200)
}
