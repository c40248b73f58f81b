package db

import (
	"context"

	"github.com/jackc/pgx/v5"
)

// One returns the only row of a query as a struct, filled by position, or pgx.ErrNoRows.
func One[T any](ctx context.Context, q Querier, query string, args ...any) (T, error) {
	rows, _ := q.Query(ctx, query, args...) // the error is in the rows too
	return pgx.CollectExactlyOneRow(rows, pgx.RowToStructByPos[T])
}

// All returns every row of a query as a struct, filled by position.
func All[T any](ctx context.Context, q Querier, query string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, query, args...)
	return pgx.CollectRows(rows, pgx.RowToStructByPos[T])
}

// Column returns the values of a query's only column.
func Column[T any](ctx context.Context, q Querier, query string, args ...any) ([]T, error) {
	rows, _ := q.Query(ctx, query, args...)
	return pgx.CollectRows(rows, pgx.RowTo[T])
}
