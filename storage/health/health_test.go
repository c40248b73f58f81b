package health

import (
	"cmp"
	"flag"
	"math/rand/v2"
	"slices"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"pgregory.net/rapid"
)

const (
	slots  = 8
	answer = 50 * time.Millisecond
)

// reply is what a simulated host answers, and how long it takes.
type reply struct {
	Answer
	retryAfter, took time.Duration
}

// host answers a request for an item, at a time since the batch began.
type host func(item int64, at time.Duration) reply

type item struct {
	id        int64
	tries     int
	before    Answer
	notBefore time.Time
}

type request struct {
	item           item
	probe, good    bool
	started, ends  time.Time
	reply          reply
	closedAtStart  bool
	askedUntilThen time.Time
}

// simulation runs a batch against a host as admission and the fetch job do, in simulated time.
type simulation struct {
	Health
	waiter Waiter
	rate   float64
	host   host

	now      time.Time
	waiting  []item
	inFlight []request
	requests []request
	stored   int
	storedBy time.Duration
}

func simulate(items int, waiter Waiter, answers host) *simulation {
	s := &simulation{waiter: waiter, host: answers}
	s.run(items)
	return s
}

func (s *simulation) took() time.Duration { return s.now.Sub(s.waiter.Began) }

func (s *simulation) run(items int) {
	s.now = time.Date(2030, 1, 1, 0, 0, 0, 0, time.UTC)
	s.waiter.Began = s.now
	for id := range int64(items) {
		s.waiting = append(s.waiting, item{id: id + 1})
	}
	for len(s.waiting)+len(s.inFlight) > 0 && len(s.requests) < 20_000 {
		next := s.admit()
		for _, r := range s.inFlight {
			next = append(next, r.ends)
		}
		if len(next) > 0 {
			s.now = slices.MinFunc(next, time.Time.Compare)
		}
		if i := slices.IndexFunc(s.inFlight, func(r request) bool { return !r.ends.After(s.now) }); i >= 0 {
			ended := s.inFlight[i]
			s.inFlight = slices.Delete(s.inFlight, i, i+1)
			s.report(ended)
		}
	}
}

// admit starts what may start, and returns the times at which more might.
func (s *simulation) admit() (next []time.Time) {
	slices.SortFunc(s.waiting, func(a, b item) int { return cmp.Compare(a.id, b.id) })
	for {
		var due []int
		for i, it := range s.waiting {
			if it.notBefore.After(s.now) {
				next = append(next, it.notBefore)
			} else {
				due = append(due, i)
			}
		}
		if len(due) == 0 || len(s.inFlight) == slots {
			return next
		}
		use := Use{Downloads: len(s.inFlight), Probing: slices.ContainsFunc(s.inFlight, func(r request) bool { return r.probe }), Rate: s.rate}
		permit := s.Permit(s.waiter, use, s.now)
		if permit.GiveUp {
			s.waiting = nil
			return nil
		}
		if !permit.Start {
			return append(next, permit.Until)
		}
		var plan ProbePlan
		if permit.Probe {
			plan = s.PlanProbe()
		}
		i := due[int(plan.Place*float64(len(due)-1))]
		if named := slices.IndexFunc(due, func(i int) bool { return s.waiting[i].id == plan.Item }); named >= 0 {
			i = due[named]
		}
		r := request{item: s.waiting[i], probe: permit.Probe, good: plan.Good, started: s.now, closedAtStart: s.Closed(), askedUntilThen: s.AskedUntil}
		asked := r.item.id
		if plan.Good {
			asked = s.Good
		}
		r.reply = s.host(asked, s.took())
		r.ends = s.now.Add(cmp.Or(r.reply.took, answer))
		s.Health = s.Started(s.waiter, use, s.now)
		s.waiting, s.inFlight, s.requests = slices.Delete(s.waiting, i, i+1), append(s.inFlight, r), append(s.requests, r)
	}
}

func (s *simulation) report(r request) {
	o := Outcome{
		Cause: Cause{Answer: r.reply.Answer}, Waiter: s.waiter, Item: r.item.id, Probe: r.probe, Took: r.ends.Sub(r.started),
		RetryAfter: r.reply.retryAfter, Tries: r.item.tries, Before: r.item.before, Alone: len(s.inFlight) == 0,
	}
	if r.good {
		o.Item = 0
	}
	var verdict Verdict
	s.Health, verdict = s.After(o, s.now)
	for i, it := range s.waiting {
		for _, id := range verdict.Spared {
			if id == it.id {
				s.waiting[i].tries, s.waiting[i].notBefore = max(0, s.waiting[i].tries-1), s.now
			}
		}
	}
	switch {
	case r.good:
		s.waiting = append(s.waiting, r.item)
	case verdict.Fate == Proceed:
		s.stored, s.storedBy = s.stored+1, s.took()
	case verdict.Fate == Wait:
		s.waiting = append(s.waiting, item{id: r.item.id, tries: r.item.tries, before: o.Answer})
	case verdict.Fate == Retry:
		s.waiting = append(s.waiting, item{r.item.id, r.item.tries + 1, o.Answer, s.now.Add(verdict.After)})
	}
}

func when(bad func(item int64, at time.Duration) bool, refusal reply) host {
	return func(item int64, at time.Duration) reply {
		if bad(item, at) {
			return refusal
		}
		return reply{Answer: Picture}
	}
}

func until(end time.Duration, refusal reply) host {
	return when(func(_ int64, at time.Duration) bool { return at < end }, refusal)
}

func always(refusal reply) host { return until(1000*time.Hour, refusal) }

// rationed refuses beyond so many requests in any stretch of time. Refused ones count if strict.
func rationed(most int, per time.Duration, strict bool, refusal reply) host {
	var counted []time.Duration
	return when(func(_ int64, at time.Duration) bool {
		counted = slices.DeleteFunc(counted, func(then time.Duration) bool { return at-then >= per })
		over := len(counted) >= most
		if !over || strict {
			counted = append(counted, at)
		}
		return over
	}, refusal)
}

// sulking refuses from its 20th request on, until it has been left alone for a while.
func sulking(quiet time.Duration) host {
	var served int
	var last time.Duration
	return when(func(_ int64, at time.Duration) bool {
		if at-last >= quiet {
			served = 0
		}
		served, last = served+1, at
		return served > 20
	}, reply{Answer: Throttled})
}

func TestHostsThatRealListsMeet(t *testing.T) {
	const second, minute = time.Second, time.Minute
	everyTenth := func(item int64, _ time.Duration) bool { return item%10 == 1 }
	silent := reply{Answer: Failed, took: 15 * second}
	for name, c := range map[string]struct {
		host          host
		waiter        Waiter
		items, stored int
		within        time.Duration
		mostRequests  int
	}{
		"every tenth URL is always throttled": {when(everyTenth, reply{Answer: Throttled, retryAfter: 10 * second}), Waiter{}, 200, 180, 90 * second, 330},
		"every tenth URL is forbidden":        {when(everyTenth, reply{Answer: Forbidden}), Waiter{}, 200, 180, 45 * second, 330},
		"a run of bad URLs at the start":      {when(func(i int64, _ time.Duration) bool { return i <= 60 }, reply{Answer: Failed}), Waiter{}, 200, 140, 45 * second, 500},
		"silent":                              {always(silent), Waiter{}, 2000, 0, 140 * second, 25},
		"silent, with one URL":                {always(silent), Waiter{}, 1, 0, 140 * second, 10},
		"silent, and streamed":                {always(silent), Waiter{Streamed: true}, 50, 0, 50 * second, 20},
		"failing, and streamed":               {always(reply{Answer: Failed}), Waiter{Streamed: true}, 50, 0, 32 * second, 25},
		"failing, with patience":              {always(reply{Answer: Failed}), Waiter{Patience: 10 * minute}, 50, 0, 601 * second, 45},
		"refuses for 8 s":                     {until(8*second, reply{Answer: Refused}), Waiter{}, 200, 200, 20 * second, 220},
		"fails for 90 s":                      {until(90*second, reply{Answer: Failed}), Waiter{}, 200, 200, 125 * second, 225},
		"fails for 115 s, with one URL":       {until(115*second, reply{Answer: Failed}), Waiter{}, 1, 1, 121 * second, 15},
		"fails for 50 minutes in mid-batch": {
			when(func(_ int64, at time.Duration) bool { return at > second && at < 50*minute }, reply{Answer: Failed}), Waiter{}, 500, 500, 51 * minute, 630,
		},
		"asks once for 1,000 s":          {until(answer, reply{Answer: Throttled, retryAfter: 1000 * second}), Waiter{}, 200, 200, 1010 * second, 210},
		"asks for more than patience":    {always(reply{Answer: Throttled, retryAfter: 2 * time.Hour}), Waiter{}, 200, 0, second, slots},
		"wants 12 s of quiet":            {sulking(12 * second), Waiter{}, 200, 200, 330 * second, 240},
		"403 beyond 20 in 10 s":          {rationed(20, 10*second, false, reply{Answer: Forbidden}), Waiter{}, 200, 200, 240 * second, 240},
		"403, counting those it denies":  {rationed(20, 10*second, true, reply{Answer: Forbidden}), Waiter{}, 200, 200, 240 * second, 240},
		"429 beyond 1 in 2 s":            {rationed(1, 2*second, false, reply{Answer: Throttled, retryAfter: 2 * second}), Waiter{}, 50, 50, 180 * second, 85},
		"403 beyond 3, before a picture": {rationed(3, 2*second, true, reply{Answer: Forbidden, took: time.Millisecond}), Waiter{}, 60, 60, 180 * second, 90},
		"forbids all":                    {always(reply{Answer: Forbidden}), Waiter{}, 50, 0, second, 50 + slots},
		"forbids its one URL":            {always(reply{Answer: Forbidden}), Waiter{}, 1, 0, second, 1},
		"challenges bots":                {always(reply{Answer: Challenged}), Waiter{}, 2000, 0, second, 20},
	} {
		t.Run(name, func(t *testing.T) {
			s := simulate(c.items, c.waiter, c.host)
			assert.Equal(t, c.stored, s.stored)
			assert.LessOrEqual(t, s.took(), c.within)
			assert.LessOrEqual(t, len(s.requests), c.mostRequests)
		})
	}
}

func TestBadURLsOnAHealthyHostPauseNobody(t *testing.T) {
	s := simulate(400, Waiter{}, when(func(item int64, _ time.Duration) bool { return item > 100 && item <= 200 }, reply{Answer: Failed}))
	require.Equal(t, 300, s.stored)
	require.Less(t, s.storedBy, 5*time.Second)
	require.Zero(t, s.Rate, "it was never slowed")
}

func TestThrottledURLsAreFoundOutInWhateverOrderAnswersCome(t *testing.T) {
	for seed := range uint64(40) {
		random := rand.New(rand.NewPCG(seed, 0))
		s := simulate(200, Waiter{}, func(item int64, _ time.Duration) reply {
			r := reply{Answer: Picture, took: answer + time.Duration(random.Int64N(int64(time.Second)))}
			if item%10 == 1 {
				r.Answer, r.retryAfter = Throttled, 10*time.Second
			}
			return r
		})
		require.Equal(t, 180, s.stored)
		require.Less(t, s.storedBy, 90*time.Second, "seed %d", seed)
	}
}

func TestTheOperatorsRateHolds(t *testing.T) {
	s := &simulation{rate: 5, host: always(reply{Answer: Picture})}
	s.run(100)
	require.InDelta(t, 20, s.took().Seconds(), 0.3)
}

func TestNoAnswersLeaveAnItemWaitingOrAHostHammered(t *testing.T) {
	require.NoError(t, flag.Set("rapid.seed", "1"))
	replies := rapid.Custom(func(t *rapid.T) reply {
		r := reply{
			Answer: rapid.SampledFrom([]Answer{Picture, Answered, NotAsked, Throttled, Forbidden, Challenged, Refused, Failed}).Draw(t, "answer"),
			took:   rapid.SampledFrom([]time.Duration{answer, time.Second, 15 * time.Second}).Draw(t, "took"),
		}
		if r.Answer == Throttled {
			r.retryAfter = rapid.SampledFrom([]time.Duration{0, time.Second, time.Minute, 2 * time.Hour}).Draw(t, "retry after")
		}
		return r
	})
	rapid.Check(t, func(t *rapid.T) {
		items := rapid.IntRange(1, 30).Draw(t, "items")
		waiter := Waiter{Patience: rapid.SampledFrom([]time.Duration{0, time.Minute}).Draw(t, "patience"), Streamed: rapid.Bool().Draw(t, "streamed")}
		inTurn, byURL := rapid.SliceOfN(replies, 1, 12).Draw(t, "in turn"), rapid.MapOf(rapid.Int64Range(1, 30), replies).Draw(t, "by URL")
		var turn int
		s := simulate(items, waiter, func(item int64, _ time.Duration) reply {
			if own, ok := byURL[item]; ok {
				return own
			}
			turn++
			return inTurn[turn%len(inTurn)]
		})

		require.Empty(t, s.waiting, "the batch never ended")
		require.LessOrEqual(t, s.took(), time.Duration(items+1)*(waiter.patience()+10*time.Minute))
		// Beyond each URL's tries, a host gets no more than a request a second.
		require.LessOrEqual(t, len(s.requests), 12*items+int(s.took().Seconds()))
		var probeEnds time.Time
		for _, r := range s.requests {
			require.False(t, r.started.Before(r.askedUntilThen), "a request came before Retry-After")
			require.Equal(t, r.closedAtStart, r.probe)
			if r.probe {
				require.False(t, r.started.Before(probeEnds), "two probes at once")
				probeEnds = r.ends
			}
		}
	})
}
