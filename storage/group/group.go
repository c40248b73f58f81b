// Package group lets many goroutines share one call, so that a worker's hundreds
// of jobs cost the database a few transactions, and the disk a few syncs.
package group

import (
	"context"
	"fmt"
	"runtime/debug"
	"slices"
	"sync"
	"time"
)

const (
	// largest bounds the locks and the memory of one call.
	largest = 256
	// longestCall bounds a shared call, which no one caller's context may end.
	longestCall = 15 * time.Second
)

// Group gathers inputs, and makes one call at a time for all that have come.
type Group[In, Out any] struct {
	call func(context.Context, []In) ([]Out, error)

	mu      sync.Mutex
	waiting []*request[In, Out]
	serving bool
}

type request[In, Out any] struct {
	in  In
	due bool // it has lingered long enough

	done  chan struct{}
	out   Out
	err   error
	alone bool // the shared call failed, so it is to make its own
}

// New returns a Group. call returns an output for each input, in order, or does nothing and fails.
func New[In, Out any](call func(context.Context, []In) ([]Out, error)) *Group[In, Out] {
	return &Group[In, Out]{call: call}
}

// Do returns the output for one input, which waits for others to join it for at most linger.
// If a shared call fails, each of its inputs is tried alone, so that a bad one fails no other.
// If ctx ends first, the input may still be part of a call that is under way.
func (g *Group[In, Out]) Do(ctx context.Context, in In, linger time.Duration) (out Out, err error) {
	r := &request[In, Out]{in: in, done: make(chan struct{})}
	g.mu.Lock()
	g.waiting = append(g.waiting, r)
	g.mu.Unlock()
	defer time.AfterFunc(linger, func() { g.serve(context.WithoutCancel(ctx), r) }).Stop()
	select {
	case <-r.done:
	case <-ctx.Done():
		g.leave(r)
		return out, ctx.Err()
	}
	if !r.alone {
		return r.out, r.err
	}
	outs, err := g.call(ctx, []In{in})
	if err != nil {
		return out, err
	}
	return outs[0], nil
}

func (g *Group[In, Out]) leave(r *request[In, Out]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.waiting = slices.DeleteFunc(g.waiting, func(other *request[In, Out]) bool { return other == r })
}

// serve makes calls for as long as any input is due, unless another goroutine is doing so.
func (g *Group[In, Out]) serve(ctx context.Context, due *request[In, Out]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if due.due = true; g.serving {
		return
	}
	g.serving = true
	for slices.ContainsFunc(g.waiting, func(r *request[In, Out]) bool { return r.due }) {
		count := min(len(g.waiting), largest)
		requests := g.waiting[:count]
		g.waiting = slices.Clone(g.waiting[count:])
		g.mu.Unlock()
		g.answer(ctx, requests)
		g.mu.Lock()
	}
	g.serving = false
}

func (g *Group[In, Out]) answer(ctx context.Context, requests []*request[In, Out]) {
	ctx, cancel := context.WithTimeout(ctx, longestCall)
	defer cancel()
	ins := make([]In, len(requests))
	for i, r := range requests {
		ins[i] = r.in
	}
	outs, err := g.callUnattended(ctx, ins)
	for i, r := range requests {
		if r.err, r.alone = err, err != nil && len(requests) > 1; err == nil {
			r.out = outs[i]
		}
		close(r.done)
	}
}

// callUnattended turns a panic into an error, since on a timer's goroutine it would end the process.
func (g *Group[In, Out]) callUnattended(ctx context.Context, ins []In) (outs []Out, err error) {
	defer func() {
		if cause := recover(); cause != nil {
			err = fmt.Errorf("a shared call panicked: %v\n%s", cause, debug.Stack())
		}
	}()
	return g.call(ctx, ins)
}
