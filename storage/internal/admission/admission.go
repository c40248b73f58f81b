// Package admission is the rule that shares download slots among batches and
// hosts. It knows no database: package ingest reads the load and carries out the plan.
package admission

import (
	"maps"
	"slices"
	"time"
)

const (
	// Fetching stops when each render slot has this many files, or bytes, before it.
	filesPerRenderSlot = 64
	bytesPerRenderSlot = 32 << 20
	smallestBacklog    = 16

	// mostStarts bounds one round, and so the lanes that it reads.
	mostStarts = 64
)

// Flight is items of one batch that have started, and are alike.
type Flight struct {
	BatchID    int64
	HoldsJob   bool   // of the fetch queue
	SlotHost   string // empty once the file has arrived
	NextHost   string // where a redirect waits to go
	ProbedHost string
	Count      int
	Bytes      int64
}

// Load is the work in flight on all workers, and decides which items join it.
type Load struct {
	Now         time.Time
	FetchSlots  int
	RenderSlots int

	hostLimit func(host string) int
	hostRate  func(host string) float64

	jobs         int // of the fetch queue
	backlog      int // fetched, and not yet ended
	backlogBytes int64
	byHost       map[string]int // downloads
	byBatch      map[int64]int  // items in any step
	probed       map[string]bool
}

// NewLoad returns a Load with nothing in flight.
func NewLoad(hostLimit func(host string) int, hostRate func(host string) float64) *Load {
	return &Load{hostLimit: hostLimit, hostRate: hostRate, byHost: map[string]int{}, byBatch: map[int64]int{}, probed: map[string]bool{}}
}

// Add counts a flight.
func (l *Load) Add(f Flight) {
	l.byBatch[f.BatchID] += f.Count
	if f.HoldsJob {
		l.jobs += f.Count
		l.probed[f.ProbedHost] = true
		l.byHost[f.NextHost] += f.Count // a waiting redirect gets the next free slot there
	}
	if l.byHost[f.SlotHost] += f.Count; f.SlotHost == "" {
		l.backlog, l.backlogBytes = l.backlog+f.Count, l.backlogBytes+f.Bytes
	}
}

// fullness is the share of what may wait for the renderers that does.
func (l *Load) fullness() float64 {
	files, bytes := max(smallestBacklog, filesPerRenderSlot*l.RenderSlots), bytesPerRenderSlot*max(1, l.RenderSlots)
	return max(float64(l.backlog)/float64(files), float64(l.backlogBytes)/float64(bytes))
}

// Stocked reports whether the renderers have plenty to do.
func (l *Load) Stocked() bool { return l.fullness() >= 0.25 }

// room is how many more items a batch may start. The last sixteenth of the slots is
// kept for uploads and for batches with nothing in flight, so that those start at once.
func (l *Load) room(isIdle bool) int {
	switch {
	case isIdle && l.fullness() < 4:
		return l.FetchSlots - l.jobs
	case l.fullness() < 1:
		return l.FetchSlots - l.FetchSlots/16 - l.jobs
	default:
		return 0
	}
}

// hostIsFull keeps a quarter of the slots from any one host, whatever its limit.
// Items with no host make no request.
func (l *Load) hostIsFull(host string) bool {
	return host != "" && l.byHost[host] >= min(l.hostLimit(host), l.FetchSlots-l.FetchSlots/4)
}

// Wanted is which lanes a Load could start items in.
type Wanted struct {
	Lanes      int // of each batch
	ButHosts   []string
	ButBatches []int64
}

// Wanted says which lanes are worth reading.
func (l *Load) Wanted() Wanted {
	wanted := Wanted{Lanes: max(0, min(l.room(true), mostStarts)), ButHosts: []string{}, ButBatches: []int64{}}
	for host := range l.byHost {
		if l.hostIsFull(host) {
			wanted.ButHosts = append(wanted.ButHosts, host)
		}
	}
	if l.room(false) <= 0 {
		wanted.ButBatches = slices.AppendSeq(wanted.ButBatches, maps.Keys(l.byBatch))
	}
	return wanted
}
