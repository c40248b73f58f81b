package consent_test

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/robfig/cron/v3"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/storagetest"
)

// webhookTypes lists the webhooks recorded for a business, oldest first.
func (w world) webhookTypes(t require.TestingT) (types []string) {
	answer := w.Call(w.business.Key, "GET", "/api/v1/external/webhooks/deliveries", nil)
	log := apitest.Data[struct {
		Deliveries []struct {
			Type    string
			Payload struct{ Data struct{ Status string } }
		}
	}](answer)
	for _, delivery := range slices.Backward(log.Deliveries) {
		require.Equal(t, delivery.Type, "request."+delivery.Payload.Data.Status)
		types = append(types, delivery.Type)
	}
	return types
}

// These tests run no worker, so their webhooks are recorded and never sent.
const unsentHook = "https://hooks.invalid/"

func TestRacingAnswersLeaveOneWinner(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	queue, err := jobs.NewQueue(w.Store, w.Config.Log)
	require.NoError(t, err)

	for round := range 20 {
		w.business = w.Business("Studio")
		request := w.Ask(w.business, object{"webhook_url": unsentHook})
		answers := []string{"approved", "denied", "canceled", "approved", "denied", "canceled"}
		statuses := make([]int, len(answers))
		var racers sync.WaitGroup
		for i := range answers {
			i = (i + round) % len(answers)
			racers.Go(func() { statuses[i] = w.try(request, answers[i]).Status })
		}
		racers.Go(func() {
			time.Sleep(time.Duration(round) * time.Millisecond) // the deadline falls at another point of each race
			storagetest.MakeOverdue(t, w.Store, request.ID)
			_, err := w.Store.ExpireRequests(t.Context(), queue.DeliverWebhooks)
			assert.NoError(t, err)
		})
		racers.Wait()

		winner := "expired"
		if i := slices.Index(statuses, 200); i >= 0 {
			winner, statuses = answers[i], slices.Delete(statuses, i, i+1)
		}
		assert.Equal(t, []int{409}, slices.Compact(statuses))
		assert.Equal(t, winner, w.poll(request)["status"])
		assert.Equal(t, []string{"request." + winner}, w.webhookTypes(t))
		assert.Len(t, w.history(request), 2)
	}
}

// TestStateMachine walks requests at random beside a model of the documented diagram.
func TestStateMachine(t *testing.T) {
	t.Parallel()
	w := newWorld(t, apitest.Options{NoWorker: true})
	next := map[string][]string{
		"pending":  {"opened", "approved", "denied", "canceled", "expired"},
		"opened":   {"approved", "denied", "canceled", "expired"},
		"approved": {"revoked"},
	}
	party := map[string]string{
		"opened": "customer", "approved": "customer", "denied": "customer", "revoked": "customer", "canceled": "business", "expired": "clock",
	}
	steps := rapid.SampledFrom([]string{"opened", "approved", "revoked", "expired", "denied", "canceled"})

	rapid.Check(t, func(rt *rapid.T) {
		w.business = w.Business("Studio")
		request := w.Ask(w.business, object{"webhook_url": unsentHook})
		status, history := "pending", []string{"pending by business"}
		var webhooks []string

		for _, step := range rapid.SliceOfN(steps, 3, 7).Draw(rt, "steps") {
			allowed, want := slices.Contains(next[status], step), 409
			switch {
			case allowed, step == "opened": // looking is never refused
				want = 200
			case step == "revoked" && status != "revoked": // a permission never given is not the customer's
				want = 404
			}
			if step == "expired" {
				storagetest.MakeOverdue(t, w.Store, request.ID) // whatever comes next finds out
			} else {
				require.Equal(rt, want, w.try(request, step).Status, "%s to %s", status, step)
			}
			if allowed {
				status, history, webhooks = step, append(history, step+" by "+party[step]), append(webhooks, "request."+step)
			}
			if rapid.Bool().Draw(rt, "fetch images") {
				require.Equal(rt, status == "approved", w.images(request).Status == 200)
			}
		}
		require.Equal(rt, status, w.poll(request)["status"])
		require.Equal(rt, history, w.history(request))
		require.Equal(rt, webhooks, w.webhookTypes(rt))
	})
}

func TestUnreadRequestsExpire(t *testing.T) {
	t.Parallel()
	for name, c := range map[string]struct {
		schedule       cron.Schedule
		downAtDeadline bool
	}{
		"on schedule":              {schedule: cron.Every(time.Second)},
		"once a worker is back up": {schedule: cron.Every(24 * time.Hour), downAtDeadline: true},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			w := newWorld(t, apitest.Options{NoWorker: true, Worker: func(cfg *jobs.Config) { cfg.ExpirySchedule = c.schedule }})
			receiver := w.Receiver(nil)
			first, later := w.Ask(w.business, object{"webhook_url": receiver.URL}), w.Ask(w.business, object{"webhook_url": receiver.URL})

			storagetest.MakeOverdue(t, w.Store, first.ID)
			w.StartWorker()
			post := receiver.Await(1, w.business.WebhookSecret)[0]
			assert.Equal(t, "request.expired", post.Type)
			assert.Equal(t, w.poll(first), post.Data)
			assert.Equal(t, "pending", w.poll(later)["status"])

			if !c.downAtDeadline {
				storagetest.MakeOverdue(t, w.Store, later.ID)
				assert.Equal(t, later.ID, receiver.Await(2, w.business.WebhookSecret)[1].Data["request_id"])
			}
		})
	}
}

// BenchmarkExpiry times a worker from its start until 100,000 overdue requests
// of 100 businesses have expired, while it delivers their webhooks.
func BenchmarkExpiry(b *testing.B) {
	const businesses, each = 100, 1000
	for b.Loop() {
		b.StopTimer()
		app := apitest.New(b, apitest.Options{NoWorker: true})
		receiver, owner := app.Receiver(nil), app.User(accounts.RoleUser)
		for range businesses {
			business, err := app.Store.CreateBusiness(b.Context(), owner.ID, "Studio", "")
			require.NoError(b, err)
			storagetest.AddOverdueRequests(b, app.Store, business.ID.String(), receiver.URL, each)
		}
		b.StartTimer()

		stop := app.StartWorker()
		for storagetest.CountRequests(b, app.Store, consent.RequestExpired) < businesses*each {
			time.Sleep(500 * time.Millisecond)
		}

		b.StopTimer()
		b.ReportMetric(float64(len(receiver.Posts())), "webhooks-sent")
		stop()
		b.StartTimer()
	}
}
