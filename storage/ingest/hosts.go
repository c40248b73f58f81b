package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// PauseHost keeps every worker from starting a request to host for the given time.
func (s *Store) PauseHost(ctx context.Context, host string, pause time.Duration) error {
	const upsert = `
		INSERT INTO host_pauses (host, until) VALUES ($1, now() + $2::interval)
		ON CONFLICT (host) DO UPDATE SET until = greatest(host_pauses.until, excluded.until)`
	if _, err := s.pool.Exec(ctx, upsert, host, pause); err != nil {
		return fmt.Errorf("pause host: %w", err)
	}
	return nil
}

// MoveSlot trades a download's slot for one at the host that it is redirected
// to. If that host is full, the download is put first in line there, and should
// ask again; if it is paused, the time left is returned.
func (s *Store) MoveSlot(ctx context.Context, in Ingest, host string, limit int) (moved bool, pause time.Duration, err error) {
	const update = `
		WITH target AS (
			SELECT count(*) < $3 AS has_room, greatest((SELECT until - now() FROM host_pauses WHERE host = $2), '0') AS pause
			FROM ingests WHERE ` + library.IngestIsActive + ` AND state = 'fetching' AND slot_host = $2 AND id <> $1)
		UPDATE ingests SET
			slot_host = CASE WHEN has_room AND pause = '0' THEN $2 ELSE slot_host END,
			next_host = CASE WHEN NOT has_room THEN $2 END
		FROM target WHERE id = $1 AND state = $4
		RETURNING has_room AND pause = '0', pause`
	// A batch is one transaction, so the lock lasts through the update.
	var batch pgx.Batch
	batch.Queue(lockAdmission, db.AdmissionLock)
	batch.Queue(update, in.ID, host, limit, in.State).QueryRow(func(row pgx.Row) error {
		return db.IfNoRows(row.Scan(&moved, &pause), ErrMovedOn)
	})
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return false, 0, fmt.Errorf("move slot: %w", err)
	}
	return moved, pause, nil
}
