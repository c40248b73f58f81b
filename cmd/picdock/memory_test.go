package main

import (
	"strconv"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestDecodeMemoryFollowsTheContainersLimit(t *testing.T) {
	for limit, want := range map[int64]int{0: 1024, 256: 64, 512: 96, 1024: 352, 16384: 1024} {
		require.Equal(t, strconv.Itoa(want<<20), defaultDecodeMemory(limit<<20), "under %d MiB", limit)
	}
}
