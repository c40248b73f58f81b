package storage

import (
	"flag"
	"maps"
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

func idleLoad(hostLimit, fetchSlots int) *load {
	return &load{
		hostLimit: func(string) int { return hostLimit }, fetchSlots: fetchSlots,
		byHost: map[string]int{}, byBatch: map[int64]int{},
	}
}

func TestSlotsGoToWhoeverHasLeast(t *testing.T) {
	large, small := lane{1, "a"}, lane{2, "a"}
	l := idleLoad(8, 64)
	require.Equal(t, map[lane]int{large: 4, small: 4}, l.share([]lane{large, small}))

	l = idleLoad(8, 64)
	l.fetching, l.byHost["a"], l.byBatch[1] = 7, 7, 7
	require.Equal(t, map[lane]int{small: 1}, l.share([]lane{large, small}))

	l = idleLoad(8, 64)
	l.backlog, l.byBatch[1] = smallestBacklog, smallestBacklog
	require.Equal(t, map[lane]int{small: 1}, l.share([]lane{large, small}), "a full backlog stops all but a new batch")
}

func TestNoShareBreaksALimitOrShutsOutANewBatch(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	rapid.Check(t, func(t *rapid.T) {
		hostLimit := rapid.IntRange(1, 100).Draw(t, "host limit")
		l := idleLoad(hostLimit, 64*rapid.IntRange(1, 3).Draw(t, "workers"))
		lanes := rapid.SliceOfN(rapid.Custom(func(t *rapid.T) lane {
			return lane{rapid.Int64Range(1, 10).Draw(t, "batch"), strconv.Itoa(rapid.IntRange(1, 200).Draw(t, "host"))}
		}), 1, 200)
		for range 3 {
			l.share(lanes.Draw(t, "lanes"))
		}
		require.LessOrEqual(t, l.fetching, l.fetchSlots)
		for downloads := range maps.Values(l.byHost) {
			require.LessOrEqual(t, downloads, hostLimit)
		}
		require.True(t, l.admits(lane{99, "new"}))
	})
}
