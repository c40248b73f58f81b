// Package console serves the pages that people use picdock through. The pages
// only read; their scripts make changes through the JSON API, with the cookie.
package console

import (
	"context"
	"fmt"
	"log/slog"
	"net/http"

	"riverqueue.com/riverui"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/internal/status"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/api/pictures"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/sources"
	"github.com/picdock/picdock/storage/webhooks"
)

// Config is what the pages need.
type Config struct {
	Store    *storage.Store
	Bucket   objects.Bucket
	Queue    *jobs.Queue
	Signer   *web.Signer
	Log      *slog.Logger
	MaxBytes int64 // of one uploaded file

	HideLocation bool
	UserQuota    int64 // in bytes; zero for none
}

// Console is the mounted pages.
type Console struct {
	accounts *accounts.Store
	webhooks *webhooks.Store
	library  *library.Store
	ingests  *ingest.Store
	sources  *sources.Store
	consent  *consent.Store

	bucket   objects.Bucket
	queue    *jobs.Queue
	signer   *web.Signer
	viewer   pictures.Viewer
	log      *slog.Logger
	maxBytes int64
	guard    *auth.Guard
	river    *riverui.Handler

	userQuota int64
}

// Mount adds the routes.
func Mount(router *web.Router, guard *auth.Guard, cfg Config) (*Console, error) {
	river, err := riverui.NewHandler(&riverui.HandlerOpts{
		Endpoints: riverui.NewEndpoints(cfg.Queue.River(), nil), Logger: cfg.Log, Prefix: cfg.Signer.Path() + "/river",
	})
	if err != nil {
		return nil, fmt.Errorf("make River's UI: %w", err)
	}
	c := &Console{
		accounts: cfg.Store.Accounts, webhooks: cfg.Store.Webhooks, library: cfg.Store.Library,
		ingests: cfg.Store.Ingests, sources: cfg.Store.Sources, consent: cfg.Store.Consent,
		bucket: cfg.Bucket, queue: cfg.Queue, signer: cfg.Signer, log: cfg.Log, maxBytes: cfg.MaxBytes,
		guard: guard, river: river, userQuota: cfg.UserQuota, viewer: pictures.Viewer{Signer: cfg.Signer, HideLocation: cfg.HideLocation},
	}
	user, admin := c.pageFor(accounts.RoleUser), c.pageFor(accounts.RoleAdmin)
	page := func(pattern string, handler web.Handler) { router.Handle(pattern, guard.SameSite, handler) }

	router.Handle("GET /static/{file}", web.Public, serveStatic)
	page("GET /sign-in", c.showSignIn)
	page("POST /sign-in", c.signIn)
	page("POST /sign-out", c.signOut)
	page("GET /reset-password", c.resetPassword)
	page("POST /reset-password", c.resetPassword)
	page("GET /oauth/authorize", user(c.authorize))
	page("POST /oauth/authorize", user(c.authorize))
	page("GET /account", c.pageFor(accounts.RoleCustomer)(show("account", c.account)))
	page("GET /users", admin(show("users", c.users)))
	page("GET /apps", user(show("apps", c.apps)))

	page("GET /{$}", user(c.showAdd))
	page("GET /batches", admin(show("batches", c.batches)))
	page("GET /batches/{id}", admin(show("batch", c.batch)))
	page("GET /batches/{id}/failures", admin(show("failures", c.failures)))
	page("GET /sources", admin(show("sources", c.listSources)))
	page("GET /gallery", user(show("gallery", c.gallery)))
	page("GET /gallery/{id}", user(show("picture", c.picture)))
	page("GET /spaces", user(show("spaces", c.spaces)))
	page("GET /spaces/{id}", user(show("space", c.space)))
	page("GET /trash", user(show("trash", c.trash)))
	page("GET /keys", user(show("keys", c.keys)))
	page("GET /keys/{id}", user(show("key", c.key)))
	page("GET /businesses", user(show("businesses", c.businesses)))
	page("GET /businesses/{id}", user(show("requests", c.requests)))
	page("GET /businesses/{id}/requests/{request}", user(show("request", c.request)))
	page("GET /businesses/{id}/keys", user(show("business_keys", c.businessKeys)))
	page("GET /businesses/{id}/webhooks", user(show("business_webhooks", c.businessWebhooks)))
	page("GET /webhooks", admin(show("webhooks", c.ownWebhooks)))
	page("GET /status", admin(show("status", func(v visit) (status.Report, error) { return status.Read(v.Context(), cfg.Store) })))
	page("GET /river/", admin(c.showRiver))

	// What the pages need and the API has no route for.
	router.Handle("POST /lists", guard.Admin(), web.JSON(parseList))
	router.Handle("POST /lists/preview", guard.Admin(), web.JSON(previewList))
	router.Handle("POST /businesses/{id}/requests", guard.Session(), web.JSON(c.createRequest))
	router.Handle("POST /businesses/{id}/requests/{request}/cancel", guard.Session(), web.JSON(c.cancelRequest))
	router.Handle("GET /trash/{id}/thumb", guard.Session(), c.serveTrashedThumb)
	router.Handle("POST /businesses/{id}/webhooks/{delivery}/replay", guard.Session(), web.JSON(c.replayForBusiness))
	for _, method := range []string{http.MethodPost, http.MethodPut, http.MethodPatch} {
		router.Handle(method+" /river/api/", guard.Admin(), c.serveRiver)
	}
	return c, nil
}

// Start keeps the job counts of River's UI fresh until ctx ends. It returns at once.
func (c *Console) Start(ctx context.Context) error { return c.river.Start(ctx) }
