package admission

import (
	"math/rand/v2"
	"slices"
	"time"

	"github.com/picdock/picdock/storage/health"
)

// Lane is the waiting items of one batch at one host.
type Lane struct {
	BatchID int64
	Host    string
	Waiting int
	Health  health.Health
	Waiter  health.Waiter
}

// Start is items of a lane that are to start.
type Start struct {
	Lane
	Count int
	Probe *health.ProbePlan // nil unless the one item is a probe
}

// Sleep is a lane that need not be read for a while.
type Sleep struct {
	Lane
	Until time.Time
}

// Plan is what a round of admission is to do.
type Plan struct {
	Starts  []Start
	Sleeps  []Sleep
	GiveUps []Lane
	Paced   map[string]health.Health // of the hosts whose rate the starts have used
	Cut     bool                     // another round could do more
}

// Count is how many items start.
func (p Plan) Count() (count int) {
	for _, start := range p.Starts {
		count += start.Count
	}
	return count
}

// turn is a batch's lanes, of which the first is being served.
type turn struct {
	batchID int64
	lanes   []Lane
	start   int // the index in Plan.Starts of the first lane's Start, or -1
}

// Plan hands out the free slots one by one, each to the batch with the least in
// flight, and within that batch to the first lane whose host can take a request.
// Each batch's lanes come together, in the order that they are to be served.
func (l *Load) Plan(lanes []Lane) Plan {
	plan, wanted := Plan{Paced: map[string]health.Health{}}, l.Wanted().Lanes
	var turns []*turn
	for _, lane := range lanes {
		if len(turns) == 0 || turns[len(turns)-1].batchID != lane.BatchID {
			turns = append(turns, &turn{batchID: lane.BatchID, start: -1})
		}
		last := turns[len(turns)-1]
		last.lanes = append(last.lanes, lane)
	}
	mayHaveMore := slices.ContainsFunc(turns, func(t *turn) bool { return len(t.lanes) >= wanted })
	rand.Shuffle(len(turns), func(i, j int) { turns[i], turns[j] = turns[j], turns[i] }) // ties favour nobody

	for started := 0; len(turns) > 0; {
		if started == mostStarts {
			plan.Cut = true
			break
		}
		next := slices.MinFunc(turns, func(a, b *turn) int { return l.byBatch[a.batchID] - l.byBatch[b.batchID] })
		switch {
		case l.room(l.byBatch[next.batchID] == 0) <= 0:
			return plan // the others have more in flight, and so no more room
		case l.startOne(&plan, next):
			started++
		default:
			plan.Cut = plan.Cut || (mayHaveMore && len(plan.Starts)+len(plan.Sleeps) > 0)
			turns = slices.DeleteFunc(turns, func(t *turn) bool { return t == next })
		}
	}
	return plan
}

// startOne adds one of a batch's items to the plan, passing over the lanes that can start none.
func (l *Load) startOne(plan *Plan, t *turn) bool {
	for ; len(t.lanes) > 0; t.lanes, t.start = t.lanes[1:], -1 {
		lane := t.lanes[0]
		if l.hostIsFull(lane.Host) || (t.start >= 0 && plan.Starts[t.start].Count >= lane.Waiting) {
			continue
		}
		h, isPaced := plan.Paced[lane.Host]
		if !isPaced {
			h = lane.Health
		}
		var use health.Use
		if lane.Host != "" {
			use = health.Use{Downloads: l.byHost[lane.Host], Probing: l.probed[lane.Host], Rate: l.hostRate(lane.Host)}
		}
		permit := h.Permit(lane.Waiter, use, l.Now)
		if permit.GiveUp {
			plan.GiveUps = append(plan.GiveUps, lane)
			continue
		}
		if !permit.Start {
			plan.Sleeps = append(plan.Sleeps, Sleep{lane, permit.Until})
			continue
		}

		if t.start < 0 {
			t.start, plan.Starts = len(plan.Starts), append(plan.Starts, Start{Lane: lane})
		}
		plan.Starts[t.start].Count++
		flight := Flight{BatchID: lane.BatchID, HoldsJob: true, SlotHost: lane.Host, Count: 1}
		if permit.Probe {
			plan.Starts[t.start].Probe, flight.ProbedHost = new(h.PlanProbe()), lane.Host
		}
		if paced := h.Started(lane.Waiter, use, l.Now); !paced.PacedUntil.Equal(h.PacedUntil) {
			plan.Paced[lane.Host] = paced
		}
		l.Add(flight)
		return true
	}
	return false
}
