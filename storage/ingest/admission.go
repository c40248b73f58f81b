package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/internal/admission"
	"github.com/picdock/picdock/storage/library"
)

// LongestThrottle is how long an item waits for a host that asks it to.
const LongestThrottle = 15 * time.Minute

// Admission is what one round of Admit did.
type Admission struct {
	// Again says that slots went to lanes that ran dry, and others may want them.
	Again bool
	// Stocked says that the renderers have plenty to do, so the next round can wait.
	Stocked bool
}

// Admit starts the waiting items that there is room for. An item is a job only
// from then on: until then it costs nothing, and afterwards its being in state
// fetching is what holds a slot at its host.
func (s *Store) Admit(ctx context.Context, hostLimit func(host string) int, queue Queue) (Admission, error) {
	var round Admission
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		load, err := lockLoad(ctx, tx, hostLimit)
		if err != nil {
			return err
		}
		round.Stocked = load.Backlog >= load.MaxBacklog()/2
		if load.Fetching >= load.FetchSlots {
			return nil
		}
		lanes, err := openLanes(ctx, tx, load)
		if err != nil {
			return err
		}
		before := load.Fetching
		steps, err := startFetches(ctx, tx, load.Share(lanes))
		if err != nil || len(steps) == 0 {
			return err
		}
		round.Again = len(steps) < load.Fetching-before && len(lanes) > 1
		return queue.EnqueueSteps(ctx, tx, steps...)
	})
	if err != nil {
		return Admission{}, fmt.Errorf("admit items: %w", err)
	}
	return round, nil
}

// The partial indexes of ingests are mostly dead entries, whatever the statistics
// say. Only a plain index scan marks those, so that the next one skips them.
const lockAdmission = `
	SELECT set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true),
	       set_config('jit', 'off', true), set_config('plan_cache_mode', 'force_generic_plan', true),
	       set_config('idle_in_transaction_session_timeout', '10s', true), pg_advisory_xact_lock($1)`

func lockLoad(ctx context.Context, tx pgx.Tx, hostLimit func(string) int) (*admission.Load, error) {
	l := &admission.Load{HostLimit: hostLimit, ByHost: map[string]int{}, ByBatch: map[int64]int{}}
	var batch pgx.Batch
	batch.Queue(lockAdmission, db.AdmissionLock)
	batch.Queue(`
		UPDATE ingests SET state = 'waiting' WHERE id = ANY(ARRAY(
			SELECT id FROM ingests WHERE state = 'delayed' AND not_before <= now() LIMIT 1000 FOR NO KEY UPDATE SKIP LOCKED))`)
	const slots = `SELECT coalesce(sum(fetch_slots), 0), coalesce(sum(render_slots), 0) FROM workers WHERE seen_at > now() - $1::interval`
	batch.Queue(slots, DeadAfter).QueryRow(func(row pgx.Row) error { return row.Scan(&l.FetchSlots, &l.RenderSlots) })

	// OFFSET 0 keeps the planner to the small index of active ingests.
	const active = `SELECT batch_id, state, slot_host, next_host FROM (SELECT * FROM ingests WHERE ` + library.IngestIsActive + ` OFFSET 0) i WHERE kind = 'url'`
	batch.Queue(active).Query(func(rows pgx.Rows) error {
		var batchID int64
		var state State
		var slotHost, nextHost *string
		_, err := pgx.ForEachRow(rows, []any{&batchID, &state, &slotHost, &nextHost}, func() error {
			l.ByBatch[batchID]++
			if state != Fetching {
				l.Backlog++
				return nil
			}
			l.Fetching++
			l.ByHost[*slotHost]++
			if nextHost != nil {
				l.ByHost[*nextHost]++ // a waiting redirect gets the next free slot there
			}
			return nil
		})
		return err
	})
	return l, tx.SendBatch(ctx, &batch).Close()
}

// openLanes finds lanes whose host can take a request, enough of each batch to
// fill every free slot. It hops from host to host in the index, so its cost does
// not grow with the number of items. A host that is paused for too long counts
// as open: its items are to fail, without a request. OFFSET 0 makes each pause one look-up.
func openLanes(ctx context.Context, tx pgx.Tx, l *admission.Load) ([]admission.Lane, error) {
	const query = `
		SELECT b.id, open.host FROM batches b, LATERAL (
			WITH RECURSIVE hops AS (
				(SELECT host FROM ingests WHERE batch_id = b.id AND state = 'waiting' ORDER BY host LIMIT 1)
				UNION ALL
				SELECT (SELECT host FROM ingests WHERE batch_id = b.id AND state = 'waiting' AND host > hops.host ORDER BY host LIMIT 1)
				FROM hops WHERE host IS NOT NULL)
			SELECT host FROM hops
			WHERE host IS NOT NULL AND host <> ALL($1) AND NOT EXISTS (
				SELECT FROM host_pauses p WHERE p.host = hops.host AND p.until BETWEEN now() AND now() + $3::interval OFFSET 0)
			LIMIT $2) open
		WHERE b.status = 'running'`
	return db.All[admission.Lane](ctx, tx, query, l.FullHosts(), l.FetchSlots-l.Fetching+len(l.ByHost), LongestThrottle)
}

func startFetches(ctx context.Context, tx pgx.Tx, shares map[admission.Lane]int) ([]Step, error) {
	if len(shares) == 0 {
		return nil, nil
	}
	var batchIDs []int64
	var hosts []string
	var counts []int
	for lane, count := range shares {
		batchIDs, hosts, counts = append(batchIDs, lane.BatchID), append(hosts, lane.Host), append(counts, count)
	}
	// Locked items are being canceled.
	const start = `
		UPDATE ingests i SET state = 'fetching', slot_host = host, next_host = NULL, started_at = coalesce(started_at, now())
		WHERE id = ANY(ARRAY(
			SELECT next.id FROM unnest($1::bigint[], $2::text[], $3::int[]) AS share (batch_id, host, count), LATERAL (
				SELECT id FROM ingests WHERE batch_id = share.batch_id AND host = share.host AND state = 'waiting'
				ORDER BY batch_id, host, id LIMIT share.count FOR NO KEY UPDATE SKIP LOCKED) next))
		RETURNING id, batch_id, state, (SELECT total <= $4 FROM batches WHERE id = i.batch_id)`
	return db.All[Step](ctx, tx, start, batchIDs, hosts, counts, smallBatch)
}
