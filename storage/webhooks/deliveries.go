package webhooks

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

const (
	// DeliveriesAtOnce bounds one owner's deliveries in flight, across all
	// workers, so that a receiver that hangs ties up no more than these.
	DeliveriesAtOnce = 8

	// deliveryLease is how long a delivery may be in flight before its worker
	// counts as dead. A POST takes 15 s at most.
	deliveryLease = 45 * time.Second
)

// EnqueueDeliveries inserts the jobs that send these deliveries.
type EnqueueDeliveries func(ctx context.Context, tx pgx.Tx, ids []uuid.UUID) error

// Event is a change to report. With no URL, nobody is told.
type Event[Data any] struct {
	Owner uuid.UUID // a user or a business
	URL   string
	Type  string
	Data  Data
}

type webhookBody[Data any] struct {
	Type      string    `json:"type"`
	Timestamp time.Time `json:"timestamp"`
	Data      Data      `json:"data"`
}

// Record commits the events' deliveries with the change that they
// report. It locks their owners, so it belongs at the end of the transaction.
func Record[Data any](ctx context.Context, tx pgx.Tx, enqueue EnqueueDeliveries, events ...Event[Data]) error {
	var (
		owners      []uuid.UUID
		urls, types []string
		bodies      [][]byte
	)
	now := time.Now().UTC().Truncate(time.Millisecond)
	for _, event := range events {
		if event.URL == "" {
			continue
		}
		body, err := json.Marshal(webhookBody[Data]{Type: event.Type, Timestamp: now, Data: event.Data})
		if err != nil {
			return fmt.Errorf("encode %s: %w", event.Type, err)
		}
		owners, urls = append(owners, event.Owner), append(urls, event.URL)
		types, bodies = append(types, event.Type), append(bodies, body)
	}
	if len(owners) == 0 {
		return nil
	}
	if err := ensureWebhookOwners(ctx, tx, owners...); err != nil {
		return err
	}
	const insert = `
		INSERT INTO webhook_deliveries (owner_id, url, type, body)
		SELECT * FROM unnest($1::uuid[], $2::text[], $3::text[], $4::bytea[])`
	if _, err := tx.Exec(ctx, insert, owners, urls, types, bodies); err != nil {
		return fmt.Errorf("record webhook: %w", err)
	}
	if err := lockWebhookOwners(ctx, tx, owners...); err != nil {
		return err
	}
	return dispatchDeliveries(ctx, tx, enqueue, owners...)
}

func lockWebhookOwners(ctx context.Context, tx pgx.Tx, owners ...uuid.UUID) error {
	const lock = `SELECT FROM webhook_owners WHERE id = ANY($1) ORDER BY id FOR NO KEY UPDATE`
	if _, err := tx.Exec(ctx, lock, owners); err != nil {
		return fmt.Errorf("lock webhook owner: %w", err)
	}
	return nil
}

// dispatchDeliveries gives each locked owner's free places to its longest-due deliveries.
func dispatchDeliveries(ctx context.Context, tx pgx.Tx, enqueue EnqueueDeliveries, owners ...uuid.UUID) error {
	// now() would miss a delivery that was recorded during the wait for the lock.
	const promote = `
		UPDATE webhook_deliveries SET state = 'queued', due_at = statement_timestamp() + $3
		WHERE id = ANY(ARRAY(
			SELECT next.id FROM (SELECT DISTINCT unnest($1::uuid[]) AS id) o, LATERAL (
				SELECT id FROM webhook_deliveries
				WHERE owner_id = o.id AND state = 'waiting' AND due_at <= statement_timestamp()
				ORDER BY due_at
				LIMIT (SELECT greatest(0, $2 - count(*)) FROM webhook_deliveries
				       WHERE owner_id = o.id AND state IN ('queued', 'sending'))) next))
		RETURNING id`
	ids, err := db.Column[uuid.UUID](ctx, tx, promote, owners, DeliveriesAtOnce, deliveryLease)
	if err != nil {
		return fmt.Errorf("dispatch webhooks: %w", err)
	}
	if len(ids) == 0 {
		return nil
	}
	return enqueue(ctx, tx, ids)
}

// Outgoing is a delivery that one worker has claimed.
type Outgoing struct {
	ID       uuid.UUID
	OwnerID  uuid.UUID
	URL      string
	Body     []byte
	Failures int
	Secrets  []string // two during a rotation
}

// ClaimDelivery takes a delivery for one attempt. It is not ok if the delivery
// is finished, another worker's, not yet due, or has to wait its owner's turn.
func (s *Store) ClaimDelivery(ctx context.Context, id uuid.UUID) (hook Outgoing, ok bool, err error) {
	const lock = `
		SELECT id, CASE WHEN previous_secret <> '' AND previous_until > now()
		                THEN ARRAY[secret, previous_secret] ELSE ARRAY[secret] END
		FROM webhook_owners WHERE id = (SELECT owner_id FROM webhook_deliveries WHERE id = $1)
		FOR NO KEY UPDATE`
	const claim = `
		UPDATE webhook_deliveries d SET state = 'sending', due_at = statement_timestamp() + $3
		WHERE id = $1 AND (state = 'queued' OR state = 'waiting' AND due_at <= statement_timestamp() AND
			(SELECT count(*) FROM webhook_deliveries WHERE owner_id = d.owner_id AND state IN ('queued', 'sending')) < $2)
		RETURNING id, url, body, failures`
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := tx.QueryRow(ctx, lock, id).Scan(&hook.OwnerID, &hook.Secrets); err != nil {
			return err
		}
		return tx.QueryRow(ctx, claim, id, DeliveriesAtOnce, deliveryLease).Scan(&hook.ID, &hook.URL, &hook.Body, &hook.Failures)
	})
	if errors.Is(err, pgx.ErrNoRows) {
		return Outgoing{}, false, nil
	}
	if err != nil {
		return Outgoing{}, false, fmt.Errorf("claim webhook: %w", err)
	}
	return hook, true, nil
}

// FinishAttempt logs an attempt and passes the delivery's place on to its
// owner's next. After a failure, a retryIn of zero gives the delivery up.
func (s *Store) FinishAttempt(ctx context.Context, hook Outgoing, attempt Attempt, retryIn time.Duration, enqueue EnqueueDeliveries) error {
	state, failures := "delivered", hook.Failures
	if attempt.Error != "" {
		state, failures = "waiting", failures+1
		if retryIn == 0 {
			state = "failed"
		}
	}
	const finish = `
		WITH logged AS (
			INSERT INTO webhook_attempts (delivery_id, started_at, duration_ms, status, error)
			SELECT id, $2, $3, $4, $5 FROM webhook_deliveries WHERE id = $1)
		UPDATE webhook_deliveries SET state = $6, failures = $7, due_at = now() + $8
		WHERE id = $1 AND state <> 'delivered'`
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := lockWebhookOwners(ctx, tx, hook.OwnerID); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, finish, hook.ID, attempt.StartedAt, attempt.DurationMS, attempt.Status, attempt.Error,
			state, failures, retryIn)
		if err != nil {
			return fmt.Errorf("log webhook attempt: %w", err)
		}
		return dispatchDeliveries(ctx, tx, enqueue, hook.OwnerID)
	})
}

// ResumeDeliveries takes back the deliveries that a dead worker held, and
// dispatches any that are due and that nothing else would.
func (s *Store) ResumeDeliveries(ctx context.Context, enqueue EnqueueDeliveries) error {
	const release = `
		UPDATE webhook_deliveries SET state = 'waiting' WHERE state IN ('queued', 'sending') AND due_at < now()`
	if _, err := s.pool.Exec(ctx, release); err != nil {
		return fmt.Errorf("release lost webhooks: %w", err)
	}
	owners, err := db.Column[uuid.UUID](ctx, s.pool, `SELECT DISTINCT owner_id FROM webhook_deliveries WHERE state = 'waiting' AND due_at <= now()`)
	if err != nil {
		return fmt.Errorf("find due webhooks: %w", err)
	}
	if len(owners) == 0 {
		return nil
	}
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := lockWebhookOwners(ctx, tx, owners...); err != nil {
			return err
		}
		return dispatchDeliveries(ctx, tx, enqueue, owners...)
	})
}

// Lag returns how long the longest-due delivery has been due.
func Lag(ctx context.Context, q db.Querier) (lag time.Duration, err error) {
	const query = `
		SELECT greatest('0', now() - least(
			(SELECT min(due_at) FROM webhook_deliveries WHERE state = 'waiting'),
			(SELECT min(due_at) - $1::interval FROM webhook_deliveries WHERE state = 'queued')))`
	err = q.QueryRow(ctx, query, deliveryLease).Scan(&lag)
	return lag, db.ReadError("deliveries", err)
}
