// Package db is what every family of tables stands on: the pool, migrations,
// notifications, and helpers for rows and errors. It owns goose_db_version and river_migration.
package db

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgtype"
	"github.com/jackc/pgx/v5/pgxpool"
)

const (
	// defaultConnections bounds a process whose URL sets no pool_max_conns.
	defaultConnections = 12
	// IdleTransactionLimit frees the locks of a process that froze or was cut off.
	IdleTransactionLimit = 30 * time.Second
)

// Config says where the database is.
type Config struct {
	URL string
	// Pooled says that URL leads to a transaction pooler, which keeps neither
	// prepared statements nor LISTEN.
	Pooled bool
}

// Store is the pool of connections. It is safe for concurrent use.
type Store struct {
	pool   *pgxpool.Pool
	pooled bool
}

// Open returns a Store that connects on first use.
func Open(ctx context.Context, cfg Config) (*Store, error) {
	poolConfig, err := pgxpool.ParseConfig(cfg.URL)
	if err != nil {
		// pgx's message quotes the URL, and cannot always find the password in it.
		return nil, errors.New("the database URL should be postgres://user:password@host:port/name")
	}
	if !strings.Contains(cfg.URL, "pool_max_conns") {
		poolConfig.MaxConns = defaultConnections
	}
	if cfg.Pooled {
		poolConfig.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	}
	poolConfig.AfterConnect = func(ctx context.Context, conn *pgx.Conn) error {
		conn.TypeMap().RegisterType(&pgtype.Type{
			Name: "timestamptz", OID: pgtype.TimestamptzOID, Codec: &pgtype.TimestamptzCodec{ScanLocation: time.UTC},
		})
		if cfg.Pooled {
			return nil // a setting would stay behind for the pooler's other clients
		}
		// No query here runs long enough to repay compiling it, or starting helpers for it.
		const settings = `
			SELECT set_config('jit', 'off', false), set_config('max_parallel_workers_per_gather', '0', false),
			       set_config('idle_in_transaction_session_timeout', $1, false)`
		_, err := conn.Exec(ctx, settings, IdleTransactionLimit.String())
		return err
	}
	pool, err := pgxpool.NewWithConfig(ctx, poolConfig)
	if err != nil {
		return nil, fmt.Errorf("open database: %w", err)
	}
	return &Store{pool: pool, pooled: cfg.Pooled}, nil
}

// Close waits for the connections in use, and closes them all.
func (s *Store) Close() { s.pool.Close() }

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
