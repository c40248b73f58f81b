package storage

import (
	"context"
	"time"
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

// Gauges reads the Gauges, with a Backlog for each of queues even if it is empty.
func (s *Store) Gauges(ctx context.Context, queues []string) (g Gauges, err error) {
	const backlogs = `
		SELECT name, count(id), coalesce(now() - min(scheduled_at), '0')
		FROM unnest($1::text[]) name LEFT JOIN river_job ON state = 'available' AND queue = name AND scheduled_at <= now()
		GROUP BY name
		UNION ALL
		SELECT 'admission', count(*), coalesce(now() - (SELECT created_at FROM batches WHERE id = min(i.batch_id)), '0')
		FROM ingests i WHERE state = 'waiting'`
	if g.Queues, err = all[Backlog](ctx, s.pool, backlogs, queues); err != nil {
		return g, found("queues", err)
	}
	const rest = `
		SELECT count(*), coalesce(sum(fetch_slots), 0), greatest('0', now() - least(
			(SELECT min(due_at) FROM webhook_deliveries WHERE state = 'waiting'),
			(SELECT min(due_at) - $2::interval FROM webhook_deliveries WHERE state = 'queued')))
		FROM workers WHERE seen_at > now() - $1::interval`
	err = s.pool.QueryRow(ctx, rest, DeadAfter, deliveryLease).Scan(&g.Workers, &g.FetchSlots, &g.WebhookLag)
	return g, found("workers", err)
}
