// Package apitest runs a whole picdock inside a test: a front on loopback and
// its workers, on a real Postgres and a real bucket. A package that uses it
// calls storagetest.Main from its TestMain.
package apitest

import (
	"context"
	"log/slog"
	"net"
	"net/netip"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/pairing"
	"github.com/picdock/picdock/storage/storagetest"
)

// Patience bounds a wait for a condition. It is long because a busy machine is no failure.
const Patience = 60 * time.Second

// Price is what each new file costs.
const Price = accounts.Dollar / 1000

const maxBytes = 100 << 20

// Options change an App from the usual. The zero value is fine.
type Options struct {
	NoWorker bool
	Bucket   objects.Bucket
	Log      *slog.Logger
	Front    func(*api.Config)
	Worker   func(*jobs.Config)
}

// App is one installation, as seen through one of its fronts.
type App struct {
	URL    string
	Server *api.Server
	Config api.Config
	Store  *storage.Store
	Bucket objects.Bucket
	// StopFront stops the front, as SIGTERM would.
	StopFront func()

	t    testing.TB
	opts Options
}

const secret = "a secret for tests, 32 bytes long"

// New starts a front and a worker, which stop when the test ends. The worker
// may reach 127.0.0.1 and no other private address.
func New(t testing.TB, opts Options) *App {
	if opts.Bucket == nil {
		opts.Bucket = storagetest.NewBucket(t)
	}
	if opts.Log == nil {
		opts.Log = storagetest.Logger(t)
	}
	installation := &App{Store: storagetest.NewStore(t), Bucket: opts.Bucket, t: t, opts: opts}
	// Paired at once, so that a test may add rows that have no files. Some tests' buckets fail on purpose.
	_, _ = pairing.Guard(installation.Store.Pool(), opts.Bucket, opts.Log).Check(t.Context())
	app := installation.StartFront()
	if !opts.NoWorker {
		app.StartWorker()
	}
	return app
}

// Remote is an App for calling a front that runs in another process.
func Remote(t testing.TB, url string) *App { return &App{URL: url, t: t} }

// StartFront starts another front, and returns the App as seen through it.
func (a *App) StartFront() *App {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(a.t, err)
	front := *a
	front.URL = "http://" + listener.Addr().String()
	front.Config = api.Config{
		Store: a.Store, Bucket: a.Bucket, Log: a.opts.Log,
		URL: front.URL, Secret: secret, MaxBytes: maxBytes, Price: Price,
	}
	if a.opts.Front != nil {
		a.opts.Front(&front.Config)
	}
	front.Server, err = api.New(front.Config)
	require.NoError(a.t, err)
	front.StopFront = a.background(func(ctx context.Context) error { return front.Server.Run(ctx, listener) })
	return &front
}

// StartWorker starts another worker. Calling stop drains it, as SIGTERM would.
func (a *App) StartWorker(queues ...string) (stop func()) {
	cfg := jobs.Config{
		Store: a.Store, Bucket: a.Bucket, Log: a.opts.Log, Secret: secret, Queues: queues,
		Fetch: fetch.Options{
			AllowNets: []netip.Prefix{netip.MustParsePrefix("127.0.0.1/32")},
			UserAgent: "picdock/test", StallTimeout: Patience, MaxBytes: maxBytes,
		},
		Limits: imaging.Limits{MaxPixels: 256_000_000, DecodeMemory: 1 << 30},
		Price:  Price, Retention: time.Hour,
	}
	if a.opts.Worker != nil {
		a.opts.Worker(&cfg)
	}
	worker, err := jobs.NewWorker(cfg)
	require.NoError(a.t, err)
	return a.background(worker.Run)
}

// Eventually waits until the condition holds.
func (a *App) Eventually(what string, condition func() bool) {
	a.t.Helper()
	for deadline := time.Now().Add(Patience); !condition(); time.Sleep(10 * time.Millisecond) {
		require.True(a.t, time.Now().Before(deadline), "gave up waiting until %s", what)
	}
}

func (a *App) background(run func(context.Context) error) (stop func()) {
	ctx, cancel := context.WithCancel(context.Background())
	done := make(chan error, 1)
	go func() { done <- run(ctx) }()
	stop = sync.OnceFunc(func() {
		cancel()
		assert.NoError(a.t, <-done)
	})
	a.t.Cleanup(stop)
	return stop
}
