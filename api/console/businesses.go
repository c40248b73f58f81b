package console

import (
	"slices"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
)

type businessesPage struct {
	Businesses []accounts.Business
	Admin      bool
}

func (c *Console) businesses(v visit) (businessesPage, error) {
	businesses, err := c.accounts.Businesses(v.Context(), v.user.ID)
	return businessesPage{Businesses: businesses, Admin: v.actor().Admin}, err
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

type requestsPage struct {
	businessTab
	Requests list[consent.Request]
	Status   consent.RequestStatus
	Statuses []consent.RequestStatus
	Base     string // of approval links
}

func (c *Console) requests(v visit) (page requestsPage, err error) {
	page.Status, page.Statuses = consent.RequestStatus(v.URL.Query().Get("status")), consent.RequestStatuses()
	if page.Status != "" && !slices.Contains(page.Statuses, page.Status) {
		return page, web.Invalid.Errorf("status should be one of %v", page.Statuses)
	}
	if page.businessTab, err = c.businessTab(v, "requests"); err != nil {
		return page, err
	}
	page.Base = c.signer.URL("")
	page.Requests, err = readList(v, "page", rowsPerPage, asIs, func(part db.Page) ([]consent.Request, int, error) {
		return c.consent.Requests(v.Context(), page.ID, page.Status, part, c.queue.DeliverWebhooks)
	})
	return page, err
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
