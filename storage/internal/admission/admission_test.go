package admission

import (
	"flag"
	"maps"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func idleLoad(hostLimit, fetchSlots int) *Load {
	return &Load{
		HostLimit: func(string) int { return hostLimit }, FetchSlots: fetchSlots,
		ByHost: map[string]int{}, ByBatch: map[int64]int{},
	}
}

func TestSlotsGoToWhoeverHasLeast(t *testing.T) {
	large, small := Lane{1, "a"}, Lane{2, "a"}
	l := idleLoad(8, 64)
	require.Equal(t, map[Lane]int{large: 4, small: 4}, l.Share([]Lane{large, small}))

	l = idleLoad(8, 64)
	l.Fetching, l.ByHost["a"], l.ByBatch[1] = 7, 7, 7
	require.Equal(t, map[Lane]int{small: 1}, l.Share([]Lane{large, small}))

	l = idleLoad(8, 64)
	l.Backlog, l.ByBatch[1] = smallestBacklog, smallestBacklog
	require.Equal(t, map[Lane]int{small: 1}, l.Share([]Lane{large, small}), "a full backlog stops all but a new batch")
}

func TestNoShareBreaksALimitOrShutsOutANewBatch(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		hostLimit := rapid.IntRange(1, 100).Draw(t, "host limit")
		l := idleLoad(hostLimit, 64*rapid.IntRange(1, 3).Draw(t, "workers"))
		lanes := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) Lane {
			return Lane{rapid.Int64Range(1, 10).Draw(t, "batch"), strconv.Itoa(rapid.IntRange(1, 200).Draw(t, "host"))}
		}), 1, 200)
		for range 3 {
			l.Share(lanes.Draw(t, "lanes"))
		}
		require.LessOrEqual(t, l.Fetching, l.FetchSlots)
		for downloads := range maps.Values(l.ByHost) {
			require.LessOrEqual(t, downloads, hostLimit)
		}
		require.True(t, l.admits(Lane{99, "new"}))
	})
}
