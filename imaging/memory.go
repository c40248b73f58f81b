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

// budget shares memory among the decodes that run at once. Large decodes queue among themselves and
// together leave a reserve free, so a small picture never waits for one of them to end.
type budget struct {
	reserve, largest int64               // the share kept from large decodes, and the rest
	free             *semaphore.Weighted // of the whole budget
	freeForLarge     *semaphore.Weighted
	garbage          atomic.Int64
}

func newBudget(total int64) *budget {
	b := &budget{reserve: total / 8, largest: total - total/8, free: semaphore.NewWeighted(total)}
	b.freeForLarge = semaphore.NewWeighted(b.largest)
	return b
}

// take waits until need bytes are free. A need over the budget waits until no other large decode runs.
func (b *budget) take(ctx context.Context, need int64) error {
	if need <= b.reserve {
		return b.free.Acquire(ctx, need)
	}
	share := min(need, b.largest)
	if err := b.freeForLarge.Acquire(ctx, share); err != nil {
		return err
	}
	err := b.free.Acquire(ctx, share)
	if err != nil {
		b.freeForLarge.Release(share)
	}
	return err
}

// takeLargeIfFree is take for a need over the reserve, except that it reports false and does not wait.
func (b *budget) takeLargeIfFree(need int64) bool {
	share := min(need, b.largest)
	if !b.freeForLarge.TryAcquire(share) {
		return false
	}
	taken := b.free.TryAcquire(share)
	if !taken {
		b.freeForLarge.Release(share)
	}
	return taken
}

// give hands bytes back. Left alone, the collector lets the heap double before it looks, so
// after large decodes their memory is really freed before the next may take it.
func (b *budget) give(need int64) {
	if need > smallShare && b.garbage.Add(need) > maxGarbage {
		b.garbage.Store(0)
		debug.FreeOSMemory()
	}
	b.free.Release(min(need, b.largest))
	if need > b.reserve {
		b.freeForLarge.Release(min(need, b.largest))
	}
}
