package webhooks

import (
	"encoding/json"
	"net/http"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/webhooks"
)

type businessLogView struct {
	Deliveries []businessDeliveryView `json:"deliveries"`
	web.Window
}

// businessDeliveryView is a delivery in the manner of /api/v1.
type businessDeliveryView struct {
	ID            uuid.UUID             `json:"id"`
	Type          string                `json:"type"`
	URL           string                `json:"url"`
	Status        string                `json:"status"`
	Payload       json.RawMessage       `json:"payload"`
	CreatedAt     consent.Instant       `json:"created_at"`
	NextAttemptAt *consent.Instant      `json:"next_attempt_at"`
	Attempts      []businessAttemptView `json:"attempts"`
}

type businessAttemptView struct {
	StartedAt      consent.Instant `json:"started_at"`
	DurationMS     int64           `json:"duration_ms"`
	ResponseStatus *int            `json:"response_status"`
	Error          string          `json:"error,omitempty"`
}

func newBusinessDeliveryView(d webhooks.Delivery) businessDeliveryView {
	return businessDeliveryView{
		ID: d.ID, Type: d.Type, URL: ShownURL(d), Status: d.Status, Payload: d.Body,
		CreatedAt: consent.Instant(d.CreatedAt), NextAttemptAt: (*consent.Instant)(d.NextAttemptAt),
		Attempts: web.Views(d.Attempts, func(a webhooks.Attempt) businessAttemptView {
			return businessAttemptView{
				StartedAt: consent.Instant(a.StartedAt), DurationMS: a.DurationMS, ResponseStatus: answer(a), Error: a.Error,
			}
		}),
	}
}

func (h handlers) businessDeliveries(r *http.Request) (businessLogView, error) {
	page, err := web.ReadWindow(r)
	if err != nil {
		return businessLogView{}, err
	}
	deliveries, total, err := h.webhooks.Deliveries(r.Context(), auth.BusinessFrom(r.Context()).BusinessID, page)
	return businessLogView{Deliveries: web.Views(deliveries, newBusinessDeliveryView), Window: web.NewWindow(page, total)}, err
}

func (h handlers) replayBusinessDelivery(r *http.Request) (businessDeliveryView, error) {
	business := auth.BusinessFrom(r.Context()).BusinessID
	delivery, err := h.webhooks.ReplayDelivery(r.Context(), business, web.PathUUID(r, "id"), h.queue.DeliverWebhooks)
	return newBusinessDeliveryView(delivery), err
}
