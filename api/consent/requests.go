package consent

import (
	"net/http"
	"slices"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/consent"
)

type createdView struct {
	consent.RequestReport
	ApprovalURL string `json:"approval_url"`
}

func (h handlers) createRequest(w http.ResponseWriter, r *http.Request) error {
	terms, lifetime, err := ReadRequest(r)
	if err != nil {
		return err
	}
	caller := auth.BusinessFrom(r.Context())
	request, created, err := h.consent.CreateRequest(r.Context(), caller.BusinessID, terms, lifetime, caller.Key, h.deliver)
	if err != nil {
		return err
	}
	status := http.StatusOK
	if created {
		status = http.StatusCreated
	}
	return web.Reply(w, r, status, createdView{RequestReport: request.Report(), ApprovalURL: h.signer.URL("/approve/" + request.Token)})
}

func (h handlers) requestInPath(r *http.Request) (consent.Request, error) {
	return h.consent.Request(r.Context(), auth.BusinessFrom(r.Context()).BusinessID, web.PathUUID(r, "id"), h.deliver)
}

func (h handlers) pollRequest(r *http.Request) (consent.RequestReport, error) {
	request, err := h.requestInPath(r)
	return request.Report(), err
}

func (h handlers) cancelRequest(r *http.Request) (consent.RequestReport, error) {
	caller := auth.BusinessFrom(r.Context())
	request, err := h.consent.CancelRequest(r.Context(), caller.BusinessID, web.PathUUID(r, "id"), caller.Key, h.deliver)
	return request.Report(), err
}

type requestListView struct {
	Requests []listedView `json:"requests"`
	web.Window
}

type listedView struct {
	consent.RequestReport
	CustomerName  *string `json:"customer_name"`
	CustomerEmail *string `json:"customer_email"`
	Source        string  `json:"source"`
}

func newListedView(request consent.Request) listedView {
	return listedView{
		RequestReport: request.Report(), Source: "api",
		CustomerName: web.OrNull(request.CustomerName), CustomerEmail: web.OrNull(request.CustomerEmail),
	}
}

func (h handlers) listRequests(r *http.Request) (requestListView, error) {
	page, err := web.ReadWindow(r)
	if err != nil {
		return requestListView{}, err
	}
	status := consent.RequestStatus(r.URL.Query().Get("status"))
	if status != "" && !slices.Contains(consent.RequestStatuses(), status) {
		return requestListView{}, web.Invalid.Errorf("status should be one of %v", consent.RequestStatuses())
	}
	requests, total, err := h.consent.Requests(r.Context(), auth.BusinessFrom(r.Context()).BusinessID, status, page, h.deliver)
	return requestListView{Requests: web.Views(requests, newListedView), Window: web.NewWindow(page, total)}, err
}

type historyView struct {
	Changes []changeView `json:"changes"`
}

// changeView names the business's own keys, and never the customer.
type changeView struct {
	Status    consent.RequestStatus `json:"status"`
	By        string                `json:"by"`
	KeyID     string                `json:"key_id,omitempty"`
	ChangedAt consent.Instant       `json:"changed_at"`
}

func newChangeView(change consent.RequestChange) changeView {
	view := changeView{Status: change.Status, By: change.Party, ChangedAt: consent.Instant(change.ChangedAt)}
	if change.Party == "business" {
		view.KeyID = change.PartyID
	}
	return view
}

func (h handlers) history(r *http.Request) (historyView, error) {
	request, err := h.requestInPath(r)
	if err != nil {
		return historyView{}, err
	}
	changes, err := h.consent.RequestHistory(r.Context(), request.ID)
	return historyView{Changes: web.Views(changes, newChangeView)}, err
}
