// Package api is picdock's thin HTTP front. It checks the caller, writes rows
// and enqueues in one transaction, and reads results; it never fetches or
// decodes a picture.
package api

import (
	"context"
	"errors"
	"log/slog"
	"net"
	"net/http"
	"time"

	"go.opentelemetry.io/otel/trace"
	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/api/account"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/api/consent"
	"github.com/picdock/picdock/api/console"
	"github.com/picdock/picdock/api/internal/oauth"
	"github.com/picdock/picdock/api/internal/status"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/api/pictures"
	"github.com/picdock/picdock/api/webhooks"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/pairing"
)

const (
	// shutdownPatience stays under the 30 s that platforms allow after SIGTERM.
	shutdownPatience = 20 * time.Second
	// partingTime is for requests that still wait then to say so.
	partingTime = time.Second
)

// Config is what a Server needs.
type Config struct {
	Store  *storage.Store
	Bucket objects.Bucket
	Log    *slog.Logger
	Tracer trace.Tracer // nil for no traces

	URL      string         // the public base of links, with no final slash
	Secret   string         // signs sessions and links
	MaxBytes int64          // of one uploaded file
	Price    accounts.Money // of each new file

	UserQuota   int64    // bytes for each user who is no admin; zero for no limit
	CORSOrigins []string // from ParseOrigins

	MediaMaxAge  time.Duration // how long caches may keep a gallery link; five minutes if zero
	HideLocation bool          // others than a picture's owner and admins get its original without GPS

	Auth auth.Config
}

// Server is the front.
type Server struct {
	cfg      Config
	router   *web.Router
	guard    *auth.Guard
	progress *db.Listener
	queue    *jobs.Queue
	signer   *web.Signer
	console  *console.Console
}

// New returns a Server with every route.
func New(cfg Config) (*Server, error) {
	cfg.Bucket = pairing.Guard(cfg.Store.Pool(), cfg.Bucket, cfg.Log)
	queue, err := jobs.NewQueue(cfg.Store, cfg.Log)
	if err != nil {
		return nil, err
	}
	guard, err := auth.NewGuard(cfg.Store, cfg.Log, cfg.URL, cfg.Secret, cfg.Auth)
	if err != nil {
		return nil, err
	}
	s := &Server{
		cfg:      cfg,
		router:   web.NewRouter(cfg.Log),
		guard:    guard,
		progress: cfg.Store.NewListener(ingest.ProgressChannel, cfg.Log),
		queue:    queue,
		signer:   web.NewSigner(cfg.URL, cfg.Secret),
	}

	s.router.ClientAddr, s.router.Tracer = guard.ClientAddr, cfg.Tracer
	s.router.Handle("GET /healthz", web.Public, s.healthy)
	s.router.Handle("GET /readyz", web.Public, s.ready)
	s.router.Handle("GET /openapi.yaml", web.Public, serveOpenAPI)
	s.router.Handle("GET /api/admin/status", guard.Admin(), web.JSON(func(r *http.Request) (status.Report, error) {
		return status.Read(r.Context(), cfg.Store)
	}))
	account.MountRoutes(s.router, s.guard, account.Config{Store: cfg.Store, Bucket: cfg.Bucket, Queue: queue, Signer: s.signer, HideLocation: cfg.HideLocation})
	oauth.Mount(s.router, s.guard, cfg.Store.Accounts, s.signer)
	pictures.Mount(s.router, s.guard, pictures.Config{
		Store: cfg.Store, Bucket: cfg.Bucket, Queue: queue, Progress: s.progress, Signer: s.signer,
		Secret: cfg.Secret, MaxBytes: cfg.MaxBytes, Price: cfg.Price, UserQuota: cfg.UserQuota,
		MediaMaxAge: cfg.MediaMaxAge, HideLocation: cfg.HideLocation,
	})
	webhooks.Mount(s.router, s.guard, cfg.Store, s.queue)
	consent.Mount(s.router, s.guard, consent.Config{
		Store: cfg.Store, Bucket: cfg.Bucket, Queue: s.queue, Signer: s.signer, Progress: s.progress,
		MaxBytes: cfg.MaxBytes, Price: cfg.Price, UserQuota: cfg.UserQuota,
	})
	s.console, err = console.Mount(s.router, s.guard, console.Config{
		Store: cfg.Store, Bucket: cfg.Bucket, Queue: queue, Signer: s.signer, Log: cfg.Log, MaxBytes: cfg.MaxBytes,
		HideLocation: cfg.HideLocation, UserQuota: cfg.UserQuota,
	})
	return s, err
}

// Routes lists the pattern of every route.
func (s *Server) Routes() []string { return s.router.Patterns() }

// Run serves until ctx ends, and then lets requests finish.
func (s *Server) Run(ctx context.Context, listener net.Listener) error {
	group, ctx := errgroup.WithContext(ctx)
	server := &http.Server{
		Handler:           web.WithRequestID(web.Under(s.signer.Path(), s.router, s.withCORS(s.router))),
		BaseContext:       func(net.Listener) context.Context { return web.BaseContext(ctx) },
		ReadHeaderTimeout: 10 * time.Second,
		ReadTimeout:       15 * time.Minute, // an upload's link lasts as long
		IdleTimeout:       2 * time.Minute,
		MaxHeaderBytes:    64 << 10,
		ErrorLog:          slog.NewLogLogger(s.cfg.Log.Handler(), slog.LevelWarn),
	}
	group.Go(func() error { return s.console.Start(ctx) })
	group.Go(func() error {
		if err := server.Serve(listener); !errors.Is(err, http.ErrServerClosed) {
			return err
		}
		return nil
	})
	listening, stopListening := context.WithCancel(context.WithoutCancel(ctx))
	group.Go(func() error { s.progress.Run(listening); return nil })
	group.Go(func() error {
		<-ctx.Done()
		defer stopListening()
		defer time.AfterFunc(shutdownPatience, stopListening).Stop()
		patience, cancel := context.WithTimeout(context.WithoutCancel(ctx), shutdownPatience+partingTime)
		defer cancel()
		if server.Shutdown(patience) != nil {
			return server.Close()
		}
		return nil
	})
	return group.Wait()
}
