package db

import (
	"context"
	"errors"
	"fmt"
)

// ErrReadOnly means that the database answers but takes no writes, as a standby does.
var ErrReadOnly = errors.New("the database is read-only")

// CheckReady is CheckSchema, and also returns ErrReadOnly if that is so.
func (s *Store) CheckReady(ctx context.Context) error {
	if err := s.CheckSchema(ctx); err != nil {
		return err
	}
	err := checkWritable(ctx, s.pool)
	if errors.Is(err, ErrReadOnly) {
		s.pool.Reset() // new connections may reach the new primary
	}
	return err
}

func checkWritable(ctx context.Context, q Querier) error {
	var readOnly bool
	if err := q.QueryRow(ctx, `SELECT current_setting('transaction_read_only')::boolean`).Scan(&readOnly); err != nil {
		return fmt.Errorf("reach the database: %w", err)
	}
	if readOnly {
		return ErrReadOnly
	}
	return nil
}
