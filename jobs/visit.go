package jobs

import (
	"context"
	"errors"
	"fmt"
	"net/http"
	"slices"
	"time"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/health"
	"github.com/picdock/picdock/storage/ingest"
)

// A redirect to a full host waits for a slot there, but not for ever: two hosts
// may redirect to each other.
const (
	redirectPatience = 30 * time.Second
	firstSlotCheck   = 20 * time.Millisecond
	slowestSlotCheck = 200 * time.Millisecond
)

// streamedTimeouts is how often a streamed item may time out. Its second try waits
// twice as long, so that three take no longer than four tries of the usual length.
const streamedTimeouts = 3

var answers = map[fetch.Verdict]health.Answer{
	fetch.HostAlive:      health.Answered,
	fetch.HostNotAsked:   health.NotAsked,
	fetch.HostThrottled:  health.Throttled,
	fetch.HostForbidden:  health.Forbidden,
	fetch.HostChallenged: health.Challenged,
	fetch.HostRefused:    health.Refused,
	fetch.HostFailing:    health.Failed,
}

// visit is an item's request on its way through hosts, whose limits it obeys and whose health it reports.
type visit struct {
	w       *Worker
	t       *task
	at      stop   // where it holds a slot
	passed  []stop // the hosts that redirected it
	started time.Time

	hasPlace bool // among the worker's large downloads
}

type stop struct {
	host   string
	health health.Health
}

// turnedAway means that a host is closed, or that there was no room for a long time.
type turnedAway struct{ host string }

func (e *turnedAway) Error() string { return e.host + " takes no request now" }

func (w *Worker) newVisit(t *task) *visit {
	// A host may open between a probe's admission and its job. The item is then an ordinary one.
	t.Probe = t.Probe && t.Health.Closed()
	v := &visit{w: w, t: t}
	if t.SlotHost == t.Host { // unless an earlier run was cut off after moving its slot
		v.at = stop{t.Host, t.Health}
	}
	return v
}

// begin makes sure of a slot at the request's own host, and completes the request.
func (v *visit) begin(ctx context.Context, request fetch.Request) (fetch.Request, error) {
	v.passed = nil
	err := v.enter(ctx, request.URL.Lane())
	request.Try, v.started = v.try(), time.Now()
	request.EnterHost = func(ctx context.Context, host string) error {
		v.passed = append(v.passed, v.at)
		return v.enter(ctx, host)
	}
	return request, err
}

// try decides how long the request waits for an answer.
func (v *visit) try() int {
	t := v.t
	try := t.FailedTries
	switch {
	case t.Streamed && t.Probe && try == 0:
		try = 1
	case t.Streamed:
		try %= 2
	case t.Probe:
		try = max(try, t.Health.PlanProbe().Try)
	}
	return max(try, t.Health.SlowTry)
}

// enter moves the slot to host, so that limits, rates and pauses hold through redirects.
func (v *visit) enter(ctx context.Context, host string) error {
	if host == v.at.host {
		return nil
	}
	giveUp := time.After(jitter(redirectPatience))
	for wait := firstSlotCheck; ; wait = min(2*wait, slowestSlotCheck) {
		entry, err := v.w.ingests.EnterHost(ctx, v.t.Ingest, host, v.w.hostRules())
		switch {
		case err != nil:
			return err
		case entry.ClosedFor > 0:
			return &turnedAway{host}
		case entry.Entered:
			v.at = stop{host, entry.Health}
			v.w.admissions.Wake(ingest.AdmissionTopic)
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-giveUp:
			return &turnedAway{host}
		case <-time.After(wait):
		}
	}
}

// probeWithGoodURL asks for a URL that has worked, if it is that one's turn to
// probe the host. The item only lends its slot, and goes back in line.
func (v *visit) probeWithGoodURL(ctx context.Context) (probed bool, err error) {
	t := v.t
	if !t.Probe || !t.Health.Closed() || !t.Health.PlanProbe().Good {
		return false, nil
	}
	good, err := v.w.ingests.Ingest(ctx, t.Health.Good)
	if err != nil && !errors.Is(err, db.ErrNotFound) {
		return false, err
	}
	request, err := v.w.requestFor(good)
	if err == nil {
		if request, err = v.begin(ctx, request); err == nil {
			err = v.w.fetcher.Probe(ctx, request)
		}
	}
	bad, isAnswer := errors.AsType[*fetch.Error](err)
	if v.at.host != t.Host || (err != nil && (!isAnswer || bad.Verdict == fetch.HostNotAsked)) {
		return false, ctx.Err() // that URL says nothing of this host, so the item's own must
	}
	outcome := v.outcome(bad)
	outcome.Item, outcome.Final = 0, false
	if _, err := v.report(ctx, v.at, outcome); err != nil {
		return false, err
	}
	return true, v.w.ingests.AwaitHost(ctx, t.Ingest, t.Host)
}

// conclude tells the hosts' health how the download ended. Unless the file has
// arrived, the item is then back in line, or the error says why not.
func (v *visit) conclude(ctx context.Context, result fetch.Result, downloadErr error) (arrived bool, err error) {
	away, isAway := errors.AsType[*turnedAway](downloadErr)
	bad, isAnswer := errors.AsType[*fetch.Error](downloadErr)
	if downloadErr != nil && !isAway && !isAnswer {
		return false, downloadErr
	}
	outcome := v.outcome(bad)
	if result.Slow {
		outcome.SlowTry = v.try()
	}
	redirect := outcome
	if downloadErr != nil {
		redirect.Cause, redirect.Transient = health.Cause{Answer: health.Answered}, false
	}
	for _, passed := range v.passed {
		if _, err := v.report(ctx, passed, redirect); err != nil {
			return false, err
		}
	}
	if err := v.reportMissedProbe(ctx); err != nil {
		return false, err
	}
	if isAway {
		return false, v.w.ingests.AwaitHost(ctx, v.t.Ingest, away.host)
	}

	fate, err := v.report(ctx, v.at, outcome)
	if err != nil || fate != health.Fail {
		return err == nil && fate == health.Proceed, err
	}
	if bad.Transient && outcome.Tries > 0 {
		bad.Message += fmt.Sprintf(" (tried %d times)", outcome.Tries+1)
	}
	return false, bad
}

// reportMissedProbe makes way for the next probe if this one never reached its
// host, because the redirect that once led there now leads elsewhere.
func (v *visit) reportMissedProbe(ctx context.Context) error {
	t := v.t
	if !t.Probe || v.at.host == t.Host || slices.ContainsFunc(v.passed, func(s stop) bool { return s.host == t.Host }) {
		return nil
	}
	_, err := v.report(ctx, stop{t.Host, t.Health}, health.Outcome{Cause: health.Cause{Answer: health.NotAsked}, Item: t.ID})
	return err
}

// outcome describes a request that has just ended, with a picture if bad is nil.
func (v *visit) outcome(bad *fetch.Error) health.Outcome {
	t := v.t
	o := health.Outcome{Waiter: t.Waiter(), Item: t.ID, Took: time.Since(v.started), Tries: t.FailedTries}
	switch t.LastStatus {
	case http.StatusTooManyRequests:
		o.Before = health.Throttled
	case http.StatusForbidden:
		o.Before = health.Forbidden
	}
	if bad == nil {
		o.Answer = health.Picture
		return o
	}
	o.Cause = health.Cause{Answer: answers[bad.Verdict], Code: bad.Code, Message: bad.Message, HTTPStatus: bad.HTTPStatus}
	o.Transient, o.RetryAfter = bad.Transient, bad.RetryAfter
	o.Final = t.Streamed && isLastStreamedTry(bad, o.Tries+1)
	return o
}

// isLastStreamedTry keeps a streamed batch, which somebody waits for, from waiting for a host to change its mind.
func isLastStreamedTry(bad *fetch.Error, tries int) bool {
	switch {
	case !bad.Transient, bad.Verdict == fetch.HostRefused:
		return true
	case bad.Code == "timeout":
		return tries >= streamedTimeouts
	case bad.Code == imaging.CodeNotAnImage, bad.Verdict == fetch.HostNotAsked: // an empty file, or a certificate's issuer out of reach
		return tries >= 2
	}
	return false
}

// report moves a host's health by an outcome, and returns what becomes of the item.
func (v *visit) report(ctx context.Context, at stop, o health.Outcome) (health.Fate, error) {
	o.Probe = v.t.Probe && at.host == v.t.Host
	if now := v.t.ReadAt.Add(o.Took); !at.health.Moves(o, now) {
		_, verdict := at.health.After(o, now)
		return verdict.Fate, nil
	}
	verdict, err := v.w.shared.report.Do(ctx, ingest.HostReport{Host: at.host, Outcome: o}, v.w.linger(v.t))
	if err == nil && verdict.Now != verdict.Before {
		v.t.log.Info("a host's health has changed", "host", at.host, "state", verdict.Now.String(), "answer", o.Answer, "reason", o.Message)
	}
	return verdict.Fate, err
}

func (w *Worker) hostRules() ingest.HostRules {
	return ingest.HostRules{Downloads: w.cfg.HostLimits.For, Rate: w.cfg.HostRates.For}
}
