package console

import (
	"errors"
	"net/http"
	"slices"
	"strings"
	"time"

	consentapi "github.com/picdock/picdock/api/consent"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
)

const photoLinkLifetime = time.Hour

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

type requestPage struct {
	businessTab
	Request consent.Request
	History []consent.RequestChange
	Photos  []grantedPhoto
	Base    string
}

type grantedPhoto struct {
	consent.FacePhoto
	Link string
}

func (c *Console) request(v visit) (page requestPage, err error) {
	ctx := v.Context()
	page.Base = c.signer.URL("")
	if page.businessTab, err = c.businessTab(v, "requests"); err != nil {
		return page, err
	}
	if page.Request, err = c.consent.Request(ctx, page.ID, web.PathUUID(v.Request, "request"), c.queue.DeliverWebhooks); err != nil {
		return page, err
	}
	if page.History, err = c.consent.RequestHistory(ctx, page.Request.ID); err != nil {
		return page, err
	}
	face, err := c.consent.GrantedFace(ctx, page.Request.ID)
	if errors.Is(err, db.ErrNotFound) {
		return page, nil
	}
	if err != nil {
		return page, err
	}
	photos, err := c.consent.FacePhotos(ctx, face.ID)
	page.Photos = web.Views(photos, func(photo consent.FacePhoto) grantedPhoto {
		link := c.signer.Link(consentapi.LikenessPath(photo, page.Request.ID), time.Now().Add(photoLinkLifetime))
		return grantedPhoto{photo, strings.TrimPrefix(link, page.Base)}
	})
	return page, err
}

// createRequest is for a business's owner. The API's own route takes only the business's key.
func (c *Console) createRequest(r *http.Request) (consent.RequestReport, error) {
	business, err := c.ownBusiness(r)
	if err != nil {
		return consent.RequestReport{}, err
	}
	terms, lifetime, err := consentapi.ReadRequest(r)
	if err != nil {
		return consent.RequestReport{}, err
	}
	request, created, err := c.consent.CreateRequest(r.Context(), business.ID, terms, lifetime, c.owner(r), c.queue.DeliverWebhooks)
	if err == nil && !created { // or this customer would be sent another's link
		err = db.Refuse(db.ErrConflict, "reference_id is already that of another request")
	}
	return request.Report(), err
}

func (c *Console) cancelRequest(r *http.Request) (consent.RequestReport, error) {
	business, err := c.ownBusiness(r)
	if err != nil {
		return consent.RequestReport{}, err
	}
	request, err := c.consent.CancelRequest(r.Context(), business.ID, web.PathUUID(r, "request"), c.owner(r), c.queue.DeliverWebhooks)
	return request.Report(), err
}

// owner is the business in a request's history, acting with none of its keys.
func (c *Console) owner(r *http.Request) consent.Party {
	return consent.Party{Addr: c.guard.ClientAddr(r)}
}
