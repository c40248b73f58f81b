package pictures

import (
	"context"
	"errors"
	"math/bits"
	"slices"
	"sync"
	"sync/atomic"
	"time"

	"golang.org/x/sync/singleflight"

	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
)

const (
	// variantPatience stays under the 30 s that proxies allow for an answer's first byte.
	variantPatience = 25 * time.Second
	variantPoll     = 250 * time.Millisecond
	// longestTurn is how long one job may keep a blob's other orders waiting.
	longestTurn = 5 * time.Minute
	// unattendedPatience notices a killed worker long before its missing heartbeat does.
	unattendedPatience = 3 * time.Second
)

var errNoVariant = errors.New("the variant cannot be made now")

// variantOrders is what a front has asked the workers for.
type variantOrders struct {
	shared singleflight.Group
	// unattended is when an order last found no worker, in Unix nanoseconds. Those just after it do not wait.
	unattended atomic.Int64

	mu      sync.Mutex
	lines   map[int64]*orderLine // by blob
	waiting map[string]int       // the requests for each variant, by its key
}

// orderLine has one blob's orders made one at a time, so that whoever walks
// through a picture's widths does not queue ahead of other pictures.
type orderLine struct {
	turn    chan struct{}
	members int
}

func (o *variantOrders) join(blobID int64) (turn chan struct{}, leave func()) {
	o.mu.Lock()
	defer o.mu.Unlock()
	line := o.lines[blobID]
	if line == nil {
		line = &orderLine{turn: make(chan struct{}, 1)}
		o.lines[blobID] = line
	}
	line.members++
	return line.turn, func() {
		o.mu.Lock()
		defer o.mu.Unlock()
		if line.members--; line.members == 0 {
			delete(o.lines, blobID)
		}
	}
}

// addWaiting changes the count of a variant's requests, and returns it.
func (o *variantOrders) addWaiting(key string, change int) int {
	o.mu.Lock()
	defer o.mu.Unlock()
	if o.waiting[key] += change; o.waiting[key] == 0 {
		delete(o.waiting, key)
	}
	return o.waiting[key]
}

func newVariantOrders() *variantOrders {
	return &variantOrders{lines: map[int64]*orderLine{}, waiting: map[string]int{}}
}

// await calls order in the blob's turn, or returns errNoVariant if that takes too long. Equal requests
// share one call, which outlasts them all. Were the turn freed when a client hangs up or runs out of
// patience, each request in a long line would queue its job behind the one that still runs.
func (o *variantOrders) await(ctx context.Context, blobID int64, key string, order func(context.Context) error) error {
	o.addWaiting(key, 1)
	defer o.addWaiting(key, -1)
	made := o.shared.DoChan(key, func() (any, error) {
		turn, leave := o.join(blobID)
		defer leave()
		select {
		case turn <- struct{}{}:
			defer func() { <-turn }()
		case <-time.After(variantPatience):
			return nil, errNoVariant
		}
		if o.addWaiting(key, 0) == 0 {
			return nil, objects.ErrNotFound // all have hung up; a request that joins just now tries again
		}
		ctx, cancel := context.WithTimeout(context.WithoutCancel(ctx), longestTurn)
		defer cancel()
		err := order(ctx)
		if err != nil && (ctx.Err() != nil || errors.Is(err, db.ErrListenerStopped)) {
			err = errNoVariant
		}
		return nil, err
	})
	select {
	case result := <-made:
		return result.Err
	case <-time.After(variantPatience):
		return errNoVariant
	case <-ctx.Done():
		return ctx.Err()
	}
}

// awaitVariant has a variant made, or returns errNoVariant.
func (h *handlers) awaitVariant(ctx context.Context, blobID int64, order jobs.VariantOrder) error {
	return h.orders.await(ctx, blobID, order.Key(), func(ctx context.Context) error { return h.orderVariant(ctx, order) })
}

func (h *handlers) orderVariant(ctx context.Context, order jobs.VariantOrder) error {
	if served, err := h.ingests.ServedQueues(ctx); err != nil {
		return err
	} else if !slices.Contains(served, jobs.VariantQueue) || time.Since(time.Unix(0, h.orders.unattended.Load())) < unattendedPatience {
		return errNoVariant
	}
	watcher := h.progress.Watch(library.VariantTopic(order.Key()))
	defer watcher.Close()
	jobID, err := h.queue.OrderVariant(ctx, order)
	if err != nil {
		return err
	}
	for attended := time.Now(); ; {
		if err := watcher.Wait(ctx, variantPoll); err != nil {
			return err
		}
		if stored, _, err := h.bucket.Open(ctx, order.Key()); err == nil {
			return stored.Close()
		} else if !errors.Is(err, objects.ErrNotFound) {
			return err
		}
		switch state, err := h.queue.OrderState(ctx, jobID); {
		case err != nil, state == jobs.OrderDone:
			return err
		case state == jobs.OrderFailed:
			return errNoVariant
		case state == jobs.OrderUnderWay:
			attended = time.Now()
		case time.Since(attended) > unattendedPatience:
			h.orders.unattended.Store(time.Now().UnixNano())
			return errNoVariant
		}
	}
}

// variantUses counts the uses of variants within a minute, so that few of them cost a write.
type variantUses struct {
	mu     sync.Mutex
	since  time.Time
	counts map[string]uint
}

// worthRecording counts a use, and is true of the first, the second, the fourth and so on.
func (u *variantUses) worthRecording(key string) bool {
	u.mu.Lock()
	defer u.mu.Unlock()
	if time.Since(u.since) > time.Minute {
		u.since, u.counts = time.Now(), map[string]uint{}
	}
	u.counts[key]++
	return bits.OnesCount(u.counts[key]) == 1
}
