package admission

import (
	"cmp"
	"flag"
	"fmt"
	"slices"
	"strconv"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"

	"github.com/picdock/picdock/storage/health"
)

func idleLoad(hostLimit, fetchSlots int) *Load {
	load := NewLoad(func(string) int { return hostLimit }, func(string) float64 { return 0 })
	load.Now, load.FetchSlots = time.Unix(1e9, 0), fetchSlots
	return load
}

// shares lists a plan's starts as "batch host", with their counts.
func shares(plan Plan) map[string]int {
	counts := map[string]int{}
	for _, start := range plan.Starts {
		counts[fmt.Sprint(start.BatchID, " ", start.Host)] = start.Count
	}
	return counts
}

func TestSlotsGoToWhoeverHasLeast(t *testing.T) {
	lanes := []Lane{{BatchID: 1, Host: "a", Waiting: 100}, {BatchID: 2, Host: "a", Waiting: 100}}
	require.Equal(t, map[string]int{"1 a": 4, "2 a": 4}, shares(idleLoad(8, 64).Plan(lanes)))

	l := idleLoad(8, 64)
	l.Add(Flight{BatchID: 1, HoldsJob: true, SlotHost: "a", Count: 7})
	require.Equal(t, map[string]int{"2 a": 1}, shares(l.Plan(lanes)))

	for _, backlog := range []Flight{{BatchID: 1, Count: smallestBacklog}, {BatchID: 1, Count: 2, Bytes: bytesPerRenderSlot}} {
		l = idleLoad(8, 64)
		l.Add(backlog)
		require.Equal(t, map[string]int{"2 a": 1}, shares(l.Plan(lanes)), "a full backlog stops all but a new batch")
	}
}

func TestABatchsFirstLanesAreFilledFirst(t *testing.T) {
	lanes := []Lane{{BatchID: 1, Host: "a", Waiting: 50}, {BatchID: 1, Host: "b", Waiting: 3}, {BatchID: 1, Host: "c", Waiting: 50}, {BatchID: 1, Host: "d", Waiting: 1}}
	require.Equal(t, map[string]int{"1 a": 8, "1 b": 3, "1 c": 4}, shares(idleLoad(8, 16).Plan(lanes)))
}

func TestAClosedHostGetsOneProbeFromAllBatches(t *testing.T) {
	l := idleLoad(8, 64)
	down, waiter := health.Health{State: health.Down, Since: l.Now, FailedAt: l.Now}, health.Waiter{Began: l.Now}
	plan := l.Plan([]Lane{{1, "a", 9, down, waiter}, {2, "a", 9, down, waiter}})
	require.Equal(t, 1, plan.Count())
	require.NotNil(t, plan.Starts[0].Probe)
	require.Len(t, plan.Sleeps, 2)
}

func TestNoShareBreaksALimitOrShutsOutANewBatch(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		hostLimit := rapid.IntRange(1, 100).Draw(t, "host limit")
		l := idleLoad(hostLimit, 64*rapid.IntRange(3, 8).Draw(t, "slots"))
		lanes := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) Lane {
			return Lane{BatchID: rapid.Int64Range(1, 10).Draw(t, "batch"), Host: strconv.Itoa(rapid.IntRange(1, 200).Draw(t, "host")), Waiting: 100}
		}), 1, 200)
		for range 10 {
			l.Plan(slices.SortedFunc(slices.Values(lanes.Draw(t, "lanes")), func(a, b Lane) int { return cmp.Compare(a.BatchID, b.BatchID) }))
		}
		require.LessOrEqual(t, l.jobs, l.FetchSlots)
		for host, downloads := range l.byHost {
			require.True(t, host == "" || downloads <= hostLimit)
		}
		require.Equal(t, 1, l.Plan([]Lane{{BatchID: 99, Host: "new", Waiting: 1}}).Count())
	})
}
