package ingest_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestPruningSparesRunningBatchesAndKeepsTotals(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPipeline(t)
	ended := p.batch("a")
	_, err := p.CancelBatch(ctx, p.actor, ended, p)
	require.NoError(t, err)
	p.batch("a")
	storagetest.AgeIngests(t, p.Store, 2*time.Hour)

	require.NoError(t, p.PruneIngests(ctx, time.Hour))
	require.Empty(t, p.in(ingest.Failed))
	require.Len(t, p.in(ingest.Waiting), 1)
	batch, err := p.Batch(ctx, p.actor, ended)
	require.NoError(t, err)
	require.Equal(t, 1, batch.FailedCount)
}
