package ingest

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/health"
	"github.com/picdock/picdock/storage/library"
)

// WaitReason is why items of a batch are not moving.
type WaitReason string

// The reasons.
const (
	WaitNoWorker   WaitReason = "no_worker"
	WaitHostPaused WaitReason = "host_paused"
	WaitHostDown   WaitReason = "host_down"
	WaitStorage    WaitReason = "storage"
)

// mostWaits bounds the hosts that are named for one batch.
const mostWaits = 100

// Wait is some of a batch's items, and what they wait for. Its JSON is the API's.
type Wait struct {
	Reason WaitReason `json:"reason"`
	Host   *string    `json:"host"`
	Count  int        `json:"count"`
	Until  *time.Time `json:"until"` // the next request or try, if one is planned
}

// WaitsOf is Waits for batches that have been read. It asks nothing if all have ended.
func (s *Store) WaitsOf(ctx context.Context, batches []Batch) (waits map[int64][]Wait, err error) {
	var running []int64
	for _, batch := range batches {
		if batch.Status == BatchRunning {
			running = append(running, batch.ID)
		}
	}
	if len(running) > 0 {
		waits, err = s.Waits(ctx, running...)
	}
	return waits, err
}

// Waits returns what each of the batches waits for, the most items first. A
// batch that is moving, or has ended, has no entry.
func (s *Store) Waits(ctx context.Context, batchIDs ...int64) (map[int64][]Wait, error) {
	const running = `(SELECT * FROM batches WHERE id = ANY($1) AND status = 'running') b`
	const noWorker = `
		SELECT id, NULL::text, total - success_count - failed_count, NULL::timestamptz FROM ` + running + `
		WHERE NOT ARRAY(SELECT unnest(queues) FROM workers WHERE seen_at > now() - $2::interval) @> '{fetch,render,promote}'`
	const delayed = `(SELECT * FROM ingests WHERE state = 'delayed' OFFSET 0) i`
	// A fault of picdock's own leaves a job that has failed, or an item that is to be fetched again.
	const storage = `
		SELECT b.id, NULL::text, count(*), min(held.until) FROM ` + running + ` JOIN (
			SELECT args->>'batch_id', scheduled_at FROM river_job
			WHERE state IN ('retryable', 'available', 'running') AND queue IN ('fetch', 'render', 'render_large', 'promote')
			  AND kind IN ('fetch_url', 'render', 'promote') AND cardinality(errors) > 0
			UNION ALL
			SELECT batch_id::text, not_before FROM ` + delayed + ` WHERE refetches > 0 AND http_status = 0
		) held (batch_id, until) ON held.batch_id = b.id::text
		GROUP BY b.id`
	// A doubt is usually over in a moment, but not once a probe has failed, or if the host is silent.
	const hosts = `
		SELECT b.id, stuck.* FROM ` + running + `, LATERAL (
			SELECT host, health, sum(count)::int FROM (
				SELECT host, waiting AS count FROM lanes WHERE batch_id = b.id AND asleep_until IS NOT NULL
				UNION ALL
				SELECT host, 1 FROM (SELECT * FROM ingests WHERE ` + library.IngestIsActive + ` OFFSET 0) i WHERE batch_id = b.id AND is_probe
			) held JOIN hosts USING (host)
			WHERE health->>'state' IN ('paused', 'down') OR health ? 'probes'
			   OR (health->>'state' = 'doubted' AND health->'cause'->>'code' = 'timeout')
			GROUP BY host, health ORDER BY 3 DESC, host LIMIT $2) stuck`
	// Of a host's answers, only a Retry-After delays a single URL for this long.
	const pausedURLs = `
		SELECT b.id, stuck.* FROM ` + running + `, LATERAL (
			SELECT host, count(*), min(not_before) FROM ` + delayed + `
			WHERE batch_id = b.id AND http_status <> 0 AND not_before > now() + '30 seconds'
			GROUP BY host ORDER BY 2 DESC, host LIMIT $2) stuck`

	waits := map[int64][]Wait{}
	collect := func(reason WaitReason) func(pgx.Rows) error {
		return func(rows pgx.Rows) error {
			var batchID int64
			wait := Wait{Reason: reason}
			_, err := pgx.ForEachRow(rows, []any{&batchID, &wait.Host, &wait.Count, &wait.Until}, func() error {
				waits[batchID] = append(waits[batchID], wait)
				return nil
			})
			return err
		}
	}
	batch := db.ByIndex()
	batch.Queue(noWorker, batchIDs, DeadAfter).Query(collect(WaitNoWorker))
	batch.Queue(storage, batchIDs).Query(collect(WaitStorage))
	batch.Queue(hosts, batchIDs, mostWaits).Query(func(rows pgx.Rows) error {
		for rows.Next() {
			var batchID int64
			var h health.Health
			wait := Wait{Reason: WaitHostDown}
			if err := rows.Scan(&batchID, &wait.Host, &h, &wait.Count); err != nil {
				return err
			}
			if h.State == health.Paused {
				wait.Reason = WaitHostPaused
			}
			wait.Until = new(slices.MaxFunc([]time.Time{h.NextProbe(), h.FailedAt}, time.Time.Compare).UTC())
			waits[batchID] = append(waits[batchID], wait)
		}
		return rows.Err()
	})
	batch.Queue(pausedURLs, batchIDs, mostWaits).Query(collect(WaitHostPaused))
	if err := s.pool.SendBatch(ctx, batch).Close(); err != nil {
		return nil, fmt.Errorf("read what batches wait for: %w", err)
	}
	return waits, nil
}
