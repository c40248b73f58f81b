package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/picdock/picdock/storage/db"
)

// strikeLifetime is how long a crash is held against a file. The cause may have been a small machine or an old codec.
const strikeLifetime = 24 * time.Hour

// isStrike holds for a row of decodes whose worker has died. $1 is strikeLifetime and $2 DeadAfter.
const isStrike = `started_at > now() - $1::interval AND worker_id NOT IN (SELECT id FROM workers WHERE seen_at > now() - $2::interval)`

// Strikes counts the workers, other than the one that asks, that died while decoding a file.
func (s *Store) Strikes(ctx context.Context, sha256, workerID string) (strikes int, err error) {
	const query = `SELECT count(*) FROM decodes WHERE ` + isStrike + ` AND sha256 = $3 AND worker_id <> $4`
	err = s.pool.QueryRow(ctx, query, strikeLifetime, DeadAfter, sha256, workerID).Scan(&strikes)
	return strikes, db.ReadError("strikes", err)
}

// StruckFiles returns the hash of every file that has a strike.
func (s *Store) StruckFiles(ctx context.Context) ([]string, error) {
	hashes, err := db.Column[string](ctx, s.pool, `SELECT DISTINCT sha256 FROM decodes WHERE `+isStrike, strikeLifetime, DeadAfter)
	return hashes, db.ReadError("strikes", err)
}

// EnterDecoder records a decode, which is a strike if the worker dies before LeaveDecoder.
func (s *Store) EnterDecoder(ctx context.Context, sha256, workerID string) error {
	// The row must outlive a worker, not Postgres, so the commit need not wait for the disk.
	const insert = `
		INSERT INTO decodes (sha256, worker_id) VALUES ($1, $2) ON CONFLICT (sha256, worker_id) DO UPDATE SET started_at = now()
		RETURNING set_config('synchronous_commit', 'off', true)`
	if _, err := s.pool.Exec(ctx, insert, sha256, workerID); err != nil {
		return fmt.Errorf("record decode: %w", err)
	}
	return nil
}

// LeaveDecoder says that a worker has survived a file, which clears all of its strikes.
func (s *Store) LeaveDecoder(ctx context.Context, sha256 string) error {
	const forget = `
		DELETE FROM decodes WHERE sha256 = $1 OR started_at < now() - $2::interval
		RETURNING set_config('synchronous_commit', 'off', true)`
	if _, err := s.pool.Exec(ctx, forget, sha256, strikeLifetime); err != nil {
		return fmt.Errorf("clear strikes: %w", err)
	}
	return nil
}

// WithdrawDecode undoes EnterDecoder, and leaves the file's earlier strikes.
func (s *Store) WithdrawDecode(ctx context.Context, sha256, workerID string) error {
	if _, err := s.pool.Exec(ctx, `DELETE FROM decodes WHERE sha256 = $1 AND worker_id = $2`, sha256, workerID); err != nil {
		return fmt.Errorf("withdraw decode: %w", err)
	}
	return nil
}
