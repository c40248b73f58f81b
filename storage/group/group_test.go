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

func TestInputsShareACallAndABadOneFailsAlone(t *testing.T) {
	for bad, sizes := range map[int][]int{0: {3}, -1: {3, 1, 1, 1}} {
		synctest.Test(t, func(t *testing.T) {
			d := new(doubler)
			g, started := group.New(d.call), time.Now()
			var callers sync.WaitGroup
			for i, n := range []int{5, bad, 7} {
				callers.Go(func() {
					doubled, err := g.Do(t.Context(), n, time.Duration(i+1)*time.Second)
					assert.Equal(t, max(0, 2*n), doubled)
					assert.Equal(t, n < 0, errors.Is(err, errNegative))
				})
			}
			callers.Wait()
			require.Equal(t, sizes, d.sizes)
			require.Equal(t, time.Second, time.Since(started), "the least patient input decides")
		})
	}
}

func TestACallerThatGivesUpIsLeftOut(t *testing.T) {
	synctest.Test(t, func(t *testing.T) {
		d := new(doubler)
		g := group.New(d.call)
		ctx, cancel := context.WithTimeout(t.Context(), time.Millisecond)
		defer cancel()
		_, err := g.Do(ctx, -1, time.Second)
		require.ErrorIs(t, err, context.DeadlineExceeded)
		_, err = g.Do(t.Context(), 3, 0)
		require.NoError(t, err)
		require.Equal(t, []int{1}, d.sizes)
	})
}

func TestAPanicFailsOnlyItsCall(t *testing.T) {
	inverse := group.New(func(_ context.Context, numbers []int) ([]int, error) { return []int{1 / numbers[0]}, nil })
	_, err := inverse.Do(t.Context(), 0, 0)
	require.ErrorContains(t, err, "divide by zero")
	one, err := inverse.Do(t.Context(), 1, 0)
	require.NoError(t, err)
	require.Equal(t, 1, one)
}
