package health

import (
	"cmp"
	"fmt"
	"math/bits"
	"time"
)

// How long items wait for a closed host.
const (
	defaultPatience  = time.Hour
	strangerPatience = 2 * time.Minute // for one that has given neither a picture nor a 429

	// StreamedPause is the longest that a streamed batch waits for a host that asks it to.
	StreamedPause = 15 * time.Minute
	// streamedOutage is a little less than a URL's four tries take.
	streamedOutage = 31 * time.Second
)

const (
	// probeCheck is how often to look again while a probe is out, in case its worker has died.
	probeCheck = 5 * time.Second
	// lateness is how late a paced request may be admitted without delaying the next.
	lateness = 50 * time.Millisecond
)

// Waiter is a batch, as far as waiting goes.
type Waiter struct {
	Began    time.Time
	Patience time.Duration // zero if its caller set none
	Streamed bool
}

func (w Waiter) patience() time.Duration {
	if w.Streamed {
		return StreamedPause
	}
	return cmp.Or(w.Patience, defaultPatience)
}

// Use is how a host is being used.
type Use struct {
	Downloads int
	Probing   bool
	Rate      float64 // the operator's limit, in requests a second; zero for none
}

// Permit is what a batch may do with its items at a host.
type Permit struct {
	Start  bool      // one more may start now
	Probe  bool      // as a probe
	Until  time.Time // when to ask again, if none may start
	GiveUp bool
}

// Permit says what a waiter may do now. One that starts must be passed to Started.
func (h Health) Permit(w Waiter, use Use, now time.Time) Permit {
	if !h.Closed() {
		if h.rate(w, use) > 0 && now.Before(h.PacedUntil) {
			return Permit{Until: h.PacedUntil}
		}
		return Permit{Start: true}
	}

	h = h.forgetting(now)
	deadline := h.deadline(w)
	switch {
	case h.AskedUntil.After(latest(deadline, now)), h.Probes > 0 && h.FailedAt.After(deadline):
		return Permit{GiveUp: true}
	case use.Probing, h.State == Down && use.Downloads > 0:
		return Permit{Until: now.Add(probeCheck)}
	case h.Cause.Answer == Forbidden && h.Good == 0 && use.Downloads > 0 && !w.Streamed:
		return Permit{Until: now.Add(firstGap)} // one of those may bring a first picture
	}
	at := h.NextProbe()
	if deadline.Before(h.ProbeAt) { // the last probe comes at the deadline
		at = latest(deadline, h.AskedUntil, h.PacedUntil)
	}
	if now.Before(at) {
		return Permit{Until: at}
	}
	return Permit{Start: true, Probe: true}
}

// NextProbe is when a closed host is due its next probe.
func (h Health) NextProbe() time.Time { return latest(h.ProbeAt, h.AskedUntil, h.PacedUntil) }

// Started counts a request against the host's rate.
func (h Health) Started(w Waiter, use Use, now time.Time) Health {
	if rate := h.rate(w, use); rate > 0 {
		h.PacedUntil = latest(h.PacedUntil, now.Add(-lateness)).Add(time.Duration(float64(time.Second) / rate))
	}
	return h
}

// rate is the lower of the operator's and the learnt one. Somebody waits for a
// streamed batch, and its 50 URLs are spared the second.
func (h Health) rate(w Waiter, use Use) float64 {
	if h.Rate == 0 || w.Streamed {
		return use.Rate
	}
	return min(h.Rate, cmp.Or(use.Rate, h.Rate))
}

// deadline is when a waiter's items are given up, if a probe then fails.
func (h Health) deadline(w Waiter) time.Time {
	patience, answer := w.patience(), h.Cause.Answer
	switch {
	case h.blamed() && w.Streamed && (answer == Refused || answer == Forbidden || answer == Challenged):
		patience = 0
	case h.blamed() && answer == Challenged && h.Good == 0:
		patience = 0
	case w.Streamed && answer != Throttled:
		patience = streamedOutage
	case w.Patience == 0 && h.Good == 0 && !h.Throttles:
		patience = strangerPatience
	}
	return latest(h.Since, w.Began).Add(patience)
}

// ProbePlan is what the next probe asks for.
type ProbePlan struct {
	// Good asks for the URL of the Good item. Otherwise the probe is a waiting item's own download.
	Good bool
	// Item is that item, if it waits. If not, Place is where in the line to take one: 0 is first and 1 is last.
	Item  int64
	Place float64
	// Try decides how long it waits for an answer.
	Try int
}

// PlanProbe takes turns between a URL that worked and waiting items from all
// over the line, so that no run of bad URLs is taken for an outage. After a
// pause the refused URL goes first: the host has promised it an answer,
// unless it refuses single URLs.
func (h Health) PlanProbe() ProbePlan {
	turn := h.Probes
	plan := ProbePlan{Try: turn + 1}
	if h.Good == 0 && turn >= 2 {
		plan.Try = 0 // a silent stranger must not outlast its two minutes by much
	}
	if h.State == Paused && !h.Selective {
		turn--
	}
	switch {
	case turn < 0:
		plan.Item = h.Refused
	case h.Good == 0:
		plan.Place = spread(turn)
	case turn%2 == 0:
		plan.Good = true
	default:
		plan.Place = spread(turn / 2)
	}
	return plan
}

// spread gives 1, 1/2, 3/4, 1/4, 7/8 and so on, each in a gap that the earlier ones left.
func spread(turn int) float64 { return 1 - float64(bits.Reverse16(uint16(turn)))/(1<<16) }

// Farewell is the message of the items that are given up.
func (h Health) Farewell(host string, w Waiter, now time.Time) string {
	waited := now.Sub(latest(h.Since, w.Began)).Round(time.Second)
	switch {
	case h.AskedUntil.After(now):
		return fmt.Sprintf("%s, and %s wants a longer wait than %s; retry in %s",
			h.Cause.Message, host, inWords(w.patience()), h.AskedUntil.Sub(now).Round(time.Second))
	case waited < time.Second:
		return fmt.Sprintf("%s (%s did so for every URL that was tried)", h.Cause.Message, host)
	default:
		return fmt.Sprintf("%s (gave up on %s after %s)", h.Cause.Message, host, inWords(waited))
	}
}

func inWords(d time.Duration) string {
	if d < 2*time.Minute {
		return fmt.Sprintf("%.0f s", d.Seconds())
	}
	return fmt.Sprintf("%.0f minutes", d.Minutes())
}
