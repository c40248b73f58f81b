// Package db is what every family of tables stands on: the pool, migrations,
// notifications, and helpers for rows and errors. It owns goose_db_version and river_migration.
package db

import (
	"cmp"
	"context"
	"fmt"
	"sync/atomic"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
)

// idleTransactionLimit frees the locks of a process that froze or was cut off.
const idleTransactionLimit = 30 * time.Second

// Store is the pool of connections. It is safe for concurrent use.
type Store struct {
	pool   *pgxpool.Pool
	pooled bool
	schema string
	skew   atomic.Int64 // how far the database's clock is ahead, in nanoseconds

	sockets      sockets
	unwatched    *pgx.ConnConfig
	metStandby   atomic.Bool
	migrating    atomic.Int32
	stopWatching context.CancelFunc
}

// Open returns a Store that connects on first use.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	target, err := cfg.parse()
	if err != nil {
		return nil, err
	}
	poolConfig := target.pool
	s := &Store{pooled: target.pooled, schema: target.schema}
	s.guardConnections(poolConfig.ConnConfig)
	poolConfig.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		ctx, cancel := context.WithTimeout(ctx, 2*connectLimit)
		defer cancel()
		conn.TypeMap().RegisterType(&pgtype.Type{
			Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
		})
		if err := cmp.Or(enlist(ctx, conn), s.setClock(ctx, conn)); err != nil {
			return err
		}
		if target.pooled {
			return target.checkPooledSchema(ctx, conn) // a setting would stay behind for the pooler's other clients
		}
		// No query here runs long enough to repay compiling it, or starting helpers for it.
		const settings = `
			SELECT set_config('jit', 'off', false), set_config('max_parallel_workers_per_gather', '0', false),
			       set_config('idle_in_transaction_session_timeout', $1, false)`
		_, err := conn.Exec(ctx, settings, idleTransactionLimit.String())
		return err
	}
	if s.pool, err = pgxpool.NewWithConfig(ctx, poolConfig); err != nil {
		return nil, fmt.Errorf("open database: %w", err)
	}
	ctx, s.stopWatching = context.WithCancel(context.WithoutCancel(ctx))
	go s.watch(ctx)
	return s, nil
}

// Close waits for the connections in use, and closes them all.
func (s *Store) Close() {
	s.pool.Close()
	s.stopWatching()
}

// Pool is for the families of tables, and for River, which shares their transactions.
func (s *Store) Pool() *pgxpool.Pool { return s.pool }

// Pooled reports whether the database is behind a transaction pooler.
func (s *Store) Pooled() bool { return s.pooled }

// Page selects a part of a list.
type Page struct{ Limit, Offset int }

// Querier is the pool or a transaction.
type Querier interface {
	Exec(ctx context.Context, sql string, args ...any) (pgconn.CommandTag, error)
	Query(ctx context.Context, sql string, args ...any) (pgx.Rows, error)
	QueryRow(ctx context.Context, sql string, args ...any) pgx.Row
}
