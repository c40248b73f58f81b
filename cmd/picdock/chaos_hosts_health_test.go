//go:build chaos

package main

import (
	"net"
	"net/http"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/ingest"
)

const second = time.Second

// healthCases are the hosts that all workers must judge together.
var healthCases = []hostCase{
	{"every 10th URL always answers 429", alwaysThrottled(10, answer(429, "Retry-After", "10"))},
	{"every 4th URL always answers a bare 429", alwaysThrottled(4, answer(429))},
	{"a silent port with 2000 URLs", silentPort},
	{"a port refuses for 8 s", refusesFor(8 * second)},
	{"a port refuses for 50 s", refusesFor(50 * second)},
	{"503 for 90 s", outage(0, 90*second, 503)},
	{"502 for 150 s in mid-batch", outage(20, 150*second, 502)},
	{"a host behind a redirect is down for 40 s", outageBehindARedirect},
	{"redirects turn from a dead mirror to a live one", mirrorIsReplaced},
	{"one 429 asks for 1000 s", longPause},
	{"one 429 asks for 40 s", shortPause},
	{"429 until 12 s are quiet", wantsQuiet(12 * second)},
	{"429 until 25 s are quiet", wantsQuiet(25 * second)},
	{"403 beyond 20 in 10 s", rationed(200, 20, 10*second)},
	{"403 beyond 3 in 2 s", rationed(60, 3, 2*second)},
	{"403 for all", forbidsAll},
	{"a challenge", challenges},
	{"a run of 500s", runOfBadURLs(40, 100, answer(500))},
	{"a run of 500s at the start", runOfBadURLs(0, 30, answer(500))},
	{"a run of 403s", runOfBadURLs(40, 70, answer(403))},
	{"a run of 403s at the start", runOfBadURLs(0, 30, answer(403))},
	{"a run of 404s", runOfBadURLs(0, 100, answer(404))},
	{"the first byte takes 20 s", slowToAnswer(20*second, 20, (*trial).ingest)},
	{"the first byte takes 35 s", slowToAnswer(35*second, 2, (*trial).ingest)},
	{"the first byte takes 20 s, streamed", slowToAnswer(20*second, 8, (*trial).stream)},
	{"patience runs out", patienceRunsOut},
	// The first release took 35 s for four tries, and 95 s for four that each timed out.
	{"streamed, and 503", streamedAgainst(answer(503), "http_status", 40*second)},
	{"streamed, and silent", streamedAgainst(silence, "timeout", 95*second)},
	{"streamed, and refused", func(t *trial) {
		t.stream(t.urls("http://"+rig.FreeAddr(t), 50)...).allFail("unreachable", "refused").within(30 * second)
	}},
}

func (t *trial) always(refuse refusal) *watchedHost {
	return t.watch(func(*http.Request, time.Duration, []visit) refusal { return refuse })
}

func (h *watchedHost) name() string { return strings.TrimPrefix(h.URL, "http://") }

func alwaysThrottled(every int, refuse refusal) func(*trial) {
	return func(t *trial) {
		bad := func(i int) bool { return i%every == 0 }
		host := t.watch(func(r *http.Request, _ time.Duration, _ []visit) refusal { return when(bad(place(r)), refuse) })
		r := t.ingest(t.urls(host.URL, 200)...).failOnly(bad, "http_status", "429")
		assert.LessOrEqual(t, r.storedBy, 90*second)
		assert.Equal(t, 429, r.items[0].HTTPStatus)
	}
}

func silentPort(t *trial) {
	host := t.always(silence)
	id, finish := t.start(apitest.Object{"urlList": t.urls(host.URL, 2000)})
	wait := t.awaitWait(id, ingest.WaitHostDown)
	assert.Equal(t, host.name(), *wait.Host)
	assert.InDelta(t, 2000, wait.Count, 16)
	finish().allFail("timeout", host.name()).within(3 * time.Minute)
	t.requireOnlyProbes(host, 40*second, time.Hour, 5)
}

func refusesFor(outage time.Duration) func(*trial) {
	return func(t *trial) {
		server := &http.Server{Addr: rig.FreeAddr(t), Handler: http.HandlerFunc(apitest.ServeFile)}
		defer server.Close()
		_, finish := t.start(apitest.Object{"urlList": t.urls("http://"+server.Addr, 100)})
		time.Sleep(outage)
		listener, err := net.Listen("tcp", server.Addr)
		require.NoError(t, err)
		go func() { _ = server.Serve(listener) }()
		finish().allStored().within(outage + time.Minute)
	}
}

// outage begins after so many requests. Two batches wait for it.
func outage(after int, lasting time.Duration, status int) func(*trial) {
	return func(t *trial) {
		host := t.watch(func(_ *http.Request, at time.Duration, earlier []visit) refusal {
			return when(len(earlier) == after || len(earlier) > after && at < earlier[after].at+lasting, answer(status))
		})
		_, first := t.start(apitest.Object{"urlList": t.urls(host.URL, 60)})
		_, other := t.start(apitest.Object{"urlList": t.urls(host.URL, 60)})
		first().allStored()
		other().allStored().within(lasting + 90*second)
		began := host.between(0, time.Hour)[after].at
		t.requireOnlyProbes(host, began+10*second, began+lasting, 10)
	}
}

func outageBehindARedirect(t *trial) {
	target := t.watch(func(_ *http.Request, at time.Duration, _ []visit) refusal { return when(at < 40*second, answer(503)) })
	detour := t.always(func(w http.ResponseWriter, r *http.Request) {
		http.Redirect(w, r, target.URL+r.URL.Path, http.StatusFound)
	})
	t.ingest(t.urls(detour.URL, 60)...).allStored()
	t.requireOnlyProbes(target, 10*second, 40*second, 6)
}

func mirrorIsReplaced(t *trial) {
	dead, live := t.always(answer(503)), t.always(nil)
	detour := t.watch(func(r *http.Request, _ time.Duration, earlier []visit) refusal {
		if len(earlier) < 40 {
			return answer(302, "Location", dead.URL+r.URL.Path)
		}
		return answer(302, "Location", live.URL+r.URL.Path)
	})
	t.ingest(t.urls(detour.URL, 40)...).allStored().within(80 * second)
}

// pauseOnce starts a batch at a host whose 20th answer asks for a pause, and checks what the batch says.
func pauseOnce(t *trial, pause time.Duration) (host *watchedHost, id string, finish func() results) {
	askedAt := make(chan time.Time, 1)
	host = t.watch(func(_ *http.Request, _ time.Duration, earlier []visit) refusal {
		if len(earlier) != 19 {
			return nil
		}
		askedAt <- time.Now()
		return answer(429, "Retry-After", strconv.Itoa(int(pause.Seconds())))
	})
	id, finish = t.start(apitest.Object{"urlList": t.urls(host.URL, 200)})
	wait := t.awaitWait(id, ingest.WaitHostPaused)
	assert.Equal(t, host.name(), *wait.Host)
	assert.WithinDuration(t, (<-askedAt).Add(pause), *wait.Until, 5*second)
	return host, id, finish
}

func (t *trial) requireLeftAlone(host *watchedHost, pause time.Duration) {
	asked := host.between(0, time.Hour)[19].at
	t.requireOnlyProbes(host, asked+5*second, asked+pause, 0)
}

func longPause(t *trial) {
	host, id, _ := pauseOnce(t, 1000*second)
	time.Sleep(140 * second) // longer than a silent host gets
	batch := t.app.Batch(t.key, id)
	assert.Zero(t, batch.FailedCount)
	assert.Equal(t, 200-batch.SuccessCount, t.awaitWait(id, ingest.WaitHostPaused).Count)
	t.requireLeftAlone(host, 1000*second)
}

func shortPause(t *trial) {
	host, _, finish := pauseOnce(t, 40*second)
	finish().allStored()
	t.requireLeftAlone(host, 40*second)
}

// wantsQuiet refuses from its 20th request on, until it has once been left alone.
func wantsQuiet(quiet time.Duration) func(*trial) {
	return func(t *trial) {
		var rested bool
		host := t.watch(func(_ *http.Request, at time.Duration, earlier []visit) refusal {
			rested = rested || len(earlier) > 20 && at-earlier[len(earlier)-1].at >= quiet
			return when(len(earlier) >= 20 && !rested, answer(429))
		})
		t.ingest(t.urls(host.URL, 100)...).allStored()
		assert.Less(t, host.Requests(), 125)
	}
}

// rationed counts the requests that it refuses too.
func rationed(urls, most int, per time.Duration) func(*trial) {
	return func(t *trial) {
		host := t.watch(func(_ *http.Request, at time.Duration, earlier []visit) refusal {
			return when(len(earlier) >= most && at-earlier[len(earlier)-most].at < per, answer(403))
		})
		t.ingest(t.urls(host.URL, urls)...).allStored()
		t.Logf("%d requests", host.Requests())
		assert.Less(t, host.Requests(), 2*urls)
	}
}

func forbidsAll(t *trial) {
	host := t.always(answer(403))
	t.ingest(t.urls(host.URL, 60)...).allFail("http_status", "403 Forbidden").within(time.Minute)
	assert.LessOrEqual(t, host.Requests(), 60+10)
}

func challenges(t *trial) {
	host := t.always(answer(403, "Cf-Mitigated", "challenge"))
	t.ingest(t.urls(host.URL, 500)...).allFail("http_status", "challenges bots").within(time.Minute)
	assert.LessOrEqual(t, host.Requests(), 25)
}

func runOfBadURLs(from, to int, refuse refusal) func(*trial) {
	return func(t *trial) {
		bad := func(i int) bool { return from <= i && i < to }
		host := t.watch(func(r *http.Request, _ time.Duration, _ []visit) refusal { return when(bad(place(r)), refuse) })
		id, finish := t.start(apitest.Object{"urlList": t.urls(host.URL, 120)})
		for ; t.app.Batch(t.key, id).Status == ingest.BatchRunning; time.Sleep(second) {
			require.False(t, slices.ContainsFunc(t.waits(id), func(w ingest.Wait) bool { return w.Host != nil }), "the host was closed")
		}
		finish().failOnly(bad, "http_status", "the server answered").within(2 * time.Minute)
	}
}

func slowToAnswer(delay time.Duration, urls int, send func(*trial, ...string) results) func(*trial) {
	return func(t *trial) { send(t, t.urls(apitest.NewSlowOrigin(t, delay).URL, urls)...).allStored() }
}

func patienceRunsOut(t *trial) {
	host := t.watch(func(_ *http.Request, _ time.Duration, earlier []visit) refusal {
		return when(len(earlier) > 0, answer(502))
	})
	t.ingest(t.urls(host.URL, 1)...).allStored()
	_, finish := t.start(apitest.Object{"urlList": t.urls(host.URL, 100), "patience": 45})
	r := finish().allFail("http_status", "gave up on "+host.name())
	assert.InDelta(t, 55, r.took.Seconds(), 10)
	assert.Equal(t, 502, r.items[99].HTTPStatus)
}

func streamedAgainst(refuse refusal, code string, limit time.Duration) func(*trial) {
	return func(t *trial) { t.stream(t.urls(t.always(refuse).URL, 50)...).allFail(code, "").within(limit) }
}
