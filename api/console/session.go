package console

import (
	"net/http"
	"net/url"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

// customerHome is where a customer is sent from a page that is not for them.
const customerHome = "/permissions"

// visit is a request for a page, by someone who may see it.
type visit struct {
	*http.Request
	user *accounts.User // nil on the sign-in page
}

func (v visit) actor() accounts.Actor {
	return accounts.Actor{UserID: v.user.ID, Admin: v.user.Role == accounts.RoleAdmin}
}

type pageHandler func(http.ResponseWriter, visit) error

// pageFor admits those of a role or a higher one. Strangers are sent to sign in, and
// an error becomes a page.
func (c *Console) pageFor(role accounts.Role) func(pageHandler) web.Handler {
	return func(handler pageHandler) web.Handler {
		return func(w http.ResponseWriter, r *http.Request) error {
			user, err := c.guard.Visitor(w, r)
			v := visit{Request: r, user: user}
			switch {
			case err != nil:
			case user == nil:
				return redirect(w, r, signInPath(r.URL.RequestURI()))
			case user.Role == role || role == accounts.RoleCustomer || user.Role == accounts.RoleAdmin:
				err = handler(w, v)
			case role == accounts.RoleAdmin:
				err = web.Forbidden.Errorf("only an admin may see this page")
			default:
				return redirect(w, r, customerHome)
			}
			if err != nil {
				return showProblem(w, v, err)
			}
			return nil
		}
	}
}

func signInPath(next string) string {
	if next == "/" {
		return "/sign-in"
	}
	return "/sign-in?" + url.Values{"next": {next}}.Encode()
}

func redirect(w http.ResponseWriter, r *http.Request, path string) error {
	http.Redirect(w, r, path, http.StatusSeeOther)
	return nil
}

type signInPage struct {
	Email, Next, Problem string
}

func (c *Console) showSignIn(w http.ResponseWriter, r *http.Request) error {
	return render(w, visit{Request: r}, http.StatusOK, "sign_in", signInPage{Next: r.URL.Query().Get("next")})
}

func (c *Console) signIn(w http.ResponseWriter, r *http.Request) error {
	r.Body = http.MaxBytesReader(w, r.Body, web.MaxBody)
	form := signInPage{Email: r.PostFormValue("email"), Next: r.PostFormValue("next")}
	user, err := c.guard.Login(r, form.Email, r.PostFormValue("password"))
	if err == nil {
		err = c.guard.SetCookie(w, user)
	}
	if err == nil {
		return redirect(w, r, localPath(form.Next))
	}
	failure := web.Classify(err)
	form.Problem = failure.Message
	if err := render(w, visit{Request: r}, failure.Kind.Status, "sign_in", form); err != nil {
		return err
	}
	return err // for the log
}

// localPath is next if no browser could read it as another site's address, or else the first page.
func localPath(next string) string {
	if _, err := url.Parse(next); err != nil || !strings.HasPrefix(next, "/") || strings.HasPrefix(next, "//") || strings.Contains(next, `\`) {
		return "/"
	}
	return next
}

func (c *Console) signOut(w http.ResponseWriter, r *http.Request) error {
	if err := c.guard.SignOut(w, r); err != nil {
		return err
	}
	return redirect(w, r, "/sign-in")
}
