package ingest

import (
	"context"
	"time"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/webhooks"
)

// Backlog is the work that is due in one queue.
type Backlog struct {
	Queue  string
	Depth  int
	Oldest time.Duration // how long the first in line has been due
}

// Gauges is how the whole installation stands.
type Gauges struct {
	// Queues has River's queues, and "admission" for the items that are not yet jobs.
	Queues     []Backlog
	WebhookLag time.Duration // how long the longest-due delivery has been due
	Workers    int
	FetchSlots int
}

// Gauges reads the Gauges, with a Backlog for each of queues and each that a worker serves, even if it is empty.
func (s *Store) Gauges(ctx context.Context, queues []string) (g Gauges, err error) {
	const backlogs = `
		SELECT name, count(id), coalesce(now() - min(scheduled_at), '0')
		FROM (SELECT unnest($1::text[]) UNION SELECT name FROM river_queue) queues (name)
		LEFT JOIN river_job ON state = 'available' AND queue = name AND scheduled_at <= now()
		GROUP BY name
		UNION ALL
		SELECT 'admission', count(*), coalesce(now() - (SELECT created_at FROM batches WHERE id = min(i.batch_id)), '0')
		FROM ingests i WHERE state = 'waiting'
		ORDER BY 1`
	if g.Queues, err = db.All[Backlog](ctx, s.pool, backlogs, queues); err != nil {
		return g, db.ReadError("queues", err)
	}

	if g.WebhookLag, err = webhooks.Lag(ctx, s.pool); err != nil {
		return g, err
	}
	const workers = `SELECT count(*), coalesce(sum(fetch_slots), 0) FROM workers WHERE seen_at > now() - $1::interval`
	err = s.pool.QueryRow(ctx, workers, DeadAfter).Scan(&g.Workers, &g.FetchSlots)
	return g, db.ReadError("workers", err)
}
