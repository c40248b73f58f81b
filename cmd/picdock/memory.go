package main

import (
	"os"
	"runtime/debug"
	"strconv"

	"github.com/KimMachineGun/automemlimit/memlimit"
)

const (
	leastDecodeMemory = 64 << 20
	usualDecodeMemory = 1 << 30
	// baseMemory is what a worker takes beside its decodes and the large files that it holds.
	baseMemory = 320 << 20
)

// containerMemory is the limit of this process's cgroup, or zero.
func containerMemory() int64 {
	limit, err := memlimit.FromCgroup()
	if err != nil {
		return 0 // there is no limit, or no cgroup
	}
	return int64(limit)
}

// defaultDecodeMemory leaves room under a limit, if there is one, for the files being decoded and for garbage.
func defaultDecodeMemory(limit int64) string {
	share := int64(usualDecodeMemory)
	if limit > 0 {
		share = min(share, max((limit-baseMemory)/2, leastDecodeMemory))
	}
	return strconv.FormatInt(share, 10)
}

// fitHeap has Go collect garbage sooner as it nears the container's limit. Native codecs allocate beside the heap.
func fitHeap(limit int64) {
	if limit > 0 && os.Getenv("GOMEMLIMIT") == "" {
		debug.SetMemoryLimit(limit / 10 * 7)
	}
}
