package webhooks

import (
	"encoding/json"
	"net/http"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/webhooks"
)

type secretView struct {
	Secret string `json:"secret"`
}

// userDeliveryView is a delivery in the manner of /api.
type userDeliveryView struct {
	ID              uuid.UUID         `json:"id"`
	Type            string            `json:"type"`
	URL             string            `json:"url"`
	Status          string            `json:"status"`
	Payload         json.RawMessage   `json:"payload"`
	CreateTime      time.Time         `json:"createTime"`
	NextAttemptTime *time.Time        `json:"nextAttemptTime"`
	Attempts        []userAttemptView `json:"attempts"`
}

type userAttemptView struct {
	StartTime      time.Time `json:"startTime"`
	DurationMS     int64     `json:"durationMs"`
	ResponseStatus *int      `json:"responseStatus"`
	Error          string    `json:"error,omitempty"`
}

func newUserDeliveryView(d webhooks.Delivery) userDeliveryView {
	return userDeliveryView{
		ID: d.ID, Type: d.Type, URL: ShownURL(d), Status: d.Status, Payload: d.Body,
		CreateTime: d.CreatedAt, NextAttemptTime: d.NextAttemptAt,
		Attempts: web.Views(d.Attempts, func(a webhooks.Attempt) userAttemptView {
			return userAttemptView{StartTime: a.StartedAt.UTC(), DurationMS: a.DurationMS, ResponseStatus: answer(a), Error: a.Error}
		}),
	}
}

func (h handlers) userSecret(r *http.Request) (secretView, error) {
	secret, err := h.webhooks.WebhookSecret(r.Context(), auth.From(r.Context()).User.ID)
	return secretView{Secret: secret}, err
}

func (h handlers) rotateUserSecret(r *http.Request) (secretView, error) {
	secret, err := h.webhooks.RotateWebhookSecret(r.Context(), auth.From(r.Context()).User.ID)
	return secretView{Secret: secret}, err
}

func (h handlers) userDeliveries(r *http.Request) (web.Page[userDeliveryView], error) {
	page, err := web.ReadPage(r)
	if err != nil {
		return web.Page[userDeliveryView]{}, err
	}
	deliveries, total, err := h.webhooks.Deliveries(r.Context(), auth.From(r.Context()).User.ID, page)
	return web.NewPage(page, deliveries, total, newUserDeliveryView), err
}

func (h handlers) replayUserDelivery(r *http.Request) (userDeliveryView, error) {
	delivery, err := h.webhooks.ReplayDelivery(r.Context(), auth.From(r.Context()).User.ID, web.PathUUID(r, "id"), h.queue.DeliverWebhooks)
	return newUserDeliveryView(delivery), err
}
