// Package webhooks serves the secrets, delivery logs and replays of users and businesses.
package webhooks

import (
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/webhooks"
)

type handlers struct {
	webhooks *webhooks.Store
	queue    *jobs.Queue
}

// Mount adds the routes.
func Mount(router *web.Router, guard *auth.Guard, store *storage.Store, queue *jobs.Queue) {
	h := handlers{webhooks: store.Webhooks, queue: queue}
	batches := guard.Unbounded(auth.PictureUpload)

	router.Handle("GET /api/webhooks/secret", guard.Session(), web.JSON(h.userSecret))
	router.Handle("POST /api/webhooks/secret/rotate", guard.Session(), web.JSON(h.rotateUserSecret))
	router.Handle("GET /api/webhooks/deliveries", batches, web.JSON(h.userDeliveries))
	router.Handle("POST /api/webhooks/deliveries/{id}/replay", batches, web.JSON(h.replayUserDelivery))

	router.Handle("GET /api/v1/external/webhooks/deliveries", guard.Business(60), web.JSON(h.businessDeliveries))
	router.Handle("POST /api/v1/external/webhooks/deliveries/{id}/replay", guard.Business(60), web.JSON(h.replayBusinessDelivery))
}

// ShownURL is a delivery's URL without any password in it.
func ShownURL(delivery webhooks.Delivery) string {
	parsed, err := fetch.Parse(delivery.URL)
	if err != nil {
		return ""
	}
	return parsed.String()
}

// answer is the status that an attempt got, or nil if it got none.
func answer(attempt webhooks.Attempt) *int {
	if attempt.Status == 0 {
		return nil
	}
	return &attempt.Status
}
