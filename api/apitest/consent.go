package apitest

import (
	"net/http"

	"github.com/picdock/picdock/storage/accounts"
)

// Business is a business with one key, made through the API.
type Business struct {
	ID            string `json:"id"`
	WebhookSecret string `json:"webhook_secret"`
	Owner         accounts.User
	Session       string // its owner's
	Key           string
}

// Business makes a business that a new user owns.
func (a *App) Business(name string) Business {
	a.t.Helper()
	owner := a.User(accounts.RoleUser)
	session := a.Session(owner)
	business := Decode[Business](a.Call(session, "POST", "/v1/businesses", Object{"name": name}).Want(http.StatusOK))
	business.Owner, business.Session = owner, session
	business.Key = a.BusinessKey(business)
	return business
}

// BusinessKey gives a business another key.
func (a *App) BusinessKey(business Business) string {
	a.t.Helper()
	issued := a.Call(business.Session, "POST", "/v1/businesses/"+business.ID+"/keys", Object{"name": "test"})
	return Decode[struct{ Key string }](issued.Want(http.StatusOK)).Key
}

// ConsentRequest is a request as its business first sees it.
type ConsentRequest struct {
	ID          string `json:"request_id"`
	ApprovalURL string `json:"approval_url"`
}

// Ask makes a consent request with these fields.
func (a *App) Ask(business Business, fields Object) ConsentRequest {
	a.t.Helper()
	return Data[ConsentRequest](a.Call(business.Key, "POST", "/api/v1/external/requests", fields).Want(http.StatusCreated))
}
