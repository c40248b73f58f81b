package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/health"
	"github.com/picdock/picdock/storage/library"
)

// liveReaders leaves out the rows of workers that died.
const liveReaders = `(SELECT * FROM host_readers r WHERE EXISTS (SELECT FROM river_job WHERE id = r.job_id AND state = 'running')) readers`

// ReaderEntry is a host's answer to a job that would read a document from it.
type ReaderEntry struct {
	health.Permit
	Health health.Health
	Now    time.Time
}

// EnterHostToRead gives a job one of a host's slots, in place of any other that it has. A host
// has one reader at a time. A job that may not start is first in line until it calls LeaveHost.
func (s *Store) EnterHostToRead(ctx context.Context, jobID int64, host string, waiter health.Waiter, rules HostRules) (entry ReaderEntry, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		batch := lockAdmission()
		known := queueReadHosts(batch, host)
		use := health.Use{Rate: rules.Rate(host)}
		var otherReader bool
		const inUse = `
			SELECT count(*) FILTER (WHERE slot_host = $1 AND next_host IS NULL), coalesce(bool_or(is_probe AND host = $1), false),
			       EXISTS (SELECT FROM ` + liveReaders + ` WHERE host = $1 AND entered AND job_id <> $2)
			FROM ingests WHERE ` + library.IngestIsActive + ` AND state = 'fetching'`
		batch.Queue(inUse, host, jobID).QueryRow(func(row pgx.Row) error { return row.Scan(&use.Downloads, &use.Probing, &otherReader) })
		if err := tx.SendBatch(ctx, batch).Close(); err != nil {
			return err
		}

		h := known.healths[host]
		entry = ReaderEntry{h.Permit(waiter, use, known.now), h, known.now}
		entry.Start = entry.Start && !otherReader && use.Downloads < rules.Downloads(host)
		const upsert = `INSERT INTO host_readers VALUES ($1, $2, $3) ON CONFLICT (job_id) DO UPDATE SET host = $2, entered = $3`
		batch = new(pgx.Batch)
		batch.Queue(upsert, jobID, host, entry.Start)
		if paced := h.Started(waiter, use, known.now); entry.Start && !paced.PacedUntil.Equal(h.PacedUntil) {
			queueSaveHosts(batch, map[string]health.Health{host: paced})
		}
		return tx.SendBatch(ctx, batch).Close()
	})
	if err != nil {
		return ReaderEntry{}, fmt.Errorf("enter host: %w", err)
	}
	return entry, nil
}

// LeaveHost gives a reader's slot back, and forgets the readers whose jobs have stopped.
func (s *Store) LeaveHost(ctx context.Context, jobID int64) error {
	const leave = `
		DELETE FROM host_readers WHERE job_id IN (
			SELECT job_id FROM host_readers WHERE job_id = $1 OR job_id NOT IN (SELECT job_id FROM ` + liveReaders + `) FOR UPDATE SKIP LOCKED)`
	if _, err := s.pool.Exec(ctx, leave, jobID); err != nil {
		return fmt.Errorf("leave host: %w", err)
	}
	return nil
}
