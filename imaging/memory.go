package imaging

import (
	"context"
	"runtime/debug"
	"sync/atomic"

	"golang.org/x/sync/semaphore"
)

const (
	// planeBytes is the most that one pixel takes in the planes made from RGBA, rounded up.
	planeBytes = 3
	// smallShare is a share that an arena serves, leaving little garbage.
	smallShare = 32 << 20
	// maxGarbage is how much of what larger decodes leave behind may wait for the collector.
	maxGarbage = 128 << 20
)

// budget shares memory among the decodes that run at once, first come first served.
type budget struct {
	total   int64
	free    *semaphore.Weighted
	garbage atomic.Int64
}

func newBudget(total int64) *budget { return &budget{total: total, free: semaphore.NewWeighted(total)} }

// take waits until need bytes are free. A need over the whole budget waits to run alone.
func (b *budget) take(ctx context.Context, need int64) error {
	return b.free.Acquire(ctx, min(need, b.total))
}

// give hands bytes back. Left alone, the collector lets the heap double before it looks, so
// after large decodes their memory is really freed before the next may take it.
func (b *budget) give(need int64) {
	if need > smallShare && b.garbage.Add(need) > maxGarbage {
		b.garbage.Store(0)
		debug.FreeOSMemory()
	}
	b.free.Release(min(need, b.total))
}
