package imaging

import (
	"context"
	"testing"
	"testing/synctest"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestLargeDecodesTakeTurnsAndSmallOnesPassThem(t *testing.T) {
	t.Parallel()
	const total = 2 << 20
	small, large := asPNG(card()), asPNG(cardColours.image(600, 400))
	synctest.Test(t, func(t *testing.T) {
		r := NewRenderer(Limits{MaxPixels: testLimits.MaxPixels, DecodeMemory: total})
		require.NoError(t, r.memory.take(t.Context(), 5*total))
		impatient, giveUp := context.WithCancel(t.Context())
		results := make(chan error, 2)
		for _, ctx := range []context.Context{impatient, t.Context()} {
			go func() {
				_, err := r.Render(ctx, large)
				results <- err
			}()
		}
		synctest.Wait()
		assertShowsCard(t, r, small)
		assertShowsCard(t, r.SmallOnly(), small)
		_, err := r.SmallOnly().Render(t.Context(), large)
		assert.Equal(t, ErrLarge, err)
		assert.Empty(t, results)

		giveUp()
		assert.Equal(t, context.Canceled, <-results, "which is no fault of the file")
		r.memory.give(5 * total)
		require.NoError(t, <-results)
		render(t, r.SmallOnly(), large)
		assert.True(t, r.memory.free.TryAcquire(total), "all is handed back")
		assert.True(t, r.memory.freeForLarge.TryAcquire(r.memory.largest))
	})
}

func TestSmallDecodesStayWithinTheBudget(t *testing.T) {
	t.Parallel()
	synctest.Test(t, func(t *testing.T) {
		b := newBudget(800)
		require.NoError(t, b.take(t.Context(), 700))
		require.NoError(t, b.take(t.Context(), 100))
		taken := make(chan error, 1)
		go func() { taken <- b.take(t.Context(), 1) }()
		synctest.Wait()
		assert.Empty(t, taken)
		b.give(100)
		require.NoError(t, <-taken)
	})
}
