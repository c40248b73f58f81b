package storage

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"
)

// ServerFacts is what an operator should know of a Postgres server.
type ServerFacts struct {
	MajorVersion    int
	Encoding        string
	FreeConnections int
	Now             time.Time
}

// ServerFacts asks the server about itself. It needs no schema.
func (s *Store) ServerFacts(ctx context.Context) (ServerFacts, error) {
	const query = `
		SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'),
		       current_setting('max_connections')::int - (SELECT sum(numbackends) FROM pg_stat_database), now()`
	return one[ServerFacts](ctx, s.pool, query)
}

// CheckListen returns nil if a notification sent on one connection reaches another.
func (s *Store) CheckListen(ctx context.Context) error {
	const channel = "picdock_doctor"
	conn, err := pgx.ConnectConfig(ctx, s.pool.Config().ConnConfig)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	if _, err := conn.Exec(ctx, "LISTEN "+channel); err != nil {
		return err
	}
	if err := notify(ctx, s.pool, channel, ""); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	if _, err := conn.WaitForNotification(ctx); err != nil {
		return fmt.Errorf("a notification did not arrive: %w", err)
	}
	return nil
}

// OldestHashes returns the hashes of a few blobs that any bucket of this database has long held.
func (s *Store) OldestHashes(ctx context.Context) ([]string, error) {
	hashes, err := column[string](ctx, s.pool, `SELECT sha256 FROM blobs WHERE ref_count > 0 ORDER BY id LIMIT 5`)
	return hashes, found("blobs", err)
}

// ServedQueues lists the queues that a live worker serves.
func (s *Store) ServedQueues(ctx context.Context) ([]string, error) {
	queues, err := column[string](ctx, s.pool, `SELECT DISTINCT unnest(queues) FROM workers WHERE seen_at > now() - $1::interval`, DeadAfter)
	return queues, found("workers", err)
}

// HasAdmin reports whether anybody can administer the installation.
func (s *Store) HasAdmin(ctx context.Context) (has bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM users WHERE role = 'admin' AND NOT banned)`).Scan(&has)
	return has, found("admins", err)
}
