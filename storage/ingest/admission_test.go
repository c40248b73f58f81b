package ingest_test

import (
	"slices"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/health"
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
	require.Equal(t, health.Retry, p.report(first, health.Failed, time.Minute))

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
	p.batch("a")
	p.admit(8)
	require.Equal(t, health.Wait, p.report(p.in(ingest.Fetching)[0], health.Throttled, time.Minute))
	id := p.batch("a", "a", "b")
	p.admit(8)
	require.Len(t, p.in(ingest.Fetching), 1)
	require.Equal(t, "b", p.in(ingest.Fetching)[0].Host)

	waits, err := p.Waits(t.Context(), id)
	require.NoError(t, err)
	require.Len(t, waits[id], 1)
	wait := waits[id][0]
	require.Equal(t, ingest.Wait{Reason: ingest.WaitHostPaused, Host: new("a"), Count: 2, Until: wait.Until}, wait)
	require.WithinDuration(t, time.Now().Add(time.Minute), *wait.Until, 30*time.Second)
}

func TestAHostInDoubtGetsOneProbeAndOpensWhenThatSucceeds(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch(slices.Repeat([]string{"a"}, 20)...)
	p.admit(5)
	for _, in := range p.in(ingest.Fetching) {
		p.report(in, health.Failed, 0)
	}
	for range 3 {
		p.admit(5)
	}
	probes := p.in(ingest.Fetching)
	require.Len(t, probes, 1)
	require.True(t, probes[0].Probe)

	require.Equal(t, health.Proceed, p.report(probes[0], health.Picture, 0))
	p.admit(5)
	require.Len(t, p.in(ingest.Fetching), 1+5, "the probe has given its slot back")
}

func TestAPauseBeyondPatienceFailsAHostsItemsTogether(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch("a", "a", "a", "b")
	p.admit(1)
	p.report(p.in(ingest.Fetching)[0], health.Throttled, 2*time.Hour)
	p.admit(1)
	failed := p.in(ingest.Failed)
	require.Len(t, failed, 3)
	require.Contains(t, failed[2].Failure.Message, "a wants a longer wait than 60 minutes")
}

func TestABatchSaysWhenItsURLsWaitAlone(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.execute(`INSERT INTO hosts (host, health) VALUES ('a', '{"selective": true}'), ('b', '{"selective": true}')`)
	id := p.batch("a", "a", "b")
	p.admit(8)
	for _, in := range p.in(ingest.Fetching) {
		require.Equal(t, health.Retry, p.report(in, health.Throttled, 10*time.Minute))
	}
	waits, err := p.Waits(t.Context(), id)
	require.NoError(t, err)
	require.Len(t, waits[id], 2)
	wait := waits[id][0]
	require.Equal(t, ingest.Wait{Reason: ingest.WaitHostPaused, Host: new("a"), Count: 2, Until: wait.Until}, wait)
	require.WithinDuration(t, time.Now().Add(10*time.Minute), *wait.Until, time.Minute)
}

func TestAFileThatTheBucketLostIsNotBlamedOnItsHost(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	id := p.batch("a")
	p.admit(8)
	p.execute(`UPDATE ingests SET refetches = 20`)
	require.NoError(t, p.Refetch(t.Context(), p.in(ingest.Fetching)[0]))
	waits, err := p.Waits(t.Context(), id)
	require.NoError(t, err)
	require.Len(t, waits[id], 1)
	wait := waits[id][0]
	require.Equal(t, ingest.Wait{Reason: ingest.WaitStorage, Count: 1, Until: wait.Until}, wait)
	require.WithinDuration(t, time.Now().Add(10*time.Minute), *wait.Until, time.Minute)
}

func TestAProbeThatAskedNothingMakesWayForTheNext(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.execute(`INSERT INTO hosts (host, health) VALUES ('a', '{"state": "down"}')`)
	p.batch("a", "a", "a")
	p.admit(8)
	first := p.in(ingest.Fetching)[0]
	_, err := p.Report(t.Context(), []ingest.HostReport{
		{Host: "a", Outcome: health.Outcome{Cause: health.Cause{Answer: health.NotAsked}, Item: first.ID, Probe: true}},
	})
	require.NoError(t, err)
	p.admit(8)
	require.Len(t, p.in(ingest.Fetching), 2, "the first one's job has yet to end it")
}

func TestARequeuedItemDoesNotWaitForAnotherHost(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch("a", "b")
	p.admit(8)
	for _, in := range p.in(ingest.Fetching) {
		if in.Host == "a" {
			p.report(in, health.Throttled, time.Minute)
		}
	}
	p.admit(8)
	require.NoError(t, p.RequeueFetch(t.Context(), p.in(ingest.Fetching)[0]))
	p.admit(8)
	require.Len(t, p.in(ingest.Fetching), 1)
}

func TestLanesThatACrashLostAreMadeAgain(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch("a", "a")
	p.admit(1)
	p.execute(`TRUNCATE lanes`)
	p.admit(2)
	require.Len(t, p.in(ingest.Fetching), 2)
}

func TestNothingIsAdmittedWithoutALiveWorker(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch("a")
	p.execute(`UPDATE workers SET seen_at = now() - interval '1 minute'`)
	p.admit(8)
	require.Empty(t, p.in(ingest.Fetching))
}
