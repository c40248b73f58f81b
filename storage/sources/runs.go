package sources

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/webhooks"
)

const dryRunKept = time.Hour

// Queue inserts the jobs that follow from a change, in its transaction.
type Queue interface {
	ListSource(ctx context.Context, tx pgx.Tx, sourceID int64) (jobID int64, err error)
	DeliverWebhooks(ctx context.Context, tx pgx.Tx, ids []uuid.UUID) error
}

// RunSource starts a run, unless one is running.
func (s *Store) RunSource(ctx context.Context, actor accounts.Actor, id int64, queue Queue) (Source, error) {
	return s.change(ctx, actor, id, func(tx pgx.Tx, t Task) error {
		if t.isRunning() {
			return nil
		}
		return startRun(ctx, tx, id, queue)
	})
}

func (t Task) isRunning() bool { return t.LastRun != nil && t.LastRun.Status == Running }

// DryRunDraft starts a dry run of a source that is not stored, and returns the dry run.
func (s *Store) DryRunDraft(ctx context.Context, actor accounts.Actor, draft Draft, queue Queue) (Source, error) {
	return s.write(ctx, func(tx pgx.Tx) (int64, error) {
		id, err := insertSource(ctx, tx, actor, draft, true)
		if err != nil {
			return 0, err
		}
		return id, startRun(ctx, tx, id, queue)
	})
}

// DryRunSource is DryRunDraft for a source that is.
func (s *Store) DryRunSource(ctx context.Context, actor accounts.Actor, of int64, queue Queue) (Source, error) {
	return s.write(ctx, func(tx pgx.Tx) (id int64, err error) {
		t, err := lockTask(ctx, tx, `NOT dry_run AND `+reachable(actor)+` AND id = $3`, actor.UserID, actor.Administers(), of)
		if err == nil && !t.isRunning() {
			err = settle(ctx, tx, of)
		}
		if err != nil {
			return 0, err
		}
		const insert = `
			INSERT INTO sources (user_id, key_id, lacks_read, space_id, settings, headers, base_url, dry_run, dry_run_of)
			SELECT user_id, key_id, lacks_read, space_id, settings, headers, base_url, true, id FROM sources WHERE id = $1 RETURNING id`
		if err := tx.QueryRow(ctx, insert, of).Scan(&id); err != nil {
			return 0, err
		}
		return id, startRun(ctx, tx, id, queue)
	})
}

// startRun needs the source's row locked, and its last run over.
func startRun(ctx context.Context, tx pgx.Tx, id int64, queue Queue) error {
	if err := settle(ctx, tx, id); err != nil {
		return err
	}
	jobID, err := queue.ListSource(ctx, tx, id)
	if err != nil {
		return err
	}
	const update = `
		UPDATE sources SET run_at = clock_timestamp(), run_job_id = $2, run_failed = false, run_message = '', run_count = 0, run_batch_id = NULL
		WHERE id = $1`
	_, err = tx.Exec(ctx, update, id, jobID)
	return err
}

// These say that a source s needs tending.
const (
	isDue       = `(s.next_run_at <= now() AND NOT ` + isRunning + `)`
	isUnsettled = `(s.run_keys IS NOT NULL AND NOT ` + isRunning + `)`
	hasLostJob  = `(s.run_job_id IS NOT NULL AND NOT EXISTS (SELECT FROM river_job WHERE id = s.run_job_id AND finalized_at IS NULL))`
	isStale     = `(s.dry_run AND s.created_at < now() - $1::interval)`
)

// TendSources starts the runs that are due, and clears up after those that have ended.
// Any number of workers may call it at once.
func (s *Store) TendSources(ctx context.Context, queue Queue) error {
	const query = `SELECT id FROM sources s WHERE ` + isDue + ` OR ` + isUnsettled + ` OR ` + hasLostJob + ` OR ` + isStale + ` ORDER BY id`
	ids, err := db.Column[int64](ctx, s.pool, query, dryRunKept)
	for _, id := range ids {
		err = errors.Join(err, pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error { return tend(ctx, tx, id, queue) }))
	}
	if err != nil {
		return fmt.Errorf("tend sources: %w", err)
	}
	return nil
}

func tend(ctx context.Context, tx pgx.Tx, id int64, queue Queue) error {
	t, err := lockTask(ctx, tx, `id = $1`, id)
	if errors.Is(err, db.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	var due, unsettled, lostJob, stale bool
	const query = `SELECT coalesce(` + isDue + `, false), ` + isUnsettled + `, ` + hasLostJob + `, ` + isStale + ` FROM sources s WHERE id = $2`
	err = tx.QueryRow(ctx, query, dryRunKept, id).Scan(&due, &unsettled, &lostJob, &stale)
	switch {
	case err != nil:
	case stale:
		_, err = tx.Exec(ctx, `DELETE FROM sources WHERE id = $1`, id)
	case lostJob:
		err = failRun(ctx, tx, t, "the run's job was canceled or lost", queue)
	case due:
		if err = reschedule(ctx, tx, id, t.Settings); err == nil {
			err = startRun(ctx, tx, id, queue)
		}
	case unsettled:
		err = settle(ctx, tx, id)
	}
	return err
}

// Harvest is what a run found to take.
type Harvest struct {
	Keys    []uuid.UUID
	Items   []ingest.NewItem // one for each key
	Message string
	Entries json.RawMessage // for a dry run to show
}

// FinishSourceRun starts the batch and remembers its items, both or neither. It does nothing if the
// run is over, and returns a db.Refusal if the owner has lost the right to.
func (s *Store) FinishSourceRun(ctx context.Context, task Task, harvest Harvest) error {
	return s.endRun(ctx, task, func(tx pgx.Tx, t Task) error {
		var batchID *int64
		var keys []uuid.UUID
		if len(harvest.Items) > 0 && !t.DryRun {
			actor, err := t.actor(ctx, tx)
			if err != nil {
				return err
			}
			batch, err := ingest.InsertBatch(ctx, tx, actor, t.newBatch(harvest.Items))
			if err != nil {
				return err
			}
			batchID, keys = &batch.ID, harvest.Keys
			if err := remember(ctx, tx, t.ID, keys); err != nil {
				return err
			}
		}
		const update = `
			UPDATE sources SET run_job_id = NULL, run_message = $2, run_count = $3, run_batch_id = $4, run_keys = $5, run_entries = $6 WHERE id = $1`
		_, err := tx.Exec(ctx, update, t.ID, harvest.Message, len(harvest.Items), batchID, keys, []byte(harvest.Entries))
		return err
	})
}

// FailSourceRun ends a run with a reason, and sends source.failed. It does nothing if the run is over.
func (s *Store) FailSourceRun(ctx context.Context, task Task, reason string, queue Queue) error {
	return s.endRun(ctx, task, func(tx pgx.Tx, t Task) error { return failRun(ctx, tx, t, reason, queue) })
}

// endRun is what keeps a job that runs twice from starting two batches.
func (s *Store) endRun(ctx context.Context, task Task, end func(pgx.Tx, Task) error) error {
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		t, err := lockTask(ctx, tx, `id = $1 AND run_job_id = $2`, task.ID, task.jobID)
		if errors.Is(err, db.ErrNotFound) {
			return nil
		} else if err != nil {
			return err
		}
		return end(tx, t)
	})
	if err != nil {
		return fmt.Errorf("end a source's run: %w", err)
	}
	return nil
}

func failRun(ctx context.Context, tx pgx.Tx, t Task, reason string, queue Queue) error {
	const update = `UPDATE sources s SET run_job_id = NULL, run_failed = true, run_message = $2 WHERE id = $1 RETURNING ` + sourceColumns
	source, err := scanSource(tx.QueryRow(ctx, update, t.ID, reason))
	if err != nil || t.DryRun {
		return err
	}
	return webhooks.Record(ctx, tx, queue.DeliverWebhooks, webhooks.Event[Source]{
		Owner: t.UserID, URL: t.Batch.WebhookURL, Type: "source.failed", Data: source.Shown(),
	})
}
