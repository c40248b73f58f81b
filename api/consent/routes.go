// Package consent lets a business ask a customer for the use of their likeness,
// and serves the customer's photos for as long as the permission stands.
package consent

import (
	"net/http"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/webhooks"
)

// Config is what the routes need.
type Config struct {
	Store    *storage.Store
	Bucket   objects.Bucket
	Queue    *jobs.Queue
	Signer   *web.Signer
	Progress *db.Listener
	MaxBytes int64          // of one upload
	Price    accounts.Money // of a new file

	UserQuota int64 // in bytes; zero for none
}

type handlers struct {
	accounts *accounts.Store
	webhooks *webhooks.Store
	library  *library.Store
	ingests  *ingest.Store
	consent  *consent.Store

	bucket   objects.Bucket
	queue    *jobs.Queue
	signer   *web.Signer
	progress *db.Listener
	maxBytes int64
	price    accounts.Money
	guard    *auth.Guard
	deliver  webhooks.EnqueueDeliveries

	userQuota int64
}

// Mount adds the routes.
func Mount(router *web.Router, guard *auth.Guard, cfg Config) {
	h := handlers{
		accounts: cfg.Store.Accounts, webhooks: cfg.Store.Webhooks, library: cfg.Store.Library, ingests: cfg.Store.Ingests, consent: cfg.Store.Consent,
		bucket: cfg.Bucket, queue: cfg.Queue, signer: cfg.Signer, progress: cfg.Progress, maxBytes: cfg.MaxBytes, price: cfg.Price,
		guard: guard, deliver: cfg.Queue.DeliverWebhooks, userQuota: cfg.UserQuota,
	}
	session, customer := guard.Session(), guard.Customer()
	businesses, faces := guard.Scope(auth.V1Businesses), guard.Scope(auth.V1Faces)

	router.Handle("POST /v1/businesses", businesses, web.JSON(h.createBusiness))
	router.Handle("GET /v1/businesses", businesses, web.JSON(h.listBusinesses))
	router.Handle("POST /v1/businesses/{id}/webhook-secret/rotate", session, web.JSON(h.rotateSecret))
	router.Handle("POST /v1/businesses/{id}/keys", session, web.JSON(h.createKey))
	router.Handle("GET /v1/businesses/{id}/keys", session, web.JSON(h.listKeys))
	router.Handle("DELETE /v1/businesses/{id}/keys/{key_id}", session, web.JSON(h.revokeKey))

	router.Handle("POST /api/v1/external/requests", guard.Business(60), h.createRequest)
	router.Handle("GET /api/v1/external/requests", guard.Business(60), web.JSON(h.listRequests))
	router.Handle("GET /api/v1/external/requests/{id}", guard.Business(120), web.JSON(h.pollRequest))
	router.Handle("GET /api/v1/external/requests/{id}/images", guard.Business(30), web.JSON(h.images))
	router.Handle("GET /api/v1/external/requests/{id}/history", guard.Business(60), web.JSON(h.history))
	router.Handle("POST /api/v1/external/requests/{id}/cancel", guard.Business(60), web.JSON(h.cancelRequest))

	router.Handle("POST /v1/faces", faces, web.JSON(h.createFace))
	router.Handle("GET /v1/faces", faces, web.JSON(h.listFaces))
	router.Handle("GET /v1/faces/{alias}", faces, web.JSON(h.getFace))
	router.Handle("PATCH /v1/faces/{alias}", faces, web.JSON(h.patchFace))
	router.Handle("DELETE /v1/faces/{alias}", faces, web.JSON(h.deleteFace))
	router.Handle("POST /v1/faces/{alias}/photos", faces, h.addPhoto)
	router.Handle("DELETE /v1/faces/{alias}/photos/{id}", faces, web.JSON(h.deletePhoto))

	// These links are signed.
	router.Handle("GET /api/v1/photos/{id}/thumb", web.Public, h.serveThumb)
	router.Handle("GET /api/v1/photos/{id}/for/{request_id}", web.Public, h.serveLikeness)

	router.Handle("GET /api/v1/approvals/{token}", web.Public, web.JSON(h.getApproval))
	router.Handle("POST /api/v1/approvals/{token}/approve", customer, web.JSON(h.approve))
	router.Handle("POST /api/v1/approvals/{token}/deny", guard.SameSite, web.JSON(h.deny))
	router.Handle("GET /api/v1/permissions", customer, web.JSON(h.listPermissions))
	router.Handle("POST /api/v1/permissions/{request_id}/revoke", customer, web.JSON(h.revoke))

	router.Handle("GET /approve/{token}", web.Public, h.page)
	router.Handle("POST /approve/{token}", guard.SameSite, h.page)
	router.Handle("GET /permissions", web.Public, h.page)
	router.Handle("POST /permissions", guard.SameSite, h.page)
}

// party is a customer as a request's history knows them. The user is zero for
// someone who has only the link.
func (h handlers) party(r *http.Request, user uuid.UUID) consent.Party {
	party := consent.Party{Addr: h.guard.ClientAddr(r)}
	if user != uuid.Nil {
		party.ID = user.String()
	}
	return party
}
