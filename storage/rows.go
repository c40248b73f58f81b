package storage

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// one returns the only row of a query as a struct, filled by position, or pgx.ErrNoRows.
func one[T any](ctx context.Context, q querier, query string, args ...any) (T, error) {
	rows, _ := q.Query(ctx, query, args...) // the error is in the rows too
	return pgx.CollectExactlyOneRow(rows, pgx.RowToStructByPos[T])
}

// all is one for any number of rows.
func all[T any](ctx context.Context, q querier, query string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, query, args...)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[T])
}

// column returns the values of a query's only column.
func column[T any](ctx context.Context, q querier, query string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, query, args...)
	return pgx.CollectRows(rows, pgx.RowTo[T])
}
