package db

import (
	"context"
	"errors"
	"fmt"
	"io/fs"
	"strconv"
	"strings"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

// defaultPoolSize bounds a process whose Config and URL set no other bound.
const defaultPoolSize = 12

// foreignOptions come with URLs that were written for Prisma or by a provider's
// dashboard. Postgres would refuse each as an unknown setting.
var foreignOptions = []string{"pgbouncer", "schema", "connection_limit", "pool_timeout", "socket_timeout", "statement_cache_size", "supa"}

// Config says where the database is.
type Config struct {
	URL string
	// Pooled says that URL leads to a transaction pooler, which keeps neither
	// prepared statements nor LISTEN. So does pgbouncer=true in URL.
	Pooled bool
	// PoolSize overrides URL's pool_max_conns. A Listener, River's listener and
	// Migrate each hold one connection besides.
	PoolSize int
}

// target is a Config with its URL read.
type target struct {
	pool   *pgxpool.Config
	pooled bool
	schema string // empty for the role's own search path
}

func (cfg Config) parse() (target, error) {
	pool, err := pgxpool.ParseConfig(cfg.URL)
	if missing, ok := errors.AsType[*fs.PathError](err); ok {
		return target{}, fmt.Errorf("a file that the database URL names as sslrootcert, sslcert or sslkey cannot be read: %w", missing)
	}
	if err != nil {
		// pgx's message quotes the URL, and cannot always find the password in it.
		if strings.Contains(err.Error(), "failed to configure TLS") {
			return target{}, errors.New("the database URL's sslmode should be one such as require or verify-full, and its certificates PEM files")
		}
		return target{}, errors.New("the database URL should be postgres://user:password@host:port/name")
	}
	options := pool.ConnConfig.RuntimeParams
	if options["application_name"] == "" {
		options["application_name"] = "picdock" // which tells these sessions from the first release's
	}
	declared, _ := strconv.ParseBool(options["pgbouncer"])
	t := target{pool: pool, pooled: cfg.Pooled || declared, schema: options["schema"]}
	for _, name := range foreignOptions {
		delete(options, name)
	}
	if t.pooled {
		pool.ConnConfig.DefaultQueryExecMode = pgx.QueryExecModeCacheDescribe
	} else if t.schema != "" {
		options["search_path"] = pgx.Identifier{t.schema}.Sanitize()
	}
	if cfg.PoolSize > 0 {
		pool.MaxConns = int32(cfg.PoolSize)
	} else if !strings.Contains(cfg.URL, "pool_max_conns") {
		pool.MaxConns = defaultPoolSize
	}
	return t, nil
}

// checkPooledSchema keeps tables out of the wrong schema. A pooler carries no
// search path for its client, so the role's own must lead to the URL's schema.
func (t target) checkPooledSchema(ctx context.Context, conn *pgx.Conn) error {
	if t.schema == "" {
		return nil
	}
	var matches bool
	if err := conn.QueryRow(ctx, `SELECT current_schema() IS NOT DISTINCT FROM $1`, t.schema).Scan(&matches); err != nil || matches {
		return err
	}
	return fmt.Errorf("a pooler cannot choose the schema: run CREATE SCHEMA IF NOT EXISTS %[1]s; ALTER ROLE CURRENT_USER SET search_path = %[1]s; and restart the pooler",
		pgx.Identifier{t.schema}.Sanitize())
}

// Explain adds the cure to an error whose cause is a setting. Others it returns as they are.
func Explain(err error) error {
	pgErr, ok := errors.AsType[*pgconn.PgError](err)
	if !ok {
		return err
	}
	switch pgErr.Code {
	case pgerrcode.DuplicatePreparedStatement, pgerrcode.InvalidSQLStatementName:
		return fmt.Errorf("%w; DATABASE_URL seems to lead to a transaction pooler, so set PICDOCK_POOLED=true", err)
	case pgerrcode.TooManyConnections:
		return fmt.Errorf("%w; give each process fewer with PICDOCK_DB_CONNECTIONS", err)
	}
	return err
}
