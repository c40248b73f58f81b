package jobs_test

import (
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/storagetest"
)

// heldBatch is a batch of three whose items all wait for a queue that no worker serves.
type heldBatch struct {
	*apitest.App
	origin *apitest.Origin
	stream *apitest.Stream
}

func holdAt(t *testing.T, queue string) heldBatch {
	t.Parallel()
	b := heldBatch{App: apitest.New(t, apitest.Options{NoWorker: true}), origin: apitest.NewOrigin(t, nil)}
	stop := b.StartWorker(map[string][]string{"render": {"fetch"}, "promote": {"fetch", "render"}}[queue]...)
	b.stream = b.StartBatch(b.AdminKey(), apitest.Object{"urlList": b.origin.Files(0, 3)})
	b.Eventually("every item waits for "+queue, func() bool { return storagetest.Jobs(t, b.Store, queue, "available") == 3 })
	stop()
	return b
}

// release lets the batch go on, and returns its items' error codes.
func (b heldBatch) release() (codes []string) {
	b.StartWorker()
	items, final := b.stream.Results()
	for _, item := range items {
		codes = append(codes, item.ErrorCode)
	}
	b.Eventually("work/ is empty", func() bool { return len(b.Objects(library.WorkPrefix)) == 0 || final.FailedCount > 0 })
	b.RequireConsistent()
	return codes
}

// alter changes an object's last byte, as a failing disk might.
func alter(t testing.TB, bucket objects.Bucket, key string) {
	data, err := objects.ReadAll(t.Context(), bucket, key)
	require.NoError(t, err)
	data[len(data)-1]++
	require.NoError(t, bucket.Put(t.Context(), key, strings.NewReader(string(data)), int64(len(data))))
}

func TestMishapsBetweenStepsLoseNothing(t *testing.T) {
	t.Parallel()
	loseWork := func(t testing.TB, b heldBatch, _ string) {
		require.NoError(t, b.Bucket.Delete(t.Context(), b.Objects(library.WorkPrefix)...))
	}
	alterWork := func(t testing.TB, b heldBatch, _ string) {
		for _, key := range b.Objects(library.WorkPrefix) {
			alter(t, b.Bucket, key)
		}
	}
	onJobs := func(mishap func(testing.TB, *storage.Store, string)) func(testing.TB, heldBatch, string) {
		return func(t testing.TB, b heldBatch, queue string) { mishap(t, b.Store, queue) }
	}
	for name, mishap := range map[string]func(testing.TB, heldBatch, string){
		"the jobs vanish":      onJobs(storagetest.LoseJobs),
		"their worker dies":    onJobs(storagetest.StrandJobs),
		"each runs twice":      onJobs(storagetest.RepeatJobs),
		"the fetched bytes go": loseWork,
		"they change":          alterWork,
	} {
		for _, queue := range []string{"render", "promote"} {
			t.Run(name+" at "+queue, func(t *testing.T) {
				b := holdAt(t, queue)
				mishap(t, b, queue)
				require.Equal(t, []string{"", "", ""}, b.release())
				require.Equal(t, 3, b.Pictures(b.AdminKey(), "").Total)
			})
		}
	}
}

func TestAnItemWhoseJobRanOutOfAttemptsFails(t *testing.T) {
	b := holdAt(t, "promote")
	storagetest.ExhaustJobs(t, b.Store, "promote")
	require.Equal(t, []string{"internal", "internal", "internal"}, b.release())
}

func TestAFileThatKilledThreeWorkersIsGivenUp(t *testing.T) {
	b := holdAt(t, "render")
	for id, crashes := range map[int64]int{1: 1, 2: 2, 3: 3} {
		in, err := b.Store.Ingest(t.Context(), id)
		require.NoError(t, err)
		for worker := range crashes {
			require.NoError(t, b.Store.EnterDecoder(t.Context(), in.File.SHA256, strconv.Itoa(worker)))
		}
	}
	require.Equal(t, []string{"", "", "internal"}, b.release())
	require.Equal(t, "internal", b.Ingest(b.AdminKey(), b.origin.File(2))[0].ErrorCode, "the strikes are the file's, whoever sends it")
}

func TestADrainFinishesItsDownloads(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	stop := app.StartWorker()
	gate := make(chan struct{})
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		<-gate
		apitest.ServeFile(w, r)
	})
	stream := app.StartBatch(app.AdminKey(), apitest.Object{"urlList": origin.Files(0, 12)})
	app.Eventually("the host is full", func() bool { return origin.Open() == 8 })

	go stop()
	app.Eventually("the worker offers no more slots", func() bool {
		gauges, err := app.Store.Gauges(t.Context(), nil)
		return err == nil && gauges.Workers == 1 && gauges.FetchSlots == 0
	})
	close(gate)
	stop()
	require.Zero(t, storagetest.Jobs(t, app.Store, "fetch", "running"))

	app.StartWorker()
	_, final := stream.Results()
	require.Equal(t, []int{12, 12}, []int{final.SuccessCount, origin.Requests()})
}

func TestABucketThatFailsIsNeverBlamedOnTheURL(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	throttle := server.Throttle(4)
	bucket, err := objects.Open(t.Context(), throttle.URL, server.Env.Get)
	require.NoError(t, err)
	app := apitest.New(t, apitest.Options{Bucket: bucket})
	origin := apitest.NewOrigin(t, nil)

	server.Stop()
	stream := app.StartBatch(app.AdminKey(), apitest.Object{"urlList": append(origin.Files(0, 3), origin.Files(0, 3)...)})
	app.Eventually("every item has met the outage", func() bool { return storagetest.FailedJobs(t, app.Store, "fetch") == 6 })
	server.Start()

	_, final := stream.Results()
	require.Equal(t, []int{6, 3}, []int{final.SuccessCount, app.RequireConsistent()})
	require.Positive(t, throttle.Refused())
}
