package ingest_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestOnlyJobsThatNoLiveWorkerHoldsAreRescued(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPipeline(t)
	p.batch("a", "a")
	p.admit(8)
	storagetest.StrandJobs(t, p.Store, "fetch")
	jobIDs, err := db.Column[int64](ctx, p.Pool(), `SELECT id FROM river_job ORDER BY id`)
	require.NoError(t, err)

	// A Postgres that has just started rescues nothing.
	require.Eventually(t, func() bool {
		p.beat(jobIDs[0])
		rescued, err := p.RescueJobs(ctx)
		return assert.NoError(t, err) && rescued > 0
	}, time.Minute, 200*time.Millisecond)
	running, err := db.Column[int64](ctx, p.Pool(), `SELECT id FROM river_job WHERE state = 'running'`)
	require.NoError(t, err)
	require.Equal(t, jobIDs[:1], running)
}

func TestReconcileRestartsLostJobsAndReportsExhaustedOnes(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPipeline(t)
	p.batch("a")
	p.admit(8)
	reconcile := func() (int, []int64) {
		restarted, exhausted, err := p.Reconcile(ctx, p)
		require.NoError(t, err)
		return restarted, exhausted
	}
	restarted, exhausted := reconcile()
	require.Zero(t, restarted+len(exhausted), "a healthy ingest is left alone")

	storagetest.LoseJobs(t, p.Store, "fetch")
	restarted, _ = reconcile()
	require.Equal(t, 1, restarted)
	require.Equal(t, 1, storagetest.Jobs(t, p.Store, "fetch", "available"))

	storagetest.ExhaustJobs(t, p.Store, "fetch")
	restarted, exhausted = reconcile()
	require.Zero(t, restarted)
	require.Equal(t, []int64{p.in(ingest.Fetching)[0].ID}, exhausted)
}
