package pictures

import (
	"context"
	"strconv"
	"sync"
	"sync/atomic"
	"testing"
	"testing/synctest"
	"time"

	"github.com/stretchr/testify/assert"
)

func TestAWalkThroughWidthsQueuesNoJobBehindASlowOne(t *testing.T) {
	synctest.Test(t, func(t *testing.T) { // on a clock of its own, so the sleeps take no time
		orders, finished := newVariantOrders(), make(chan struct{})
		var ordered atomic.Int64
		slowJob := func(ctx context.Context) error {
			ordered.Add(1)
			select {
			case <-finished:
			case <-ctx.Done():
			}
			return ctx.Err()
		}
		var requests sync.WaitGroup
		for width := range 100 {
			requests.Go(func() {
				started := time.Now()
				assert.ErrorIs(t, orders.await(t.Context(), 1, strconv.Itoa(width), slowJob), errNoVariant)
				assert.Equal(t, variantPatience, time.Since(started))
			})
			time.Sleep(300 * time.Millisecond)
		}
		assert.NoError(t, orders.await(t.Context(), 2, "another picture", func(context.Context) error { return nil }))
		requests.Wait()
		synctest.Wait()
		assert.EqualValues(t, 1, ordered.Load())

		hasty, hangUp := context.WithTimeout(t.Context(), time.Second)
		defer hangUp()
		assert.ErrorIs(t, orders.await(hasty, 1, "abandoned", slowJob), context.DeadlineExceeded)
		close(finished)
		synctest.Wait()
		assert.EqualValues(t, 1, ordered.Load(), "nothing is made for a client that hung up before its turn")
		assert.Empty(t, orders.lines)
		assert.Empty(t, orders.waiting)
	})
}
