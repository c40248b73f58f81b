package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// River tells a dead worker's job from a slow one only by its age, so workers
// record what they hold, and this file reads River's own table beside that.

// DeadAfter is how long a worker may be silent before its jobs go to others.
const DeadAfter = 12 * time.Second

// Heartbeat is a worker's sign of life.
type Heartbeat struct {
	WorkerID    string
	Queues      []string
	FetchSlots  int
	RenderSlots int
	JobIDs      []int64 // that it is running
}

// Beat records a sign of life.
func (s *Store) Beat(ctx context.Context, beat Heartbeat) error {
	const upsert = `
		INSERT INTO workers (id, fetch_slots, render_slots, job_ids, queues, seen_at)
		VALUES ($1, $2, $3, coalesce($4::bigint[], '{}'), $5, now())
		ON CONFLICT (id) DO UPDATE SET
			fetch_slots = excluded.fetch_slots, render_slots = excluded.render_slots, job_ids = excluded.job_ids, seen_at = now()`
	if _, err := s.pool.Exec(ctx, upsert, beat.WorkerID, beat.FetchSlots, beat.RenderSlots, beat.JobIDs, beat.Queues); err != nil {
		return fmt.Errorf("record heartbeat: %w", err)
	}
	return nil
}

// RetireWorker forgets a worker that has stopped.
func (s *Store) RetireWorker(ctx context.Context, workerID string) error {
	if _, err := s.pool.Exec(ctx, `DELETE FROM workers WHERE id = $1`, workerID); err != nil {
		return fmt.Errorf("retire worker: %w", err)
	}
	return nil
}

// RescueJobs makes the running jobs that no live worker holds available again,
// and returns how many. After Postgres starts, workers first get time to report.
func (s *Store) RescueJobs(ctx context.Context) (int64, error) {
	const rescue = `
		UPDATE river_job SET state = 'available'
		WHERE state = 'running' AND attempted_at < now() - $1::interval AND ` + isOwnJob + `
		  AND pg_postmaster_start_time() < now() - $1::interval
		  AND id NOT IN (SELECT unnest(job_ids) FROM workers WHERE seen_at > now() - $1::interval)`
	tag, err := s.pool.Exec(ctx, rescue, DeadAfter)
	if err != nil {
		return 0, fmt.Errorf("rescue jobs: %w", err)
	}
	return tag.RowsAffected(), nil
}

// MoveJob puts a job into another queue, for its next run.
func (s *Store) MoveJob(ctx context.Context, jobID int64, queue string) error {
	if _, err := s.pool.Exec(ctx, `UPDATE river_job SET queue = $2 WHERE id = $1`, jobID, queue); err != nil {
		return fmt.Errorf("move job: %w", err)
	}
	return nil
}

// Reconcile gives a new job to each active ingest whose job has vanished, and
// returns how many. Those whose job ran out of attempts are the caller's to fail.
func (s *Store) Reconcile(ctx context.Context, queue Queue) (restarted int, exhausted []int64, err error) {
	type stranded struct {
		Step
		Exhausted bool
	}
	// A step inserts the next one's job as it commits, so one snapshot shows no
	// healthy ingest without a job.
	const query = `
		SELECT id, coalesce(batch_id, 0), state, true,
		       id::text IN (SELECT args->>'ingest_id' FROM river_job WHERE state = 'discarded' AND args ? 'ingest_id' AND ` + isOwnJob + `)
		FROM ingests WHERE ` + library.IngestIsActive + ` AND id::text NOT IN (
			SELECT args->>'ingest_id' FROM river_job
			WHERE state IN ('available', 'running', 'retryable', 'scheduled')
			  AND queue IN ('fetch', 'render', 'render_large', 'promote') AND args ? 'ingest_id')`
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		var myTurn bool
		if err := tx.QueryRow(ctx, `SELECT pg_try_advisory_xact_lock($1)`, db.RecoveryLock).Scan(&myTurn); err != nil || !myTurn {
			return err
		}
		ingests, err := db.All[stranded](ctx, tx, query)
		if err != nil {
			return err
		}
		var steps []Step
		for _, ingest := range ingests {
			if ingest.Exhausted {
				exhausted = append(exhausted, ingest.IngestID)
			} else {
				steps = append(steps, ingest.Step)
			}
		}
		if restarted = len(steps); restarted == 0 {
			return nil
		}
		return queue.EnqueueSteps(ctx, tx, steps...)
	})
	if err != nil {
		return 0, nil, fmt.Errorf("reconcile ingests: %w", err)
	}
	return restarted, exhausted, nil
}

// ServedQueues lists the queues that a live worker serves.
func (s *Store) ServedQueues(ctx context.Context) ([]string, error) {
	queues, err := db.Column[string](ctx, s.pool, `SELECT DISTINCT unnest(queues) FROM workers WHERE seen_at > now() - $1::interval`, DeadAfter)
	return queues, db.ReadError("workers", err)
}
