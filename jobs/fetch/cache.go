package fetch

import (
	"context"
	"sync"
	"time"

	"golang.org/x/sync/singleflight"
)

// entryOverhead is roughly what an entry takes beside its key and its value.
const entryOverhead = 128

// cache keeps values for a while, within a budget of bytes.
type cache[V any] struct {
	budget int
	loads  singleflight.Group

	mu      sync.Mutex
	entries map[string]entry[V]
	used    int
}

type entry[V any] struct {
	value   V
	bytes   int
	expires time.Time
}

func newCache[V any](budget int) *cache[V] {
	return &cache[V]{budget: budget, entries: map[string]entry[V]{}}
}

func (c *cache[V]) get(key string) (value V, ok bool) {
	c.mu.Lock()
	defer c.mu.Unlock()
	if e := c.entries[key]; time.Now().Before(e.expires) {
		return e.value, true
	}
	return value, false
}

// put makes room by dropping entries at random.
func (c *cache[V]) put(key string, value V, bytes int, lifetime time.Duration) {
	bytes += len(key) + entryOverhead
	c.mu.Lock()
	defer c.mu.Unlock()
	c.used += bytes - c.entries[key].bytes
	delete(c.entries, key)
	for other, e := range c.entries {
		if c.used <= c.budget {
			break
		}
		c.used -= e.bytes
		delete(c.entries, other)
	}
	c.entries[key] = entry[V]{value, bytes, time.Now().Add(lifetime)}
}

// getOrLoad calls load, which puts what is worth keeping, once for all who ask
// for key at the same time. Since load outlives a caller who gives up, it must
// set its own time limit.
func (c *cache[V]) getOrLoad(ctx context.Context, key string, load func(context.Context) (V, error)) (V, error) {
	value, ok := c.get(key)
	if ok {
		return value, nil
	}
	select {
	case <-ctx.Done():
		return value, ctx.Err()
	case loaded := <-c.loads.DoChan(key, func() (any, error) {
		if value, ok := c.get(key); ok { // another load has just ended
			return value, nil
		}
		return load(context.Background())
	}):
		value, _ = loaded.Val.(V)
		return value, loaded.Err
	}
}
