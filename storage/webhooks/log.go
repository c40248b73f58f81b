package webhooks

import (
	"context"
	"encoding/json"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// Delivery is one webhook in its owner's log. Its ID is its webhook-id.
type Delivery struct {
	ID            uuid.UUID
	Type          string
	URL           string // as it was given, so it may hold a password
	Body          json.RawMessage
	Status        string // pending, delivered or failed
	CreatedAt     time.Time
	NextAttemptAt *time.Time // set while it waits
	Attempts      []Attempt  // the last 50, oldest first
}

// Attempt is one POST of a delivery.
type Attempt struct {
	StartedAt  time.Time `json:"started_at"`
	DurationMS int64     `json:"duration_ms"`
	Status     int       `json:"status"` // zero if there was no answer
	Error      string    `json:"error"`  // empty if the receiver took it
}

const deliveryColumns = `
	d.id, d.type, d.url, d.body,
	CASE WHEN d.state IN ('delivered', 'failed') THEN d.state ELSE 'pending' END,
	d.created_at, CASE WHEN d.state = 'waiting' THEN d.due_at END,
	(SELECT coalesce(json_agg(a ORDER BY a.id), '[]')
	 FROM (SELECT * FROM webhook_attempts WHERE delivery_id = d.id ORDER BY id DESC LIMIT 50) a)`

// Deliveries returns a page of the log of a user or a business, newest first, and its length.
func (s *Store) Deliveries(ctx context.Context, owner uuid.UUID, page db.Page) ([]Delivery, int, error) {
	const list = `
		SELECT ` + deliveryColumns + ` FROM (
			SELECT * FROM webhook_deliveries WHERE owner_id = $1
			ORDER BY created_at DESC, id DESC LIMIT $2 OFFSET $3) d
		ORDER BY d.created_at DESC, d.id DESC`
	deliveries, err := db.All[Delivery](ctx, s.pool, list, owner, page.Limit, page.Offset)
	if err != nil {
		return nil, 0, fmt.Errorf("list deliveries: %w", err)
	}
	var total int
	err = s.pool.QueryRow(ctx, `SELECT count(*) FROM webhook_deliveries WHERE owner_id = $1`, owner).Scan(&total)
	return deliveries, total, db.ReadError("deliveries", err)
}

// ReplayDelivery sends a delivery again, with the same id and a fresh run of
// retries. One that is being sent just now is left to it.
func (s *Store) ReplayDelivery(ctx context.Context, owner, id uuid.UUID, enqueue EnqueueDeliveries) (delivery Delivery, err error) {
	const rewind = `
		UPDATE webhook_deliveries SET state = 'waiting', failures = 0, due_at = now()
		WHERE id = $1 AND owner_id = $2 AND state NOT IN ('queued', 'sending')`
	const read = `SELECT ` + deliveryColumns + ` FROM webhook_deliveries d WHERE id = $1 AND owner_id = $2`
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := lockWebhookOwners(ctx, tx, owner); err != nil {
			return err
		}
		if _, err := tx.Exec(ctx, rewind, id, owner); err != nil {
			return fmt.Errorf("replay delivery: %w", err)
		}
		if err := dispatchDeliveries(ctx, tx, enqueue, owner); err != nil {
			return err
		}
		delivery, err = db.One[Delivery](ctx, tx, read, id, owner)
		return db.ReadError("delivery", err)
	})
	return delivery, err
}

// PruneWebhooks forgets the deliveries that finished more than olderThan ago.
func (s *Store) PruneWebhooks(ctx context.Context, olderThan time.Duration) error {
	const atOnce = 5000
	const prune = `
		DELETE FROM webhook_deliveries WHERE id = ANY(ARRAY(
			SELECT id FROM webhook_deliveries WHERE state IN ('delivered', 'failed') AND due_at < now() - $1::interval
			LIMIT $2 FOR UPDATE SKIP LOCKED))`
	for {
		pruned, err := s.pool.Exec(ctx, prune, olderThan, atOnce)
		if err != nil {
			return fmt.Errorf("prune webhooks: %w", err)
		}
		if pruned.RowsAffected() < atOnce {
			return nil
		}
	}
}
