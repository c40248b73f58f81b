// Package health is the rule by which all workers treat a host: what its answers
// say of it, when it may be asked again, and when its items are given up. It has no
// database and no clock of its own. docs/hosts.md draws the states.
package health

import (
	"cmp"
	"reflect"
	"slices"
	"time"
)

// State is how a host stands.
type State string

// The states. The last three are closed: the host gets only probes, one at a time.
const (
	Open    State = ""
	Slowed  State = "slowed"  // open, at a rate that it regains step by step
	Doubted State = "doubted" // a probe is to tell a run of bad URLs from an outage
	Paused  State = "paused"  // it asked for fewer requests
	Down    State = "down"
)

func (s State) String() string { return cmp.Or(string(s), "open") }

const (
	// longestRun is how many URLs may fail in a row before the host is doubted.
	longestRun = 5
	// blindProbes is how many waiting items are tried on a doubted host that has no URL known to work.
	blindProbes = 3

	// mostTries ends a URL whose failures keep coming while the host is in doubt.
	mostTries = 8

	firstGap, longestGap     = time.Second, 30 * time.Second // between probes of a down host
	firstPause, longestPause = 5 * time.Second, 5 * time.Minute

	// Rates, in requests a second. A host that has regained fullRate is open again.
	fullRate, firstRate, lowestRate = 64, 16, 0.2
	rateFactor, rateStep            = 1.02, 0.05 // gained with each picture

	// goodLasts is how long after a picture a 403 may mean that the host has had enough.
	goodLasts = time.Hour
	// goodRenewal spares a write for each picture of a healthy host.
	goodRenewal = time.Minute
	// troubleLasts is how long trouble is remembered once nobody probes the host.
	troubleLasts = 5 * time.Minute
)

// Health is all that is known of a host. The zero value is one never asked. Its JSON is stored.
type Health struct {
	State State `json:"state,omitzero"`

	Rate       float64   `json:"rate,omitzero"`        // zero for no limit
	PacedUntil time.Time `json:"paced_until,omitzero"` // when a rate allows the next request

	// The present trouble, which ends with a success.
	Since      time.Time `json:"since,omitzero"`     // its first request
	FailedAt   time.Time `json:"failed_at,omitzero"` // its latest failure
	Cause      Cause     `json:"cause,omitzero"`
	Run        []int64   `json:"run,omitempty"`        // the items that have each spent a try on it
	Probes     int       `json:"probes,omitzero"`      // that have failed
	Refused    int64     `json:"refused,omitzero"`     // the item whose answer paused the host
	ProbeAt    time.Time `json:"probe_at,omitzero"`    // picdock's own choice
	AskedUntil time.Time `json:"asked_until,omitzero"` // the host's, by Retry-After

	// What the host has shown of itself.
	Good      int64         `json:"good,omitzero"` // an item that gave a picture
	GoodAt    time.Time     `json:"good_at,omitzero"`
	Throttles bool          `json:"throttles,omitzero"`
	Pause     time.Duration `json:"pause,omitzero"`     // the latest with no Retry-After
	Stubborn  []int64       `json:"stubborn,omitempty"` // the last few items that were refused again right after a pause
	Selective bool          `json:"selective,omitzero"` // its 429 is about the URL
	Rations   bool          `json:"rations,omitzero"`   // its 403 means "slow down"
	Forbids   bool          `json:"forbids,omitzero"`   // it gave a probe 403, and has given no picture since
	SlowTry   int           `json:"slow_try,omitzero"`  // the try whose time limit it needs
}

// Closed reports whether the host gets only probes.
func (h Health) Closed() bool { return h.State != Open && h.State != Slowed }

func (h Health) blamed() bool { return h.State == Paused || h.State == Down }

// After returns the health that follows from an outcome, and what becomes of its item.
func (h Health) After(o Outcome, now time.Time) (Health, Verdict) {
	h = h.forgetting(now.Add(-o.Took))
	h.Run, h.Stubborn = slices.Clip(h.Run), slices.Clip(h.Stubborn) // so that appending leaves the caller's copy alone
	switch {
	case o.Answer == Picture:
		h.succeed(o, now)
		return h, Verdict{Fate: Proceed}
	case o.Answer == NotAsked:
		return h, o.alone()
	case o.Answer == Forbidden && !h.wasGood(now) && !h.Forbids && !o.Probe && !o.Alone && !o.Final:
		// A refusal is quicker than a picture, so the other downloads may yet show a host that rations.
		if !h.Closed() {
			h.State, h.Cause, h.Good = Doubted, o.Cause, 0
		}
		return h, Verdict{Fate: Wait}
	case o.Answer == Answered, o.Answer == Forbidden && !h.wasGood(now):
		if o.Probe {
			h.Forbids = h.Forbids || o.Answer == Forbidden
			h.reopen(o, now)
		}
		return h, o.alone()
	}

	verdict := h.fail(o, now)
	if o.Final || (o.Answer == Challenged && !h.wasGood(now)) {
		verdict.Fate = Fail
	}
	return h, verdict
}

// Moves reports whether an outcome is worth recording. Most of a healthy host's
// are not. A probe's always is, since the next one waits for it.
func (h Health) Moves(o Outcome, now time.Time) bool {
	next, verdict := h.After(o, now)
	return o.Probe || verdict.Fate == Wait || verdict.Fate == Retry || !reflect.DeepEqual(next, h)
}

func (h Health) wasGood(now time.Time) bool {
	return h.Good != 0 && (h.Closed() || now.Sub(h.GoodAt) < goodLasts)
}

// forgetting starts the trouble afresh if nobody has looked at the host for a while.
func (h Health) forgetting(now time.Time) Health {
	if h.Since.IsZero() || now.Sub(latest(h.FailedAt, h.ProbeAt, h.AskedUntil)) < troubleLasts {
		return h
	}
	h.Since, h.Run, h.Probes = now, nil, 0
	if !h.Closed() {
		h.Since = time.Time{}
	}
	return h
}

func (h *Health) succeed(o Outcome, now time.Time) {
	if o.Item != 0 {
		if h.Good == 0 || h.Closed() || now.Sub(h.GoodAt) > goodRenewal {
			h.Good, h.GoodAt = o.Item, now
		}
		// A URL that was refused and now works was refused for the host's sake.
		h.Selective = h.Selective && o.Before != Throttled
		h.Rations = h.Rations || o.Before == Forbidden
		h.SlowTry, h.Forbids = o.SlowTry, false
	}
	if !o.Probe && h.blamed() {
		return // it was on its way when the host closed, and says nothing of now
	}
	if h.Rate > 0 {
		if h.Rate = h.Rate*rateFactor + rateStep; h.Rate >= fullRate {
			h.Rate, h.Pause = 0, 0
		}
	}
	h.reopen(o, now)
}

// reopen ends the trouble. Its clock runs on after a mere probe of the Good
// item, or a host that gives nothing else could keep a batch waiting for ever.
func (h *Health) reopen(o Outcome, now time.Time) {
	h.State, h.Cause, h.Run, h.Probes, h.Refused = Open, Cause{}, nil, 0, 0
	h.ProbeAt, h.AskedUntil = now, time.Time{}
	if o.Item != 0 {
		h.Since, h.FailedAt, h.ProbeAt = time.Time{}, time.Time{}, time.Time{}
	}
	if h.Rate > 0 {
		h.State = Slowed
	}
}

func (h *Health) fail(o Outcome, now time.Time) Verdict {
	if h.Since.IsZero() {
		h.Since = now.Add(-o.Took)
	}
	h.Throttles = h.Throttles || o.Answer == Throttled
	if !o.Probe && slices.Contains(h.Stubborn, o.Item) {
		// It was refused after a whole pause, and again now that others succeed.
		h.Selective, h.Rations, h.Stubborn = h.Selective || o.Answer == Throttled, h.Rations && o.Answer != Forbidden, nil
	}
	throttled := (o.Answer == Throttled && (o.Probe || !h.Selective)) || (o.Answer == Forbidden && h.Rations)
	if throttled && o.RetryAfter > 0 {
		h.AskedUntil = latest(h.AskedUntil, now.Add(o.RetryAfter))
	}
	if !o.Probe && (h.State == Paused || (h.State == Down && !throttled)) {
		return Verdict{Fate: Wait}
	}

	h.FailedAt, h.Cause = now, o.Cause
	switch {
	case throttled:
		return h.pause(o, now)
	case o.Probe && h.Closed():
		return h.probeFailed(now)
	default:
		return h.joinRun(o)
	}
}

func (h *Health) pause(o Outcome, now time.Time) Verdict {
	again := h.State == Paused
	if again && h.Probes == 0 && o.Item != 0 {
		h.Stubborn = append(h.Stubborn[max(0, len(h.Stubborn)-longestRun):], o.Item)
	}
	verdict := h.close(Paused)
	if again {
		h.Probes++
	} else {
		h.Refused, h.Probes = o.Item, 0
	}
	if h.ProbeAt = now; o.RetryAfter == 0 {
		if again {
			h.Pause *= 2
		}
		h.Pause = min(max(h.Pause, firstPause), longestPause)
		h.ProbeAt = now.Add(h.Pause)
	}
	return verdict
}

func (h *Health) probeFailed(now time.Time) Verdict {
	if h.Probes++; h.State == Doubted && h.Good == 0 && h.Probes < blindProbes {
		return Verdict{Fate: Wait}
	}
	h.ProbeAt = now.Add(min(firstGap<<min(h.Probes-1, 10), longestGap))
	return h.close(Down)
}

// close blames the host, so the items of the run get their tries back.
func (h *Health) close(state State) Verdict {
	if !h.blamed() {
		if h.Rate == 0 {
			h.Rate = 2 * firstRate
		}
		h.Rate = max(h.Rate/2, lowestRate)
	}
	spared := h.Run
	h.State, h.Run = state, nil
	return Verdict{Fate: Wait, Spared: spared}
}

// joinRun blames the URL for now. It fails for good only if something has
// succeeded since its last try, which a probe sees to.
func (h *Health) joinRun(o Outcome) Verdict {
	repeated := slices.Contains(h.Run, o.Item)
	unsure := repeated || h.State == Doubted
	if h.Run = append(h.Run, o.Item); repeated || len(h.Run) >= longestRun {
		h.State = Doubted
	}
	o.Transient = true
	verdict := o.alone()
	if verdict.Fate == Fail && unsure && !o.Streamed && o.Tries < mostTries && o.RetryAfter <= o.patience() {
		verdict = Verdict{Fate: Retry, After: o.RetryAfter}
	}
	return verdict
}

func latest(times ...time.Time) time.Time { return slices.MaxFunc(times, time.Time.Compare) }
