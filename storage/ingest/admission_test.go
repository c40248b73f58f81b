package ingest_test

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestRacingRoundsKeepToAHostsLimit(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch(slices.Repeat([]string{"a", "b"}, 10)...)
	p.batch(slices.Repeat([]string{"a"}, 10)...)
	var rounds sync.WaitGroup
	for range 8 {
		rounds.Go(func() { p.admit(3) })
	}
	rounds.Wait()

	downloads := map[string]int{}
	for _, in := range p.in(ingest.Fetching) {
		downloads[in.Host]++
	}
	require.Equal(t, map[string]int{"a": 3, "b": 3}, downloads)
	require.Equal(t, 6, storagetest.Jobs(t, p.Store, "fetch", "available"))
}

func TestAFreedSlotGoesToTheNextItemAndADelayedOneWaits(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch("a", "a")
	p.admit(1)
	first := p.in(ingest.Fetching)[0]
	require.NoError(t, p.RetryFetch(t.Context(), first, time.Hour))

	p.admit(2)
	require.Len(t, p.in(ingest.Fetching), 1)
	require.NotEqual(t, first.ID, p.in(ingest.Fetching)[0].ID)
	storagetest.EndDelays(t, p.Store)
	p.admit(2)
	require.Len(t, p.in(ingest.Fetching), 2)
}

func TestAPausedHostHoldsUpNoOther(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch("a", "b")
	require.NoError(t, p.PauseHost(t.Context(), "a", time.Minute))
	p.admit(8)
	require.Len(t, p.in(ingest.Fetching), 1)
	require.Equal(t, "b", p.in(ingest.Fetching)[0].Host)
}

func TestNothingIsAdmittedWithoutALiveWorker(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch("a")
	p.execute(`UPDATE workers SET seen_at = now() - interval '1 minute'`)
	p.admit(8)
	require.Empty(t, p.in(ingest.Fetching))
}
