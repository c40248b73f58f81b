// Package group lets many goroutines share one call, so that a worker's
// hundreds of jobs cost the database a few transactions, and the disk a few syncs.
package group

import (
	"context"
	"slices"
	"sync"
	"time"
)

const (
	// largest bounds the locks and the memory of one call.
	largest = 256
	// patience bounds a shared call, which no one caller's context may end.
	patience = 15 * time.Second
)

// Group gathers inputs while its last call runs, and until its gap has passed.
// The first input after a quiet time waits for nothing.
type Group[In, Out any] struct {
	call  func(context.Context, []In) ([]Out, error)
	gap   time.Duration
	hurry chan struct{}

	mu      sync.Mutex
	waiting []*request[In, Out]
	serving bool
}

type request[In, Out any] struct {
	in     In
	urgent bool

	done  chan struct{}
	out   Out
	err   error
	alone bool // the shared call failed, so it is to make its own
}

// New returns a Group whose calls begin at least gap apart, unless an input is
// urgent. call returns an output for each input, in order, or does nothing and fails.
func New[In, Out any](gap time.Duration, call func(context.Context, []In) ([]Out, error)) *Group[In, Out] {
	return &Group[In, Out]{call: call, gap: gap, hurry: make(chan struct{}, 1)}
}

// Do returns the output for one input. If a shared call fails, each of its inputs
// is tried alone, so that a bad one fails no other. If ctx ends first, the input
// may still be part of a call that is under way.
func (g *Group[In, Out]) Do(ctx context.Context, in In, urgent bool) (out Out, err error) {
	r := &request[In, Out]{in: in, urgent: urgent, done: make(chan struct{})}
	g.join(ctx, r)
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

func (g *Group[In, Out]) join(ctx context.Context, r *request[In, Out]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	if g.waiting = append(g.waiting, r); r.urgent || len(g.waiting) >= largest {
		g.cutGap()
	}
	if !g.serving {
		g.serving = true
		go g.serve(context.WithoutCancel(ctx))
	}
}

func (g *Group[In, Out]) cutGap() {
	select {
	case g.hurry <- struct{}{}:
	default:
	}
}

func (g *Group[In, Out]) leave(r *request[In, Out]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	g.waiting = slices.DeleteFunc(g.waiting, func(other *request[In, Out]) bool { return other == r })
}

// serve makes calls until a whole gap has brought no input.
func (g *Group[In, Out]) serve(ctx context.Context) {
	for requests := g.take(); len(requests) > 0; requests = g.take() {
		gapEnd := time.After(g.gap)
		g.answer(ctx, requests)
		select {
		case <-gapEnd:
		case <-g.hurry:
		}
	}
}

func (g *Group[In, Out]) take() (requests []*request[In, Out]) {
	g.mu.Lock()
	defer g.mu.Unlock()
	select {
	case <-g.hurry: // whoever asked is about to be served
	default:
	}
	count := min(len(g.waiting), largest)
	requests, g.waiting = g.waiting[:count:count], slices.Clone(g.waiting[count:])
	if len(g.waiting) > 0 {
		g.cutGap()
	}
	g.serving = count > 0
	return requests
}

func (g *Group[In, Out]) answer(ctx context.Context, requests []*request[In, Out]) {
	ctx, cancel := context.WithTimeout(ctx, patience)
	defer cancel()
	ins := make([]In, len(requests))
	for i, r := range requests {
		ins[i] = r.in
	}
	outs, err := g.call(ctx, ins)
	for i, r := range requests {
		if r.err, r.alone = err, err != nil && len(requests) > 1; err == nil {
			r.out = outs[i]
		}
		close(r.done)
	}
}
