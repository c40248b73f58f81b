package ingest

import (
	"context"
	"time"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/health"
)

// LiveWorker is a worker as its last heartbeat told it.
type LiveWorker struct {
	ID          string
	Queues      []string
	RunningJobs int
	SeenTime    time.Time
}

// LiveWorkers lists the workers that are alive.
func (s *Store) LiveWorkers(ctx context.Context) ([]LiveWorker, error) {
	const query = `
		SELECT id, ARRAY(SELECT unnest(queues) ORDER BY 1),
		       (SELECT count(*) FROM river_job j WHERE j.id = ANY(job_ids) AND j.state = 'running'), seen_at
		FROM workers WHERE seen_at > now() - $1::interval ORDER BY id`
	workers, err := db.All[LiveWorker](ctx, s.pool, query, DeadAfter)
	return workers, db.ReadError("workers", err)
}

// TroubledHost is a host that is not open.
type TroubledHost struct {
	Host    string
	Health  health.Health
	Waiting int // items of all batches
}

// TroubledHosts counts the hosts that are not open, and returns those that most
// items wait for. One that nothing has asked for an hour is left out: its state is old news.
func (s *Store) TroubledHosts(ctx context.Context, limit int) (total int, hosts []TroubledHost, err error) {
	const troubled = `
		FROM hosts LEFT JOIN (SELECT host, sum(waiting) AS waiting FROM lanes GROUP BY host) lined USING (host)
		WHERE health ? 'state' AND (waiting > 0 OR updated_at > now() - interval '1 hour')`
	const query = `SELECT host, health, coalesce(waiting, 0)` + troubled + ` ORDER BY 3 DESC, updated_at DESC LIMIT $1`
	if hosts, err = db.All[TroubledHost](ctx, s.pool, query, limit); err == nil {
		err = s.pool.QueryRow(ctx, `SELECT count(*)`+troubled).Scan(&total)
	}
	return total, hosts, db.ReadError("hosts", err)
}
