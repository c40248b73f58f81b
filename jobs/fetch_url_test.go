package jobs_test

import (
	"fmt"
	"net/http"
	"slices"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/storagetest"
)

func hostLimit(t *testing.T, setting string) func(*jobs.Config) {
	limits, err := fetch.ParseHostLimits(setting)
	require.NoError(t, err)
	return func(cfg *jobs.Config) { cfg.HostLimits = limits }
}

func TestAHostsLimitHoldsAcrossWorkersAndRedirects(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{Worker: hostLimit(t, "3")})
	app.StartWorker()
	app.StartWorker()
	gate := make(chan struct{})
	target := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		<-gate
		apitest.ServeFile(w, r)
	})
	detour := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, target.URL+r.URL.Path, http.StatusFound)
	})
	stream := app.StartBatch(app.AdminKey(), apitest.Object{"urlList": slices.Concat(target.Files(0, 8), detour.Files(8, 8))})
	for left := 16; left > 0; left-- {
		app.Eventually("every slot is taken", func() bool { return target.Open() == min(3, left) })
		gate <- struct{}{}
		stream.Next()
	}
	final, _ := stream.Next()
	require.Equal(t, []int{16, 3}, []int{final.SuccessCount, target.MostOpen()})
}

func TestRetryAfterPausesTheWholeHost(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{Worker: hostLimit(t, "1")})
	app.StartWorker()
	var mu sync.Mutex
	var arrivals []time.Time
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		mu.Lock()
		defer mu.Unlock()
		if arrivals = append(arrivals, time.Now()); len(arrivals) == 1 {
			w.Header().Set("Retry-After", "1")
			w.WriteHeader(http.StatusTooManyRequests)
		}
		apitest.ServeFile(w, r)
	})
	key := app.AdminKey()
	_, final := app.StartBatch(key, apitest.Object{"urlList": origin.Files(0, 4)}).Results()

	mu.Lock()
	defer mu.Unlock()
	require.Equal(t, []int{4, 5}, []int{final.SuccessCount, len(arrivals)})
	require.GreaterOrEqual(t, arrivals[1].Sub(arrivals[0]), time.Second)
	diagnostics := apitest.Data[ingest.Diagnostics](app.Call(key, "GET", "/api/admin/batches/"+final.BatchID+"/diagnostics", nil))
	require.Equal(t, []ingest.TryCount{{Tries: 1, Count: 4}}, diagnostics.Tries, "waiting costs no try")
}

func TestAPauseThatIsTooLongFailsAHostsItemsUnasked(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{Worker: hostLimit(t, "1")})
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Retry-After", "3600")
		w.WriteHeader(http.StatusTooManyRequests)
	})
	for _, item := range app.Ingest(app.AdminKey(), origin.Files(0, 3)...) {
		assert.Equal(t, "http_status", item.ErrorCode)
		assert.Contains(t, item.Message, "longer wait than 15 minutes")
	}
	require.Equal(t, 1, origin.Requests())
}

func TestPassingFaultsGetFourTries(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	var tries [4]atomic.Int32
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		switch n := apitest.FileNumber(r); {
		case tries[n].Add(1) == 4 && n == 0, n == 3:
			apitest.ServeFile(w, r)
		case n == 2:
			w.Header().Set("Content-Length", "999999")
			apitest.ServeFile(w, r)
		default:
			w.WriteHeader(http.StatusBadGateway)
		}
	})
	key := app.AdminKey()
	app.Ingest(key, origin.File(3)) // which shows that the host is not to blame
	id := app.QueueBatch(key, apitest.Object{"urlList": origin.Files(0, 3)})
	app.Eventually("the batch is done", func() bool {
		storagetest.EndDelays(t, app.Store)
		return app.Batch(key, id).Status == ingest.BatchDone
	})
	items, _ := app.Follow(key, id, 0).Results()
	require.Equal(t, []string{"", "http_status", "incomplete_body"}, []string{items[0].ErrorCode, items[1].ErrorCode, items[2].ErrorCode})
	require.Equal(t, fmt.Sprintf("the server answered 502 Bad Gateway (tried %d times)", tries[1].Load()), items[1].Message)
	require.EqualValues(t, 4, tries[0].Load())
	// With its waits cut short, a last try may come while the host is in doubt, and is then repeated.
	require.Subset(t, []int32{4, 5, 6, 7, 8, 9}, []int32{tries[1].Load(), tries[2].Load()})
}

func TestStalledHostsHoldUpNoOther(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{Worker: hostLimit(t, "1000")})
	stalled := apitest.NewOrigin(t, func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() })
	quick := apitest.NewOrigin(t, nil)
	key := app.AdminKey()
	id := app.QueueBatch(key, apitest.Object{"urlList": slices.Concat(stalled.Files(0, 2000), quick.Files(0, 5))})
	defer app.Call(key, "POST", "/api/picture/batches/"+id+"/cancel", nil)

	app.Eventually("the quick host's items are done", func() bool { return app.Batch(key, id).SuccessCount == 5 })
	require.Equal(t, "success", app.Ingest(key, quick.File(9))[0].Status)
	app.Upload(key, apitest.File(10), nil)
}

func TestFetchingStopsWhileNothingIsRendered(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	app.StartWorker("fetch")
	origin := apitest.NewOrigin(t, nil)
	key := app.AdminKey()
	id := app.QueueBatch(key, apitest.Object{"urlList": origin.Files(0, 200)})
	app.Eventually("the backlog is full", func() bool { return len(app.Objects(library.WorkPrefix)) >= 16 })

	// Each of these needs a round of admission, which could have taken more of the large batch.
	for range 3 {
		require.Equal(t, "invalid_url", app.Ingest(key, "no URL")[0].ErrorCode)
	}
	require.Less(t, origin.Requests(), 16+8)

	app.Call(key, "POST", "/api/picture/batches/"+id+"/cancel", nil).Want(http.StatusOK)
	app.StartWorker()
	app.Eventually("what was fetched for nothing is gone", func() bool { return len(app.Objects("")) == 0 })
}
