package jobs

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"strconv"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	standardwebhooks "github.com/standard-webhooks/standard-webhooks/libraries/go"
	"golang.org/x/sync/semaphore"

	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/webhooks"
)

// webhookRetries are the waits after each failure, about three days in all.
var webhookRetries = []time.Duration{
	5 * time.Second, 5 * time.Minute, 30 * time.Minute,
	2 * time.Hour, 5 * time.Hour, 10 * time.Hour, 14 * time.Hour, 20 * time.Hour, 24 * time.Hour,
}

const (
	longestRetryAfter   = 24 * time.Hour // that a receiver can ask for
	deliveryConnections = 2
)

type deliverWebhookArgs struct {
	DeliveryID uuid.UUID `json:"delivery_id"`
}

func (deliverWebhookArgs) Kind() string { return "deliver_webhook" }

func (deliverWebhookArgs) InsertOpts() river.InsertOpts {
	return river.InsertOpts{Queue: queueWebhooks}
}

// DeliverWebhooks is a webhooks.EnqueueDeliveries.
func (q *Queue) DeliverWebhooks(ctx context.Context, tx pgx.Tx, ids []uuid.UUID) error {
	jobs := make([]river.InsertManyParams, len(ids))
	for i, id := range ids {
		jobs[i].Args = deliverWebhookArgs{DeliveryID: id}
	}
	if _, err := q.river.InsertManyTx(ctx, tx, jobs); err != nil {
		return fmt.Errorf("enqueue webhooks: %w", err)
	}
	return nil
}

// deliverer has hundreds of slots, for waiting on receivers. Only a few may use
// the database at once, or a backlog would take every connection from other jobs.
type deliverer struct {
	river.WorkerDefaults[deliverWebhookArgs]
	*Worker
	database *semaphore.Weighted
}

func newDeliverer(w *Worker) *deliverer {
	return &deliverer{Worker: w, database: semaphore.NewWeighted(deliveryConnections)}
}

// Work makes one attempt, and snoozes until the next if that fails. A rerun
// finds nothing to claim.
func (w *deliverer) Work(ctx context.Context, job *river.Job[deliverWebhookArgs]) error {
	hook, claimed, err := w.claim(ctx, job.Args.DeliveryID)
	if !claimed {
		return err
	}
	attempt := webhooks.Attempt{StartedAt: time.Now()}
	reply, err := w.post(ctx, hook)
	attempt.Status, attempt.DurationMS = reply.Status, time.Since(attempt.StartedAt).Milliseconds()

	var retryIn time.Duration
	fault, isFault := errors.AsType[*fetch.Error](err)
	switch {
	case isFault:
		attempt.Error = fault.Message
		// Other faults that end a download, such as a bad certificate, may be mended in three days.
		if fault.Code != "blocked_address" && fault.Code != "invalid_url" {
			retryIn = nextWebhookRetry(hook.Failures, reply)
		}
	case err != nil:
		return fmt.Errorf("post webhook: %w", err)
	case reply.Status/100 != 2:
		attempt.Error = strings.TrimSpace(fmt.Sprintf("the receiver answered %d %s", reply.Status, http.StatusText(reply.Status)))
		if reply.Location != "" {
			attempt.Error += ", leading to " + reply.Location + "; redirects are not followed, so use that address"
			w.log.Warn("a webhook's receiver has moved", "delivery_id", hook.ID, "location", reply.Location)
		}
		retryIn = nextWebhookRetry(hook.Failures, reply)
	}

	if err := w.record(ctx, hook, attempt, retryIn); err != nil {
		return err
	}
	if retryIn > 0 {
		return river.JobSnooze(retryIn)
	}
	return nil
}

func (w *deliverer) claim(ctx context.Context, id uuid.UUID) (webhooks.Outgoing, bool, error) {
	if err := w.database.Acquire(ctx, 1); err != nil {
		return webhooks.Outgoing{}, false, err
	}
	defer w.database.Release(1)
	return w.webhooks.ClaimDelivery(ctx, id)
}

func (w *deliverer) record(ctx context.Context, hook webhooks.Outgoing, attempt webhooks.Attempt, retryIn time.Duration) error {
	if err := w.database.Acquire(ctx, 1); err != nil {
		return err
	}
	defer w.database.Release(1)
	return w.webhooks.FinishAttempt(ctx, hook, attempt, retryIn, w.queue.DeliverWebhooks)
}

func (w *deliverer) post(ctx context.Context, hook webhooks.Outgoing) (fetch.Reply, error) {
	target, err := fetch.Parse(hook.URL)
	if err != nil {
		return fetch.Reply{}, err
	}
	now := time.Now()
	signatures := make([]string, len(hook.Secrets))
	for i, secret := range hook.Secrets {
		signer, err := standardwebhooks.NewWebhook(secret)
		if err != nil {
			return fetch.Reply{}, err
		}
		if signatures[i], err = signer.Sign(hook.ID.String(), now, hook.Body); err != nil {
			return fetch.Reply{}, err
		}
	}
	header := http.Header{}
	header.Set("Content-Type", "application/json")
	header.Set(standardwebhooks.HeaderWebhookID, hook.ID.String())
	header.Set(standardwebhooks.HeaderWebhookTimestamp, strconv.FormatInt(now.Unix(), 10))
	header.Set(standardwebhooks.HeaderWebhookSignature, strings.Join(signatures, " "))
	return w.fetcher.Post(ctx, target, header, hook.Body)
}

// nextWebhookRetry is the wait after one more failure, or zero to give up.
func nextWebhookRetry(earlierFailures int, reply fetch.Reply) time.Duration {
	if earlierFailures >= len(webhookRetries) || reply.Status == http.StatusGone {
		return 0
	}
	return max(jitter(webhookRetries[earlierFailures]), min(reply.RetryAfter, longestRetryAfter))
}
