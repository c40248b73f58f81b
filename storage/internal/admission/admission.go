// Package admission is the rule that shares download slots among batches and
// hosts. It knows no database: package ingest reads the load and acts on the result.
package admission

import (
	"cmp"
	"math/rand/v2"
)

const (
	// Fetching stops when each render slot has this many files before it.
	backlogPerRenderSlot = 8
	smallestBacklog      = 16
)

// Load is the work in flight on all workers, and decides which items join it.
type Load struct {
	HostLimit   func(host string) int
	FetchSlots  int
	RenderSlots int

	Fetching int
	Backlog  int            // fetched, and not yet ended
	ByHost   map[string]int // downloads
	ByBatch  map[int64]int  // items in any step
}

// Lane is the waiting items of one batch at one host.
type Lane struct {
	BatchID int64
	Host    string
}

// MaxBacklog is how many fetched files may wait for the renderers.
func (l *Load) MaxBacklog() int { return max(smallestBacklog, backlogPerRenderSlot*l.RenderSlots) }

// FullHosts lists the hosts that can take no more downloads.
func (l *Load) FullHosts() []string {
	full := []string{}
	for host, downloads := range l.ByHost {
		if downloads >= l.HostLimit(host) {
			full = append(full, host)
		}
	}
	return full
}

// admits says whether a lane may start one more download. Half of the slots are
// open to all. A quarter is kept for hosts below their fair share, so that slow
// hosts hold up no other, and the last for batches with nothing in flight, so
// that a new batch starts at once.
func (l *Load) admits(next Lane) bool {
	downloads := l.ByHost[next.Host]
	switch {
	case downloads >= l.HostLimit(next.Host):
		return false
	case l.ByBatch[next.BatchID] == 0:
		return l.Fetching < l.FetchSlots && l.Backlog < 2*l.MaxBacklog()
	case l.Backlog >= l.MaxBacklog():
		return false
	case downloads*len(l.ByHost) < l.FetchSlots/2:
		return l.Fetching < l.FetchSlots*3/4
	default:
		return l.Fetching < l.FetchSlots/2
	}
}

// Share hands out the free slots one by one, each to the batch and then the
// host with the least in flight, and returns how many each lane got.
func (l *Load) Share(lanes []Lane) map[Lane]int {
	rand.Shuffle(len(lanes), func(i, j int) { lanes[i], lanes[j] = lanes[j], lanes[i] }) // ties favour nobody
	shares := map[Lane]int{}
	for {
		var neediest *Lane
		for i, next := range lanes {
			if (neediest == nil || l.compare(next, *neediest) < 0) && l.admits(next) {
				neediest = &lanes[i]
			}
		}
		if neediest == nil {
			return shares
		}
		shares[*neediest]++
		l.Fetching++
		l.ByHost[neediest.Host]++
		l.ByBatch[neediest.BatchID]++
	}
}

func (l *Load) compare(a, b Lane) int {
	return cmp.Or(l.ByBatch[a.BatchID]-l.ByBatch[b.BatchID], l.ByHost[a.Host]-l.ByHost[b.Host])
}
