package ingest

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/internal/admission"
)

// Lanes let a round of admission read only as many hosts as it can start, however
// many wait. They change only under the admission lock.

// laneRank puts the lanes with links that expire first, and then the largest, since those end last.
const laneRank = `count(*) + 1000000 * bool_or(expires_at IS NOT NULL)::int`

// nextDue is SQL for the time at which a lane wakes or a delay ends.
const nextDue = `least(
	(SELECT min(not_before) FROM ingests WHERE state = 'delayed'),
	(SELECT min((SELECT min(asleep_until) FROM lanes WHERE batch_id = b.id)) FROM batches b WHERE status = 'running'))`

// queueOpenLanes brings into the lanes all that is due.
func queueOpenLanes(batch *pgx.Batch) {
	// A batch with no lanes is new, or they were lost, or something else than a delay has put its items back.
	batch.Queue(`
		INSERT INTO lanes (host, batch_id, rank, waiting)
		SELECT lane.* FROM (
			SELECT id FROM batches b WHERE status = 'running'
			  AND (SELECT true FROM lanes WHERE batch_id = b.id AND asleep_until IS NULL LIMIT 1) IS NULL
			  AND (SELECT true FROM lanes WHERE batch_id = b.id AND asleep_until IS NOT NULL LIMIT 1) IS NULL
			OFFSET 0) b,
		LATERAL (SELECT host, b.id, ` + laneRank + `, count(*) FROM ingests WHERE batch_id = b.id AND state = 'waiting' GROUP BY host) lane`)
	batch.Queue(`
		WITH due AS (
			UPDATE ingests SET state = 'waiting' WHERE id = ANY(ARRAY(
				SELECT id FROM ingests WHERE state = 'delayed' AND not_before <= statement_timestamp()
				LIMIT 1000 FOR NO KEY UPDATE SKIP LOCKED))
			RETURNING host, batch_id, expires_at)
		INSERT INTO lanes AS l (host, batch_id, rank, waiting)
		SELECT host, batch_id, ` + laneRank + `, count(*) FROM due GROUP BY host, batch_id
		ON CONFLICT (host, batch_id) DO UPDATE SET waiting = l.waiting + excluded.waiting`)
	batch.Queue(`
		UPDATE lanes SET asleep_until = NULL
		WHERE batch_id = ANY(ARRAY(SELECT id FROM batches WHERE status = 'running')) AND asleep_until <= statement_timestamp()`)
}

// readLanes returns each running batch's first lanes, leaving out those that the load has no room for.
func readLanes(ctx context.Context, tx pgx.Tx, load *admission.Load) ([]admission.Lane, error) {
	wanted := load.Wanted()
	if wanted.Lanes == 0 {
		return nil, nil
	}
	const query = `
		SELECT b.id, l.host, greatest(l.waiting, 1), coalesce((SELECT health FROM hosts WHERE host = l.host), '{}'),
		       b.created_at, coalesce(b.patience, '0'), b.streamed
		FROM batches b, LATERAL (
			SELECT * FROM lanes WHERE batch_id = b.id AND asleep_until IS NULL AND host <> ALL($1)
			ORDER BY rank DESC LIMIT $3) l
		WHERE b.status = 'running' AND b.id <> ALL($2)
		ORDER BY b.id, l.rank DESC`
	rows, _ := tx.Query(ctx, query, wanted.ButHosts, wanted.ButBatches, wanted.Lanes)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (l admission.Lane, err error) {
		err = row.Scan(&l.BatchID, &l.Host, &l.Waiting, &l.Health, &l.Waiter.Began, &l.Waiter.Patience, &l.Waiter.Streamed)
		return l, err
	})
}

// shares is how many items start in each of some lanes, as arrays for unnest.
type shares struct {
	batchIDs []int64
	hosts    []string
	counts   []int
}

func (s *shares) add(start admission.Start) {
	s.batchIDs, s.hosts, s.counts = append(s.batchIDs, start.BatchID), append(s.hosts, start.Host), append(s.counts, start.Count)
}

// queueShrinkLanes deletes the lanes that have run dry, and lowers the others' counts.
func queueShrinkLanes(batch *pgx.Batch, started shares) {
	const shrink = `
		WITH share AS MATERIALIZED (
			SELECT *, (SELECT true FROM ingests WHERE batch_id = s.batch_id AND host = s.host AND state = 'waiting'
			           ORDER BY batch_id, host, id LIMIT 1) IS NULL AS is_dry
			FROM unnest($1::bigint[], $2::text[], $3::int[]) AS s (batch_id, host, count)
		), dry AS (
			DELETE FROM lanes l USING share s WHERE s.is_dry AND l.host = s.host AND l.batch_id = s.batch_id)
		UPDATE lanes l SET waiting = greatest(waiting - s.count, 0)
		FROM share s WHERE NOT s.is_dry AND l.host = s.host AND l.batch_id = s.batch_id`
	if len(started.hosts) > 0 {
		batch.Queue(shrink, started.batchIDs, started.hosts, started.counts)
	}
}

func queueSleeps(batch *pgx.Batch, sleeps []admission.Sleep) {
	for _, sleep := range sleeps {
		batch.Queue(`UPDATE lanes SET asleep_until = $3 WHERE host = $1 AND batch_id = $2`, sleep.Host, sleep.BatchID, sleep.Until)
	}
}
