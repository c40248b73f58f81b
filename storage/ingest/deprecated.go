package ingest

import (
	"context"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Deprecated: Use FindBatches.
func (s *Store) Batches(ctx context.Context, actor accounts.Actor, page db.Page) ([]Batch, int, error) {
	return s.FindBatches(ctx, actor, BatchFilter{}, page)
}

// Deprecated: Use RetryFailures.
func (s *Store) RetryBatch(ctx context.Context, actor accounts.Actor, id int64) (Batch, error) {
	return s.RetryFailures(ctx, actor, id, FailureFilter{})
}
