package group_test

import (
	"context"
	"errors"
	"slices"
	"sync"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/group"
)

var errNegative = errors.New("negative")

// doubler refuses any call that holds a negative number.
type doubler struct {
	mu    sync.Mutex
	sizes []int
}

func (d *doubler) call(_ context.Context, numbers []int) (doubled []int, err error) {
	d.mu.Lock()
	defer d.mu.Unlock()
	d.sizes = append(d.sizes, len(numbers))
	if slices.Min(numbers) < 0 {
		return nil, errNegative
	}
	for _, n := range numbers {
		doubled = append(doubled, 2*n)
	}
	return doubled, nil
}

// busyGroup has just made a call, so the next inputs meet its gap of a second.
func busyGroup(t *testing.T, test func(*testing.T, *group.Group[int, int], *doubler)) {
	synctest.Test(t, func(t *testing.T) {
		d := new(doubler)
		g, started := group.New(time.Second, d.call), time.Now()
		_, err := g.Do(t.Context(), 1, false)
		require.NoError(t, err)
		require.Zero(t, time.Since(started), "the first input waits for nothing")
		test(t, g, d)
		time.Sleep(2 * time.Second) // until the group is idle
	})
}

func TestInputsShareACallAndABadOneFailsAlone(t *testing.T) {
	for bad, sizes := range map[int][]int{0: {1, 3}, -1: {1, 3, 1, 1, 1}} {
		busyGroup(t, func(t *testing.T, g *group.Group[int, int], d *doubler) {
			var callers sync.WaitGroup
			for _, n := range []int{5, bad, 7} {
				callers.Go(func() {
					doubled, err := g.Do(t.Context(), n, false)
					assert.Equal(t, max(0, 2*n), doubled)
					assert.Equal(t, n < 0, errors.Is(err, errNegative))
				})
			}
			callers.Wait()
			require.Equal(t, sizes, d.sizes)
		})
	}
}

func TestAnUrgentInputCutsTheGap(t *testing.T) {
	busyGroup(t, func(t *testing.T, g *group.Group[int, int], _ *doubler) {
		started := time.Now()
		_, err := g.Do(t.Context(), 2, true)
		require.NoError(t, err)
		require.Zero(t, time.Since(started))
	})
}

func TestACallerThatGivesUpIsLeftOut(t *testing.T) {
	busyGroup(t, func(t *testing.T, g *group.Group[int, int], d *doubler) {
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		_, err := g.Do(ctx, -1, false)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		_, err = g.Do(t.Context(), 3, false)
		require.NoError(t, err)
		require.Equal(t, []int{1, 1}, d.sizes)
	})
}
