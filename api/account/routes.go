// Package account serves logins, users, their own data, API keys and billing.
package account

import (
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/api/pictures"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/personal"
)

// Config is what the routes need.
type Config struct {
	Store  *storage.Store
	Bucket objects.Bucket
	Queue  *jobs.Queue
	Signer *web.Signer

	HideLocation bool
}

type handlers struct {
	accounts *accounts.Store
	library  *library.Store
	ingests  *ingest.Store
	personal *personal.Store

	bucket objects.Bucket
	queue  *jobs.Queue
	signer *web.Signer
	guard  *auth.Guard
	viewer pictures.Viewer
}

// MountRoutes adds the routes.
func MountRoutes(router *web.Router, guard *auth.Guard, cfg Config) {
	h := handlers{
		accounts: cfg.Store.Accounts, library: cfg.Store.Library, ingests: cfg.Store.Ingests, personal: cfg.Store.Personal,
		bucket: cfg.Bucket, queue: cfg.Queue, signer: cfg.Signer, guard: guard,
		viewer: pictures.Viewer{Signer: cfg.Signer, HideLocation: cfg.HideLocation},
	}
	session, anySession := guard.Session(), guard.Customer()

	router.Handle("POST /auth/register-email", web.Public, web.JSON(h.register))
	router.Handle("POST /auth/login", web.Public, web.JSON(h.login))
	router.Handle("POST /auth/refresh", web.Public, web.JSON(h.refresh))
	router.Handle("POST /auth/logout", anySession, h.logout)
	router.Handle("POST /auth/password", anySession, web.JSON(h.changePassword))
	router.Handle("GET /auth/export", anySession, h.export)
	router.Handle("DELETE /auth/account", anySession, h.eraseAccount)

	router.Handle("POST /api/auth/api-keys", session, web.JSON(h.createKey))
	router.Handle("GET /api/auth/api-keys", session, web.JSON(h.listKeys))
	router.Handle("GET /api/auth/api-keys/available-scopes", session, web.JSON(availableScopes))
	router.Handle("POST /api/auth/api-keys/update", session, web.JSON(h.updateKey))
	router.Handle("POST /api/auth/api-keys/{id}/revoke", session, web.JSON(h.revokeKey))
	router.Handle("POST /api/auth/api-keys/{id}/rotate", session, web.JSON(h.rotateKey))
	router.Handle("GET /api/auth/api-keys/{id}/audit", session, web.JSON(h.keyAudit))

	router.Handle("POST /v1/auth/api-keys", session, web.JSON(h.createV1Key))
	router.Handle("GET /v1/auth/api-keys", guard.Scope(auth.V1Keys), web.JSON(h.listV1Keys))
	router.Handle("PATCH /v1/auth/api-keys/{id}", guard.Scope(auth.V1Keys), web.JSON(h.patchV1Key))
	router.Handle("DELETE /v1/auth/api-keys/{id}", guard.Scope(auth.V1Keys), web.JSON(h.revokeV1Key))

	router.Handle("POST /v1/auth/check", guard.Scope(auth.V1Check), web.JSON(h.check))
	router.Handle("GET /v1/billing/balance", guard.Scope(auth.V1Billing), web.JSON(h.balance))
	router.Handle("POST /v1/billing/topup", session, web.JSON(h.topUp))

	router.Handle("GET /api/admin/users", guard.Admin(), web.JSON(h.listUsers))
	router.Handle("POST /api/admin/users", guard.Admin(), web.JSON(h.createUser))
	router.Handle("POST /api/admin/users/{id}/update", guard.Admin(), web.JSON(h.updateUser))
	router.Handle("POST /api/admin/users/{id}/reset-link", guard.Admin(), web.JSON(h.resetLink))
	router.Handle("POST /api/admin/users/{id}/ban", guard.Admin(), web.JSON(h.ban))
	router.Handle("POST /api/admin/users/{id}/unban", guard.Admin(), web.JSON(h.unban))
}
