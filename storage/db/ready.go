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
	return s.checkWritable(ctx, s.pool)
}

func (s *Store) checkWritable(ctx context.Context, q Querier) error {
	var readOnly bool
	if err := q.QueryRow(ctx, `SELECT current_setting('transaction_read_only')::boolean`).Scan(&readOnly); err != nil {
		return fmt.Errorf("reach the database: %w", err)
	}
	if readOnly {
		s.metStandby.Store(true)
		return ErrReadOnly
	}
	return nil
}
