package db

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
	FreeConnections int // under the tightest of the server's, the database's and the role's limits
	Now             time.Time
}

// ServerFacts asks the server about itself. It needs no schema.
func (s *Store) ServerFacts(ctx context.Context) (ServerFacts, error) {
	const query = `
		SELECT current_setting('server_version_num')::int / 10000, current_setting('server_encoding'),
		       least(current_setting('max_connections')::int - (SELECT sum(numbackends) FROM pg_stat_database),
		             (SELECT nullif(datconnlimit, -1) - numbackends FROM pg_database d JOIN pg_stat_database ON datid = d.oid WHERE d.datname = current_database()),
		             (SELECT nullif(rolconnlimit, -1) - (SELECT count(*) FROM pg_stat_activity WHERE usename = rolname) FROM pg_roles WHERE rolname = session_user)),
		       now()`
	return One[ServerFacts](ctx, s.pool, query)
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
	if err := Notify(ctx, s.pool, channel, ""); err != nil {
		return err
	}
	ctx, cancel := context.WithTimeout(ctx, 3*time.Second)
	defer cancel()
	if _, err := conn.WaitForNotification(ctx); err != nil {
		return fmt.Errorf("a notification did not arrive: %w", err)
	}
	return nil
}
