package webhooks_test

import (
	"context"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/storagetest"
	"github.com/picdock/picdock/storage/webhooks"
)

const deliveries = "/api/v1/external/webhooks/deliveries"

type delivery struct {
	ID, Type, URL, Status string
	NextAttemptAt         time.Time `json:"next_attempt_at"`
	Attempts              []struct {
		Status int `json:"response_status"`
		Error  string
	}
}

// cancelOne causes one webhook to url.
func cancelOne(app *apitest.App, business apitest.Business, url string) apitest.Object {
	request := app.Ask(business, apitest.Object{"webhook_url": url})
	return apitest.Data[apitest.Object](app.Call(business.Key, "POST", "/api/v1/external/requests/"+request.ID+"/cancel", nil))
}

func readLog(app *apitest.App, business apitest.Business) []delivery {
	return apitest.Data[struct{ Deliveries []delivery }](app.Call(business.Key, "GET", deliveries, nil)).Deliveries
}

// awaitAttempts returns the newest delivery once so many attempts are logged.
// It waits on the store, since polling the route would meet its rate limit.
func awaitAttempts(t *testing.T, app *apitest.App, business apitest.Business, attempts int) delivery {
	app.Eventually("the attempt is logged", func() bool {
		log, _, err := app.Store.Deliveries(t.Context(), uuid.MustParse(business.ID), db.Page{Limit: 1})
		require.NoError(t, err)
		return len(log[0].Attempts) >= attempts
	})
	return readLog(app, business)[0]
}

func TestRetryKeepsTheID(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	business := app.Business("Studio")
	var calls atomic.Int32
	receiver := app.Receiver(func(w http.ResponseWriter, _ *http.Request) {
		if calls.Add(1) == 1 {
			w.WriteHeader(http.StatusInternalServerError)
		}
	})

	canceled := cancelOne(app, business, strings.Replace(receiver.URL, "//", "//me:hunter2@", 1)+"/hook")

	posts := receiver.Await(2, business.WebhookSecret)
	assert.Equal(t, "request.canceled", posts[0].Type)
	assert.Equal(t, canceled, posts[0].Data)
	assert.Equal(t, "application/json", posts[0].Header.Get("Content-Type"))
	assert.Equal(t, posts[0].Body, posts[1].Body)
	assert.NotEqual(t, posts[0].Header.Get("webhook-timestamp"), posts[1].Header.Get("webhook-timestamp"))

	logged := awaitAttempts(t, app, business, 2)
	assert.Equal(t, logged.ID, posts[0].Header.Get("webhook-id"))
	assert.Equal(t, logged.ID, posts[1].Header.Get("webhook-id"))
	assert.Equal(t, "delivered", logged.Status)
	assert.Equal(t, receiver.URL+"/hook", logged.URL, "the password stays out of the log")
	assert.Equal(t, []int{500, 200}, []int{logged.Attempts[0].Status, logged.Attempts[1].Status})
}

func TestAnswersThatAreNoSuccess(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})

	t.Run("a redirect is not followed", func(t *testing.T) {
		business, elsewhere := app.Business("Moved"), app.Receiver(nil)
		cancelOne(app, business, app.Receiver(http.RedirectHandler(elsewhere.URL, http.StatusTemporaryRedirect).ServeHTTP).URL)
		logged := awaitAttempts(t, app, business, 1)
		assert.Equal(t, "pending", logged.Status)
		assert.Equal(t, "the receiver answered 307 Temporary Redirect, leading to "+elsewhere.URL+"; redirects are not followed, so use that address", logged.Attempts[0].Error)
		assert.Empty(t, elsewhere.Posts())
	})
	t.Run("410 ends the retries", func(t *testing.T) {
		business := app.Business("Gone")
		cancelOne(app, business, app.Receiver(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusGone) }).URL)
		assert.Equal(t, "failed", awaitAttempts(t, app, business, 1).Status)
	})
	t.Run("Retry-After is obeyed, until a replay", func(t *testing.T) {
		business := app.Business("Busy")
		receiver := app.Receiver(func(w http.ResponseWriter, _ *http.Request) {
			w.Header().Set("Retry-After", "3600")
			w.WriteHeader(http.StatusTooManyRequests)
		})
		cancelOne(app, business, receiver.URL)
		logged := awaitAttempts(t, app, business, 1)
		assert.WithinDuration(t, time.Now().Add(time.Hour), logged.NextAttemptAt, 5*time.Minute)

		app.Call(business.Key, "POST", deliveries+"/"+logged.ID+"/replay", nil).Want(200)
		receiver.Await(2, business.WebhookSecret)
	})
}

func TestRetriesEndAfterThreeDays(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	queue, err := jobs.NewQueue(app.Store, app.Config.Log)
	require.NoError(t, err)
	business := app.Business("Studio")
	cancelOne(app, business, app.Receiver(func(w http.ResponseWriter, _ *http.Request) { w.WriteHeader(http.StatusBadGateway) }).URL)

	var waited time.Duration
	logged := awaitAttempts(t, app, business, 1)
	for logged.Status == "pending" {
		wait := max(time.Until(logged.NextAttemptAt), 0)
		waited += wait
		storagetest.AgeWebhooks(t, app.Store, wait+time.Second)
		require.NoError(t, app.Store.ResumeDeliveries(t.Context(), queue.DeliverWebhooks))
		logged = awaitAttempts(t, app, business, len(logged.Attempts)+1)
	}
	assert.Equal(t, "failed", logged.Status)
	assert.Len(t, logged.Attempts, 10)
	assert.InDelta(t, 76, waited.Hours(), 9)
}

func TestAddressThatIsNotAllowedIsNeverDialled(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{Worker: func(cfg *jobs.Config) { cfg.Fetch.AllowNets = nil }})
	business, receiver := app.Business("Studio"), app.Receiver(nil)

	cancelOne(app, business, receiver.URL)

	logged := awaitAttempts(t, app, business, 1)
	assert.Equal(t, "failed", logged.Status)
	assert.Contains(t, logged.Attempts[0].Error, "PICDOCK_ALLOW_NETS")
	assert.Empty(t, receiver.Posts())
}

func TestHangingReceiverDelaysNobodyElse(t *testing.T) {
	t.Parallel()
	const backlog = 2000
	app := apitest.New(t, apitest.Options{NoWorker: true})
	stuck, healthy := app.Business("Stuck"), app.Business("Healthy")
	hanging := app.Receiver(func(http.ResponseWriter, *http.Request) { <-t.Context().Done() })
	storagetest.AddOverdueRequests(t, app.Store, stuck.ID, hanging.URL, backlog)
	started := time.Now()
	app.StartWorker()
	app.StartWorker()
	app.Eventually("the backlog is due", func() bool { return storagetest.CountRequests(t, app.Store, consent.RequestExpired) == backlog })
	hanging.Await(webhooks.DeliveriesAtOnce, stuck.WebhookSecret)

	receiver := app.Receiver(nil)
	cancelOne(app, healthy, receiver.URL)

	receiver.Await(1, healthy.WebhookSecret)
	timeouts := int(time.Since(started) / (15 * time.Second)) // none, unless the machine is very busy
	assert.LessOrEqual(t, len(hanging.Posts()), webhooks.DeliveriesAtOnce*(1+timeouts), "a few hang, and the rest wait their turn")
}

func TestBacklogArrivesOnceEach(t *testing.T) {
	t.Parallel()
	const backlog = 60
	app := apitest.New(t, apitest.Options{NoWorker: true})
	business, receiver := app.Business("Studio"), app.Receiver(nil)
	storagetest.AddOverdueRequests(t, app.Store, business.ID, receiver.URL, backlog)
	app.StartWorker()
	app.StartWorker()

	requests := map[any]bool{}
	for _, post := range receiver.Await(backlog, business.WebhookSecret) {
		requests[post.Data["request_id"]] = true
	}
	assert.Len(t, requests, backlog)
}

func TestDeliveryOutlivesItsWorker(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	business, receiver := app.Business("Studio"), app.Receiver(nil)
	cancelOne(app, business, receiver.URL)
	id := uuid.MustParse(readLog(app, business)[0].ID)
	claim := func() bool {
		_, claimed, err := app.Store.ClaimDelivery(t.Context(), id)
		require.NoError(t, err)
		return claimed
	}
	require.True(t, claim(), "by a worker that then dies")
	require.False(t, claim(), "by a second run of its job")

	storagetest.AgeWebhooks(t, app.Store, time.Minute)
	app.StartWorker()

	assert.Equal(t, "delivered", awaitAttempts(t, app, business, 1).Status)
	assert.False(t, claim(), "by a rerun of the finished job")
	assert.Len(t, receiver.Await(1, business.WebhookSecret), 1)
}

func TestReplayAndRotation(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	business, other, receiver := app.Business("Studio"), app.Business("Other"), app.Receiver(nil)
	cancelOne(app, business, receiver.URL)
	replay := deliveries + "/" + awaitAttempts(t, app, business, 1).ID + "/replay"
	rotate := "/v1/businesses/" + business.ID + "/webhook-secret/rotate"

	assert.Empty(t, readLog(app, other))
	app.Call(other.Key, "POST", replay, nil).Want(404)
	app.Call(other.Session, "POST", rotate, nil).Want(404)
	require.Error(t, receiver.Posts()[0].Verify(other.WebhookSecret))

	fresh := apitest.Decode[apitest.Business](app.Call(business.Session, "POST", rotate, nil).Want(200)).WebhookSecret
	app.Call(business.Key, "POST", replay, nil).Want(200)
	awaitAttempts(t, app, business, 2)
	storagetest.AgeWebhooks(t, app.Store, 24*time.Hour)
	app.Call(business.Key, "POST", replay, nil).Want(200)
	awaitAttempts(t, app, business, 3)

	var verifiedBy [][2]bool
	for _, post := range receiver.Posts() {
		assert.Contains(t, replay, post.Header.Get("webhook-id"))
		verifiedBy = append(verifiedBy, [2]bool{post.Verify(business.WebhookSecret) == nil, post.Verify(fresh) == nil})
	}
	assert.Equal(t, [][2]bool{{true, false}, {true, true}, {false, true}}, verifiedBy, "before, during and after the day of overlap")
}

func TestPruneKeepsWhatIsRecentOrUnfinished(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	business := app.Business("Studio")
	noJobs := func(context.Context, pgx.Tx, []uuid.UUID) error { return nil }
	add := func(finish bool) string {
		cancelOne(app, business, "https://hooks.invalid/") // no worker runs, so it is never dialled
		id := readLog(app, business)[0].ID
		if finish {
			hook, _, err := app.Store.ClaimDelivery(t.Context(), uuid.MustParse(id))
			require.NoError(t, err)
			require.NoError(t, app.Store.FinishAttempt(t.Context(), hook, webhooks.Attempt{Status: 200}, 0, noJobs))
		}
		return id
	}
	add(true)
	unfinished := add(false)
	storagetest.AgeWebhooks(t, app.Store, 2*time.Hour)
	recent := add(true)

	require.NoError(t, app.Store.PruneWebhooks(t.Context(), time.Hour))

	kept := readLog(app, business)
	require.Len(t, kept, 2)
	assert.Equal(t, []string{recent, unfinished}, []string{kept[0].ID, kept[1].ID})
}
