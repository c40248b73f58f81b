package jobs

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/ingest"
)

// fetchRetries are the waits between the four tries of a download.
var fetchRetries = []time.Duration{2 * time.Second, 8 * time.Second, 25 * time.Second}

// A redirect to a full host waits for a slot there, but not for ever: two hosts
// may redirect to each other.
const (
	redirectPatience = 30 * time.Second
	firstSlotCheck   = 20 * time.Millisecond
	slowestSlotCheck = 200 * time.Millisecond
)

var errNoSlot = errors.New("the host has no free slot")

type fetchURLArgs struct{ stepArgs }

func (fetchURLArgs) Kind() string { return "fetch_url" }

// fetchURL makes one try at a download. Any wait is spent as a row, not as a
// job, and holds no slot.
func (w *Worker) fetchURL(ctx context.Context, t *task) error {
	source, err := fetch.Parse(t.URL)
	if err != nil {
		return err
	}
	if t.HostPause > 0 {
		return w.waitForHost(ctx, t, hostPaused(t.Host, t.HostPause))
	}
	body := newIncoming()
	defer body.Close()

	var file fetch.File
	enterHost := func(ctx context.Context, host string) error { return w.enterHost(ctx, t, host) }
	if t.SlotHost != t.Host { // an earlier run was cut off after a redirect
		err = enterHost(ctx, t.Host)
	}
	if err == nil {
		file, err = w.fetcher.Download(ctx, source, body, enterHost)
	}
	if err != nil {
		return w.downloadFailed(ctx, t, err)
	}
	return w.receive(ctx, t, body, file.Name)
}

func (w *Worker) downloadFailed(ctx context.Context, t *task, err error) error {
	if errors.Is(err, errNoSlot) {
		return w.ingests.RequeueFetch(ctx, t.Ingest)
	}
	bad, ok := errors.AsType[*fetch.Error](err)
	switch {
	case !ok:
		return err
	case bad.Pause > 0:
		if err := w.ingests.PauseHost(ctx, bad.Host, bad.Pause); err != nil {
			return err
		}
		t.log.Info("pausing a host that asked for it", "host", bad.Host, "seconds", bad.Pause.Seconds())
		return w.waitForHost(ctx, t, bad)
	case !bad.Transient:
		return bad
	case t.FailedTries < len(fetchRetries):
		return w.ingests.RetryFetch(ctx, t.Ingest, jitter(fetchRetries[t.FailedTries]))
	default:
		return &fault{bad.Code, fmt.Sprintf("%s (tried %d times)", bad.Message, t.FailedTries+1)}
	}
}

func (w *Worker) waitForHost(ctx context.Context, t *task, asked *fetch.Error) error {
	if t.ThrottledFor+asked.Pause > ingest.LongestThrottle {
		return &fault{asked.Code, fmt.Sprintf("%s, and wants a longer wait than %.0f minutes; retry in %s",
			asked.Message, ingest.LongestThrottle.Minutes(), asked.Pause.Round(time.Second))}
	}
	return w.ingests.ThrottleFetch(ctx, t.Ingest, asked.Pause)
}

func hostPaused(host string, pause time.Duration) *fetch.Error {
	return &fetch.Error{Code: "http_status", Message: host + " is limiting its rate of requests", Pause: pause, Host: host}
}

// enterHost moves the download's slot to host, so that limits and pauses hold through redirects.
func (w *Worker) enterHost(ctx context.Context, t *task, host string) error {
	giveUp := time.After(jitter(redirectPatience))
	for wait := firstSlotCheck; ; wait = min(2*wait, slowestSlotCheck) {
		moved, pause, err := w.ingests.MoveSlot(ctx, t.Ingest, host, w.cfg.HostLimits.For(host))
		switch {
		case err != nil:
			return err
		case pause > 0:
			return hostPaused(host, pause)
		case moved:
			w.admissions.Wake(ingest.AdmissionTopic)
			return nil
		}
		select {
		case <-ctx.Done():
			return ctx.Err()
		case <-giveUp:
			return errNoSlot
		case <-time.After(wait):
		}
	}
}
