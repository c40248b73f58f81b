package db

import (
	"context"
	"errors"

	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"
	"github.com/jackc/pgx/v5/pgxpool"
)

const deadlockTries = 5

// ExecEach runs statements in order, each with value as its $1.
func ExecEach(ctx context.Context, q Querier, value any, statements ...string) error {
	for _, statement := range statements {
		if _, err := q.Exec(ctx, statement, value); err != nil {
			return err
		}
	}
	return nil
}

// RetryDeadlocks runs a transaction that cannot keep to the usual order of
// locks, and runs it again if Postgres ends it to break a deadlock.
func RetryDeadlocks(ctx context.Context, pool *pgxpool.Pool, work func(pgx.Tx) error) (err error) {
	for range deadlockTries {
		err = pgx.BeginFunc(ctx, pool, work)
		if pgErr, ok := errors.AsType[*pgconn.PgError](err); !ok || pgErr.Code != pgerrcode.DeadlockDetected {
			break
		}
	}
	return err
}
