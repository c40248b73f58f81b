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

// givenUpAtOnce bounds how long a round holds the admission lock to end a host's items.
const givenUpAtOnce = 2000

// Admission says when the next round of admission is worth its cost.
type Admission struct {
	// Again says that this round left work for another.
	Again bool
	// Stocked says that the renderers have plenty to do, so the next round can wait.
	Stocked bool
}

// Round is what one round of admission did and saw.
type Round struct {
	Admission
	// NextDue is how long until a lane or a delayed item is due, or zero if none waits.
	NextDue time.Duration
	// SpareRenderers says that some worker renders only what others fetch.
	SpareRenderers bool
	GivenUp        []GivenUp
}

// GivenUp is items of a batch that were failed together, since their host stayed closed.
type GivenUp struct {
	BatchID int64
	Host    string
	Count   int
	Failure Failure
}

// AdmitItems starts the waiting items that there is room for, and ends those
// whose host is given up. An item is a job only from then on: until then it costs
// nothing, and afterwards its being in state fetching is what holds a slot at its host.
func (s *Store) AdmitItems(ctx context.Context, rules HostRules, queue Queue) (round Round, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		load := admission.NewLoad(rules.Downloads, rules.Rate)
		batch := lockAdmission()
		queueOpenLanes(batch)
		queueReadLoad(batch, load, &round)
		if err := tx.SendBatch(ctx, batch).Close(); err != nil {
			return err
		}
		round.Stocked = load.Stocked()
		lanes, err := readLanes(ctx, tx, load)
		if err != nil || len(lanes) == 0 {
			return err
		}
		plan := load.Plan(lanes)
		steps, err := startFetches(ctx, tx, plan)
		if err != nil {
			return err
		}
		if len(steps) > 0 {
			if err := queue.EnqueueSteps(ctx, tx, steps...); err != nil {
				return err
			}
		}
		for _, sleep := range plan.Sleeps {
			if due := sleep.Until.Sub(load.Now); round.NextDue == 0 || due < round.NextDue {
				round.NextDue = due
			}
		}
		// Lanes that slept, ran dry or were given up may have hidden others.
		round.GivenUp, err = giveUp(ctx, tx, plan.GiveUps, load.Now, queue)
		round.Again = plan.Cut || len(steps) < plan.Count() || len(plan.GiveUps) > 0
		return err
	})
	if err != nil {
		return Round{}, fmt.Errorf("admit items: %w", err)
	}
	return round, nil
}

// lockAdmission begins a batch that waits its turn to admit items or change a host's health.
// Nothing that such a transaction writes would be missed after a crash.
func lockAdmission() *pgx.Batch {
	batch := db.ByIndex()
	batch.Queue(db.CommitWithoutWaiting+`, set_config('idle_in_transaction_session_timeout', '10s', true), pg_advisory_xact_lock($1)`, db.AdmissionLock)
	return batch
}

func queueReadLoad(batch *pgx.Batch, load *admission.Load, round *Round) {
	const slots = `
		SELECT clock_timestamp(), coalesce(sum(fetch_slots), 0), coalesce(sum(render_slots), 0),
		       coalesce(bool_or(render_slots > 0 AND fetch_slots = 0), false), coalesce(` + nextDue + ` - now(), '0')
		FROM workers WHERE seen_at > now() - $1::interval`
	batch.Queue(slots, DeadAfter).QueryRow(func(row pgx.Row) error {
		return row.Scan(&load.Now, &load.FetchSlots, &load.RenderSlots, &round.SpareRenderers, &round.NextDue)
	})

	// OFFSET 0 keeps the planner to the small index of active ingests.
	const active = `
		SELECT batch_id, state = 'fetching', CASE WHEN state = 'fetching' THEN slot_host ELSE '' END,
		       coalesce(next_host, ''), CASE WHEN is_probe THEN host ELSE '' END, count(*), coalesce(sum(size), 0)::bigint
		FROM (SELECT * FROM ingests WHERE ` + library.IngestIsActive + ` OFFSET 0) i WHERE kind = 'url'
		GROUP BY 1, 2, 3, 4, 5
		UNION ALL SELECT 0, true, host, '', CASE WHEN bool_or(entered) THEN host ELSE '' END, 1, 0 FROM ` + liveReaders + ` GROUP BY host`
	batch.Queue(active).Query(func(rows pgx.Rows) error {
		flights, err := pgx.CollectRows(rows, pgx.RowToStructByPos[admission.Flight])
		for _, flight := range flights {
			load.Add(flight)
		}
		return err
	})
}

// startFetches carries out a plan, and returns the jobs that it calls for.
func startFetches(ctx context.Context, tx pgx.Tx, plan admission.Plan) (steps []Step, err error) {
	// Locked items are being canceled.
	const start = `
		UPDATE ingests i SET
			state = 'fetching', slot_host = host, next_host = NULL, is_probe = $1, started_at = coalesce(started_at, now()),
			size = NULL, received_at = NULL
		WHERE id = ANY(ARRAY(%s))
		RETURNING id, batch_id, state, (SELECT total <= $2 FROM batches WHERE id = i.batch_id)`
	const firstInLine = `
		SELECT next.id FROM unnest($3::bigint[], $4::text[], $5::int[]) AS share (batch_id, host, count), LATERAL (
			SELECT id FROM ingests WHERE batch_id = share.batch_id AND host = share.host AND state = 'waiting'
			ORDER BY batch_id, host, id LIMIT share.count FOR NO KEY UPDATE SKIP LOCKED) next`
	const inLane = ` FROM ingests WHERE batch_id = $3 AND host = $4 AND state = 'waiting' `
	const probe = `
		SELECT id` + inLane + `AND id <= coalesce(
			(SELECT id` + inLane + `AND id = $5),
			(SELECT (min(id) + $6::float8 * (max(id) - min(id)))::bigint` + inLane + `))
		ORDER BY batch_id DESC, host DESC, id DESC LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED`
	collect := func(rows pgx.Rows) (err error) {
		steps, err = pgx.AppendRows(steps, rows, pgx.RowToStructByPos[Step])
		return err
	}

	batch := new(pgx.Batch)
	var plain, all shares
	for _, s := range plan.Starts {
		if all.add(s); s.Probe == nil {
			plain.add(s)
			continue
		}
		batch.Queue(fmt.Sprintf(start, probe), true, smallBatch, s.BatchID, s.Host, s.Probe.Item, s.Probe.Place).Query(collect)
	}
	if len(plain.hosts) > 0 {
		batch.Queue(fmt.Sprintf(start, firstInLine), false, smallBatch, plain.batchIDs, plain.hosts, plain.counts).Query(collect)
	}
	for _, lane := range plan.GiveUps {
		all.add(admission.Start{Lane: lane}) // an earlier round may have emptied it
	}
	queueShrinkLanes(batch, all)
	queueSleeps(batch, plan.Sleeps)
	queueSaveHosts(batch, plan.Paced)
	if batch.Len() == 0 {
		return nil, nil
	}
	return steps, tx.SendBatch(ctx, batch).Close()
}

// giveUp fails the items that wait in these lanes, as many as one round may.
func giveUp(ctx context.Context, tx pgx.Tx, lanes []admission.Lane, now time.Time, queue Queue) (givenUp []GivenUp, err error) {
	const lock = `
		WITH waiting AS (
			SELECT id FROM ingests WHERE batch_id = $1 AND host = $2 AND state = 'waiting' LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED
		), delayed AS (
			SELECT id FROM ingests
			WHERE id = ANY(ARRAY(
				SELECT id FROM (SELECT * FROM ingests WHERE state = 'delayed' OFFSET 0) i WHERE batch_id = $1 AND host = $2))
			  AND event IS NULL LIMIT $3 FOR NO KEY UPDATE SKIP LOCKED)
		TABLE waiting UNION ALL TABLE delayed`
	var endings []ending
	for _, lane := range lanes {
		if len(endings) >= givenUpAtOnce {
			break
		}
		ids, err := db.Column[int64](ctx, tx, lock, lane.BatchID, lane.Host, givenUpAtOnce)
		if err != nil {
			return nil, err
		}
		if len(ids) == 0 {
			continue
		}
		cause := lane.Health.Cause
		failure := Failure{cause.Code, lane.Health.Farewell(lane.Host, lane.Waiter, now)}
		endings = append(endings, failing(lane.BatchID, ids, Outcome{Failure: failure, HTTPStatus: cause.HTTPStatus})...)
		givenUp = append(givenUp, GivenUp{lane.BatchID, lane.Host, len(ids), failure})
	}
	if len(endings) == 0 {
		return nil, nil
	}
	// An event that a client has seen must survive a crash.
	if _, err := tx.Exec(ctx, `SET LOCAL synchronous_commit TO DEFAULT`); err != nil {
		return nil, err
	}
	return givenUp, endAll(ctx, tx, endings, queue)
}
