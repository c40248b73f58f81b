//go:build chaos

package main

import (
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/internal/origintest"
	"github.com/picdock/picdock/storage/ingest"
)

// TestChaosHosts meets every kind of unruly host at once, with three workers.
func TestChaosHosts(t *testing.T) {
	authority := origintest.NewAuthority(t)
	r := rig.New(t, "", "SSL_CERT_FILE="+authority.RootFile())
	workers := []*rig.Process{r.Worker(), r.Worker(), r.Worker()}

	var files atomic.Int64
	var running sync.WaitGroup // t.Parallel would run only as many as there are cores
	for _, c := range slices.Concat(healthCases, clientCases) {
		running.Go(func() {
			t.Run(c.name, func(t *testing.T) { c.run(&trial{t, apitest.Remote(t, r.URL), r.Key, authority, &files}) })
		})
	}
	running.Wait()

	r.Run("fsck")
	for _, process := range append(workers, r.Front) {
		assert.NotContains(t, process.Output(), originToken)
		assert.NotContains(t, process.Output(), `"level":"ERROR"`)
	}
}

type hostCase struct {
	name string
	run  func(*trial)
}

// trial is one case's view of the installation.
type trial struct {
	*testing.T
	app       *apitest.App
	key       string
	authority *origintest.Authority
	files     *atomic.Int64
}

// urls gives the URLs of files that no other case has. The first one's number is a multiple of 10,000.
func (t *trial) urls(base string, count int) []string {
	return (&apitest.Origin{URL: base}).Files(int(t.files.Add(10_000)), count)
}

// place is a requested file's index among its urls.
func place(r *http.Request) int { return apitest.FileNumber(r) % 10_000 }

// results are how a batch's items ended.
type results struct {
	t       *trial
	batchID string
	items   []apitest.Event
	// took is until the batch's end, and storedBy until its last success.
	took, storedBy time.Duration
}

// start queues a batch. The function that it returns waits for the batch's end.
func (t *trial) start(body apitest.Object) (id string, finish func() results) {
	began := time.Now()
	id = t.app.QueueBatch(t.key, body)
	return id, func() results { return t.read(t.app.Follow(t.key, id, 0), began) }
}

func (t *trial) ingest(urls ...string) results {
	_, finish := t.start(apitest.Object{"urlList": urls})
	return finish()
}

func (t *trial) stream(urls ...string) results {
	began := time.Now()
	return t.read(t.app.StartBatch(t.key, apitest.Object{"urlList": urls}), began)
}

func (t *trial) read(stream *apitest.Stream, began time.Time) results {
	r := results{t: t}
	var events []apitest.Event
	for event, ok := stream.Next(); ok; event, ok = stream.Next() {
		if events, r.took = append(events, event), time.Since(began); event.Status == "success" {
			r.storedBy = r.took
		}
	}
	var final apitest.Event
	r.items, final = apitest.CheckEvents(t, events)
	r.batchID = final.BatchID
	t.Logf("%d of %d succeeded by %.1f s; it ended after %.1f s", final.SuccessCount, final.Total, r.storedBy.Seconds(), r.took.Seconds())
	return r
}

func (r results) allStored() results {
	r.t.Helper()
	return r.failOnly(func(int) bool { return false }, "", "")
}

func (r results) allFail(code, message string) results {
	r.t.Helper()
	return r.failOnly(func(int) bool { return true }, code, message)
}

// failOnly requires that the bad items failed in this way, and that each of the others is a new picture.
func (r results) failOnly(bad func(index int) bool, code, message string) results {
	r.t.Helper()
	for i, item := range r.items {
		if bad(i) {
			require.Equal(r.t, code, item.ErrorCode, item.Data)
			require.Contains(r.t, item.Message, message)
		} else {
			require.Equal(r.t, "stored", item.Message, item.Data)
		}
	}
	return r
}

func (r results) within(limit time.Duration) {
	r.t.Helper()
	assert.LessOrEqual(r.t, r.took, limit)
}

// waits gives what a batch says that it waits for.
func (t *trial) waits(id string) []ingest.Wait {
	return apitest.Data[struct{ Waiting []ingest.Wait }](t.app.Call(t.key, "GET", "/api/picture/batches/"+id, nil)).Waiting
}

func (t *trial) awaitWait(id string, reason ingest.WaitReason) (wait ingest.Wait) {
	t.Helper()
	require.Eventually(t, func() bool {
		waits := t.waits(id)
		i := slices.IndexFunc(waits, func(w ingest.Wait) bool { return w.Reason == reason })
		if i >= 0 {
			wait = waits[i]
		}
		return i >= 0
	}, 2*time.Minute, 500*time.Millisecond, "the batch never said %s", reason)
	return wait
}

// watchedHost is an origin that remembers its requests.
type watchedHost struct {
	*apitest.Origin

	mu     sync.Mutex
	visits []visit
}

// visit is a request, timed from its host's first.
type visit struct {
	at      time.Duration
	others  int // that were open
	refusal refusal
}

// refusal answers a request in place of its file.
type refusal = http.HandlerFunc

// watch starts a host that serves files unless judge, which runs under a lock, gives a refusal.
func (t *trial) watch(judge func(r *http.Request, at time.Duration, earlier []visit) refusal) *watchedHost {
	h := new(watchedHost)
	firstAt := sync.OnceValue(time.Now)
	h.Origin = apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		h.mu.Lock()
		at := time.Since(firstAt())
		refuse := judge(r, at, h.visits)
		h.visits = append(h.visits, visit{at, h.Open() - 1, refuse})
		h.mu.Unlock()
		if refuse == nil {
			refuse = apitest.ServeFile
		}
		refuse(w, r)
	})
	return h
}

// between gives the requests that came in a stretch of time.
func (h *watchedHost) between(from, to time.Duration) []visit {
	h.mu.Lock()
	defer h.mu.Unlock()
	return slices.DeleteFunc(slices.Clone(h.visits), func(v visit) bool { return v.at < from || v.at >= to })
}

// requireOnlyProbes checks that the host got at most so many requests in a stretch of time, one at a time.
func (t *trial) requireOnlyProbes(h *watchedHost, from, to time.Duration, most int) {
	t.Helper()
	probes := h.between(from, to)
	t.Logf("%d requests from %s to %s, and %d in all", len(probes), from, to, h.Requests())
	require.LessOrEqual(t, len(probes), most)
	for _, probe := range probes {
		require.Zero(t, probe.others, "the request at %s was not alone", probe.at)
	}
}

// answer refuses with a status and with headers, given as names and values in turn.
func answer(status int, headers ...string) refusal {
	return func(w http.ResponseWriter, _ *http.Request) {
		for pair := range slices.Chunk(headers, 2) {
			w.Header().Set(pair[0], pair[1])
		}
		w.WriteHeader(status)
	}
}

func silence(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }

// when gives refuse if the condition holds.
func when(condition bool, refuse refusal) refusal {
	if condition {
		return refuse
	}
	return nil
}
