// Package account serves logins, API keys, billing and bans.
package account

import (
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

type handlers struct {
	accounts *accounts.Store
	library  *library.Store
	ingests  *ingest.Store
	guard    *auth.Guard
}

// Mount adds the routes.
func Mount(router *web.Router, guard *auth.Guard, store *storage.Store) {
	h := handlers{accounts: store.Accounts, library: store.Library, ingests: store.Ingests, guard: guard}
	session := guard.Session()

	router.Handle("POST /auth/register-email", web.Public, web.JSON(h.register))
	router.Handle("POST /auth/login", web.Public, web.JSON(h.login))
	router.Handle("POST /auth/refresh", web.Public, web.JSON(h.refresh))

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

	router.Handle("POST /api/admin/users/{id}/ban", guard.Admin(), web.JSON(h.ban))
	router.Handle("POST /api/admin/users/{id}/unban", guard.Admin(), web.JSON(h.unban))
}
