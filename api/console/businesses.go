package console

import (
	"slices"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
)

type businessesPage struct {
	Businesses []storage.Business
	Admin      bool
}

func (c *Console) businesses(v visit) (businessesPage, error) {
	businesses, err := c.cfg.Store.Businesses(v.Context(), v.user.ID)
	return businessesPage{Businesses: businesses, Admin: v.actor().Admin}, err
}

// businessTab heads each of a business's pages.
type businessTab struct {
	storage.Business
	Tab string
}

func (c *Console) businessTab(v visit, tab string) (businessTab, error) {
	business, err := c.cfg.Store.Business(v.Context(), v.user.ID, web.PathUUID(v.Request, "id"))
	return businessTab{Business: business, Tab: tab}, err
}

type requestsPage struct {
	businessTab
	Requests list[storage.ConsentRequest]
	Status   storage.RequestStatus
	Statuses []storage.RequestStatus
	Base     string // of approval links
}

func (c *Console) requests(v visit) (page requestsPage, err error) {
	page.Status, page.Statuses = storage.RequestStatus(v.URL.Query().Get("status")), storage.RequestStatuses()
	if page.Status != "" && !slices.Contains(page.Statuses, page.Status) {
		return page, web.Invalid.Errorf("status should be one of %v", page.Statuses)
	}
	if page.businessTab, err = c.businessTab(v, "requests"); err != nil {
		return page, err
	}
	page.Base = c.cfg.Signer.URL("")
	page.Requests, err = readList(v, "page", rowsPerPage, asIs, func(part storage.Page) ([]storage.ConsentRequest, int, error) {
		return c.cfg.Store.Requests(v.Context(), page.ID, page.Status, part, c.cfg.Queue.DeliverWebhooks)
	})
	return page, err
}

type businessKeysPage struct {
	businessTab
	Keys []storage.Key
}

func (c *Console) businessKeys(v visit) (page businessKeysPage, err error) {
	if page.businessTab, err = c.businessTab(v, "keys"); err != nil {
		return page, err
	}
	page.Keys, err = c.cfg.Store.Keys(v.Context(), page.ID)
	return page, err
}
