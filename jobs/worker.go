package jobs

import (
	"cmp"
	"context"
	"fmt"
	"log/slog"
	"math/rand/v2"
	"runtime"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivertype"
	"go.opentelemetry.io/otel/trace"
	"golang.org/x/sync/semaphore"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/jobs/internal/watchdog"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/pairing"
	"github.com/picdock/picdock/storage/sources"
	"github.com/picdock/picdock/storage/webhooks"
)

// DefaultDownloads is how many downloads a worker holds at once. Waiting on a socket is cheap.
const DefaultDownloads = 512

const (
	// drainPatience is how long running jobs get after a stop is asked for.
	// Those that are then interrupted get their attempt back.
	drainPatience = 20 * time.Second

	// A fault of ours is retried for about eight hours.
	maxAttempts  = 500
	longestRetry = time.Minute

	fetchCooldown = 5 * time.Millisecond
	pollInterval  = 250 * time.Millisecond

	// Heartbeats find a dead worker's jobs in seconds. This only bounds a job that hangs in a live one.
	jobTimeout = fetch.MaxDuration + 5*time.Minute
)

// Nothing waits for a promote to end but its own item, so several may as well be taken at once.
var slowerCooldowns = map[string]time.Duration{queuePromote: 30 * time.Millisecond}

// Config is what a Worker needs.
type Config struct {
	Store  *storage.Store
	Bucket objects.Bucket
	Log    *slog.Logger
	Tracer trace.Tracer // nil for no traces
	Secret string       // the fronts', which opens a batch's headers

	Queues     []string // all of them if empty
	Fetch      fetch.Options
	Downloads  int // at once; DefaultDownloads if zero
	HostLimits fetch.HostLimits
	HostRates  fetch.HostRates
	Limits     imaging.Limits
	Price      accounts.Money // of each new file
	Retention  time.Duration  // of finished items and webhook deliveries

	VariantBytes int64 // of all variants together; 10 GiB if zero
	CDN          CDN

	ExpirySchedule river.PeriodicSchedule // every minute if nil
}

// Worker runs jobs. Start as many as you like, on any machines.
type Worker struct {
	accounts *accounts.Store
	webhooks *webhooks.Store
	library  *library.Store
	ingests  *ingest.Store
	consent  *consent.Store
	sources  *sources.Store

	cfg        Config
	bucket     *pairing.Bucket
	log        *slog.Logger
	queue      *Queue
	fetcher    *fetch.Client
	renderer   *imaging.Renderer
	admissions *db.Listener
	spare      spareTime
	watchdog   *watchdog.Watchdog
	decodes    *decodes
	fileBytes  *semaphore.Weighted
	largeBytes *semaphore.Weighted // the part of fileBytes that LargeQueue may hold
	mending    sync.Mutex
	running    runningJobs
	shared     sharedCalls
	lastRound  atomic.Pointer[ingest.Round] // of admission
	small      *smallFiles

	largeDownloads *largeDownloads
}

// NewWorker returns a Worker that does nothing until it is Run.
func NewWorker(cfg Config) (*Worker, error) {
	w := &Worker{
		accounts: cfg.Store.Accounts, webhooks: cfg.Store.Webhooks, library: cfg.Store.Library,
		ingests: cfg.Store.Ingests, consent: cfg.Store.Consent, sources: cfg.Store.Sources,
		cfg: cfg, bucket: pairing.Guard(cfg.Store.Pool(), cfg.Bucket, cfg.Log), log: cfg.Log,
		small:      newSmallFiles(cfg.Queues),
		fetcher:    fetch.New(cfg.Fetch),
		renderer:   imaging.NewRenderer(cfg.Limits),
		admissions: cfg.Store.NewListener(ingest.AdmissionChannel, cfg.Log),
		spare:      newSpareTime(),
		watchdog:   watchdog.New(stallLimit),
		fileBytes:  semaphore.NewWeighted(cfg.fileMemory()),
		largeBytes: semaphore.NewWeighted(cfg.largeFileMemory()),
	}
	w.decodes, w.largeDownloads = newDecodes(w.watchdog), newLargeDownloads(cmp.Or(cfg.Downloads, DefaultDownloads))
	clock := riverClock{cfg.Store.DB}
	client, err := river.NewClient(riverpgxv5.New(cfg.Store.Pool()), &river.Config{
		Logger:            riverLogger(cfg.Log),
		Middleware:        []rivertype.Middleware{river.WorkerMiddlewareFunc(w.observe), river.WorkerMiddlewareFunc(w.traceJob), carryTrace, stampJobs(clock)},
		Test:              clock.config(),
		Workers:           w.kinds(),
		PeriodicJobs:      w.schedule(),
		Queues:            w.queues(),
		FetchCooldown:     notifyCooldown,
		FetchPollInterval: pollInterval,
		PollOnly:          cfg.Store.Pooled(),
		MaxAttempts:       maxAttempts,
		RetryPolicy:       steadyRetries{clock},
		SoftStopTimeout:   drainPatience,

		FetchOnlyKnownKinds:         true,
		JobTimeout:                  jobTimeout,
		RescueStuckJobsAfter:        neverRescue,
		CompletedJobRetentionPeriod: neverClean,
		CancelledJobRetentionPeriod: neverClean,
		DiscardedJobRetentionPeriod: neverClean,
	})
	if err != nil {
		return nil, fmt.Errorf("make River client: %w", err)
	}
	w.lastRound.Store(new(ingest.Round))
	w.queue, w.shared = &Queue{river: client}, w.shareCalls()
	return w, nil
}

// kinds registers every job, whatever the queues: River's leader discards a
// stuck job of a kind that it does not know.
func (w *Worker) kinds() *river.Workers {
	workers := river.NewWorkers()
	addStep[fetchURLArgs](workers, w, ingest.Fetching, w.fetchURL)
	addStep[dedupeArgs](workers, w, ingest.Hashing, w.dedupe)
	addStep[renderArgs](workers, w, ingest.Rendering, w.render)
	addStep[promoteArgs](workers, w, ingest.Promoting, w.promote)
	addStep[prepareLikenessArgs](workers, w, ingest.Preparing, w.prepareLikeness)
	river.AddWorker(workers, &sweeper{Worker: w})
	river.AddWorker(workers, &sourceLister{Worker: w})
	river.AddWorker(workers, newDeliverer(w))
	river.AddWorker(workers, river.WorkFunc(w.resumeWebhooks))
	river.AddWorker(workers, river.WorkFunc(w.expireRequests))
	river.AddWorker(workers, river.WorkFunc(w.makeVariant))
	river.AddWorker(workers, river.WorkFunc(w.rerender))
	river.AddWorker(workers, river.WorkFunc(w.describeBlobs))
	river.AddWorker(workers, river.WorkFunc(w.purgeCache))
	river.AddWorker(workers, river.WorkFunc(w.mendDue))
	river.AddWorker(workers, river.WorkFunc(w.pruneJobs))
	return workers
}

// schedule lists the periodic jobs, which River's leader inserts.
func (w *Worker) schedule() []*river.PeriodicJob {
	return append(sweepSchedule(),
		periodic(river.PeriodicInterval(resumeWebhooksEvery), resumeWebhooksArgs{}),
		periodic(river.PeriodicInterval(mendTurn), mendArgs{}),
		periodic(river.PeriodicInterval(pruneJobsEvery), pruneJobsArgs{}),
		periodic(w.expirySchedule(), expireRequestsArgs{}),
	)
}

// periodic also runs at a leader's start, since River forgets the runs that it missed.
func periodic(schedule river.PeriodicSchedule, args river.JobArgs) *river.PeriodicJob {
	insert := func() (river.JobArgs, *river.InsertOpts) { return args, nil }
	return river.NewPeriodicJob(schedule, insert, &river.PeriodicJobOpts{RunOnStart: true})
}

func (w *Worker) queues() map[string]river.QueueConfig {
	slots := map[string]int{
		queueFetch:       cmp.Or(w.cfg.Downloads, DefaultDownloads),
		queueRender:      2 * runtime.GOMAXPROCS(0),
		queuePromote:     64,
		queueWebhooks:    32 * webhooks.DeliveriesAtOnce,
		queueMaintenance: 4,
	}
	queues := map[string]river.QueueConfig{}
	for name, count := range slots {
		if len(w.cfg.Queues) == 0 || slices.Contains(w.cfg.Queues, name) {
			queues[name] = river.QueueConfig{MaxWorkers: count, FetchCooldown: cmp.Or(slowerCooldowns[name], fetchCooldown)}
		}
	}
	if _, renders := queues[queueRender]; renders {
		queues[LargeQueue] = river.QueueConfig{MaxWorkers: runtime.GOMAXPROCS(0), FetchCooldown: fetchCooldown}
		queues[VariantQueue] = river.QueueConfig{MaxWorkers: max(4, 2*runtime.GOMAXPROCS(0)), FetchCooldown: notifyCooldown}
	}
	return queues
}

// id names this worker in the database.
func (w *Worker) id() string { return w.queue.river.ID() }

// Run works until ctx ends, and then drains. It returns early, with an error,
// if a decoder or a loop hangs. Only the end of the process frees what that holds.
func (w *Worker) Run(ctx context.Context) error {
	ctx, stop := context.WithCancel(ctx)
	defer stop()
	watching, stopWatching := context.WithCancel(context.WithoutCancel(ctx)) // a drain may hang too
	drained := make(chan error, 1)
	go func() {
		defer stopWatching()
		drained <- w.work(ctx)
	}()
	if stalled := w.watchdog.Run(watching); stalled != nil {
		return w.abandon(ctx, stalled)
	}
	return <-drained
}

func (w *Worker) work(ctx context.Context) error {
	if err := cmp.Or(w.awaitBucket(ctx), w.readStrikes(ctx)); err != nil && ctx.Err() == nil {
		return err
	}
	if err := w.queue.river.Start(ctx); err != nil {
		if ctx.Err() != nil {
			return nil
		}
		return fmt.Errorf("start River: %w", err)
	}
	var loops sync.WaitGroup
	loops.Go(func() { w.tendSources(ctx) })
	loops.Go(func() { w.admissions.Run(ctx) })
	loops.Go(func() { w.admit(ctx) })
	loops.Go(func() { w.tendBucket(ctx) })
	loops.Go(func() { w.insertWhenDue(ctx, describeEvery, w.hasUndescribedBlobs, describeBlobsArgs{}) })
	if w.cfg.CDN.ZoneID != "" {
		loops.Go(func() { w.insertWhenDue(ctx, purgeEvery, w.library.HasCachePurges, purgeCacheArgs{}) })
	}
	w.keepAlive(ctx, w.queue.river.Stopped())
	loops.Wait()
	return nil
}

// steadyRetries waits about a second more each time, so that work resumes soon
// after an outage ends. River's own policy would soon wait for hours.
type steadyRetries struct{ clock riverClock }

func (r steadyRetries) NextRetry(job *rivertype.JobRow) time.Time {
	wait := min(time.Duration(len(job.Errors)+1)*time.Second, longestRetry)
	if job.Kind == (fetchURLArgs{}).Kind() {
		wait = min(2*wait, longestRetry) // each try may cost the origin a download
	}
	return r.clock.Now().Add(jitter(wait))
}

// jitter spreads waits by a tenth either way.
func jitter(wait time.Duration) time.Duration { return wait*9/10 + rand.N(wait/5) }
