package console

import (
	"net/http"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
)

type businessesPage struct {
	Businesses []accounts.Business
	Admin      bool
}

func (c *Console) businesses(v visit) (businessesPage, error) {
	businesses, err := c.accounts.Businesses(v.Context(), v.user.ID)
	return businessesPage{Businesses: businesses, Admin: v.actor().Admin}, err
}

// ownBusiness returns the business in the path of a script's request, if it is the caller's.
func (c *Console) ownBusiness(r *http.Request) (accounts.Business, error) {
	return c.accounts.Business(r.Context(), auth.From(r.Context()).User.ID, web.PathUUID(r, "id"))
}

// businessTab heads each of a business's pages.
type businessTab struct {
	accounts.Business
	Tab string
}

func (c *Console) businessTab(v visit, tab string) (businessTab, error) {
	business, err := c.accounts.Business(v.Context(), v.user.ID, web.PathUUID(v.Request, "id"))
	return businessTab{Business: business, Tab: tab}, err
}

type businessKeysPage struct {
	businessTab
	Keys []accounts.Key
}

func (c *Console) businessKeys(v visit) (page businessKeysPage, err error) {
	if page.businessTab, err = c.businessTab(v, "keys"); err != nil {
		return page, err
	}
	page.Keys, err = c.accounts.Keys(v.Context(), page.ID)
	return page, err
}
