package storage

import (
	"cmp"
	"math/rand/v2"
)

const (
	// Fetching stops when each render slot has this many files before it.
	backlogPerRenderSlot = 8
	smallestBacklog      = 16
)

// load is the work in flight on all workers, and decides which items join it.
type load struct {
	hostLimit   func(host string) int
	fetchSlots  int
	renderSlots int

	fetching int
	backlog  int            // fetched, and not yet ended
	byHost   map[string]int // downloads
	byBatch  map[int64]int  // items in any step
}

// lane is the waiting items of one batch at one host.
type lane struct {
	BatchID int64
	Host    string
}

func (l *load) maxBacklog() int { return max(smallestBacklog, backlogPerRenderSlot*l.renderSlots) }

func (l *load) fullHosts() []string {
	full := []string{}
	for host, downloads := range l.byHost {
		if downloads >= l.hostLimit(host) {
			full = append(full, host)
		}
	}
	return full
}

// admits says whether a lane may start one more download. Half of the slots are
// open to all. A quarter is kept for hosts below their fair share, so that slow
// hosts hold up no other, and the last for batches with nothing in flight, so
// that a new batch starts at once.
func (l *load) admits(next lane) bool {
	downloads := l.byHost[next.Host]
	switch {
	case downloads >= l.hostLimit(next.Host):
		return false
	case l.byBatch[next.BatchID] == 0:
		return l.fetching < l.fetchSlots && l.backlog < 2*l.maxBacklog()
	case l.backlog >= l.maxBacklog():
		return false
	case downloads*len(l.byHost) < l.fetchSlots/2:
		return l.fetching < l.fetchSlots*3/4
	default:
		return l.fetching < l.fetchSlots/2
	}
}

// share hands out the free slots one by one, each to the batch and then the
// host with the least in flight, and returns how many each lane got.
func (l *load) share(lanes []lane) map[lane]int {
	rand.Shuffle(len(lanes), func(i, j int) { lanes[i], lanes[j] = lanes[j], lanes[i] }) // ties favour nobody
	shares := map[lane]int{}
	for {
		var neediest *lane
		for i, next := range lanes {
			if (neediest == nil || l.compare(next, *neediest) < 0) && l.admits(next) {
				neediest = &lanes[i]
			}
		}
		if neediest == nil {
			return shares
		}
		shares[*neediest]++
		l.fetching++
		l.byHost[neediest.Host]++
		l.byBatch[neediest.BatchID]++
	}
}

func (l *load) compare(a, b lane) int {
	return cmp.Or(l.byBatch[a.BatchID]-l.byBatch[b.BatchID], l.byHost[a.Host]-l.byHost[b.Host])
}
