package jobs

import (
	"context"
	"errors"
	"time"

	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/jobs/internal/listing"
	"github.com/picdock/picdock/storage/health"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/spool"
)

// documentPatience is how long one document waits for a host that is paused, down or full.
const documentPatience = 5 * time.Minute

// documentRetries are few, since a source's next run asks again.
var documentRetries = []time.Duration{time.Second, 4 * time.Second}

// documents downloads what one job reads, one at a time, within each host's limits as a picture is.
type documents struct {
	w       *Worker
	jobID   int64
	headers fetch.Headers

	body   documentBody
	waiter health.Waiter
	host   string // where it holds a slot
	probe  bool   // of that host
}

type documentBody struct{ spool.File }

func (b *documentBody) Reset() error {
	b.Close()
	return nil
}

func (d *documents) close() { d.body.Close() }

// get is a listing.Get.
func (d *documents) get(ctx context.Context, address string) (listing.Document, error) {
	link, err := fetch.ParseLink(address)
	if err != nil {
		return listing.Document{}, listing.Faultf("%s", err)
	}
	d.waiter = health.Waiter{Patience: documentPatience}
	for tries, giveUp := 0, time.Now().Add(documentPatience); ; {
		result, err := d.try(ctx, fetch.Request{URL: link, Headers: d.headers, Try: tries, Document: true, EnterHost: d.enter})
		bad, isAnswer := errors.AsType[*fetch.Error](err)
		if !isAnswer {
			document := listing.Document{Body: d.body.Reader(), URL: result.FinalURL, RetryAfter: result.RetryAfter}
			if document.URL == "" {
				document.URL = link.String()
			}
			return document, err
		}
		var pause time.Duration
		switch {
		case bad.Verdict == fetch.HostThrottled:
			pause = max(bad.Pause, time.Second)
		case bad.Transient && tries < len(documentRetries):
			pause, tries = documentRetries[tries], tries+1
		}
		if pause == 0 || time.Now().Add(pause).After(giveUp) {
			return listing.Document{}, listing.Faultf("%s", bad)
		}
		if err := pauseFor(ctx, pause); err != nil {
			return listing.Document{}, err
		}
	}
}

// try holds a slot for one request. It tells the host's health only of a call for a pause and of
// how a probe went, since one broken feed says nothing of the pictures beside it.
func (d *documents) try(ctx context.Context, request fetch.Request) (result fetch.Result, err error) {
	defer func() {
		leaving, cancel := context.WithTimeout(context.WithoutCancel(ctx), cleanupPatience)
		defer cancel()
		if left := d.w.ingests.LeaveHost(leaving, d.jobID); left != nil && err == nil {
			err = left
		}
		d.w.admissions.Wake(ingest.AdmissionTopic)
	}()
	d.body.Close()
	if err := d.enter(ctx, request.URL.Lane()); err != nil {
		return result, err
	}
	started := time.Now()
	result, err = d.w.fetcher.Fetch(ctx, request, &d.body)
	// No item has a negative id.
	outcome := health.Outcome{Waiter: d.waiter, Item: -d.jobID, Probe: d.probe, Took: time.Since(started)}
	if bad, isAnswer := errors.AsType[*fetch.Error](err); isAnswer {
		outcome.Cause = health.Cause{Answer: answers[bad.Verdict], Code: bad.Code, Message: bad.Message, HTTPStatus: bad.HTTPStatus}
		outcome.RetryAfter = bad.RetryAfter
	} else if err == nil {
		outcome.Answer = health.Answered
	}
	if outcome.Answer == health.Throttled || outcome.Probe && outcome.Answer != "" {
		if _, err := d.w.ingests.Report(ctx, []ingest.HostReport{{Host: d.host, Outcome: outcome}}); err != nil {
			return result, err
		}
	}
	return result, err
}

// enter waits for a slot at a host, and for its rate or its pause.
func (d *documents) enter(ctx context.Context, host string) error {
	for wait := firstSlotCheck; ; wait = min(2*wait, slowestSlotCheck) {
		entry, err := d.w.ingests.EnterHostToRead(ctx, d.jobID, host, d.waiter, d.w.hostRules())
		if d.waiter.Began.IsZero() && err == nil {
			// Patience counts from the database's time, which is known only now.
			if d.waiter.Began = entry.Now; entry.GiveUp {
				continue
			}
		}
		switch {
		case err != nil:
			return err
		case entry.Start:
			d.host, d.probe = host, entry.Probe
			return nil
		case entry.GiveUp:
			return listing.Faultf("%s", entry.Health.Farewell(host, d.waiter, entry.Now))
		case entry.Now.Sub(d.waiter.Began) > 2*documentPatience:
			return listing.Faultf("%s had no free slot for %s", host, 2*documentPatience)
		}
		// Another's probe may open the host sooner.
		if err := pauseFor(ctx, max(wait, min(entry.Until.Sub(entry.Now), time.Second))); err != nil {
			return err
		}
	}
}

func pauseFor(ctx context.Context, pause time.Duration) error {
	select {
	case <-ctx.Done():
		return ctx.Err()
	case <-time.After(pause):
		return nil
	}
}
