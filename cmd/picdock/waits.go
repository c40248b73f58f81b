package main

import (
	"context"
	"fmt"
	"time"

	"github.com/dustin/go-humanize/english"

	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/cmd/picdock/internal/report"
)

const (
	// Looks at a batch count against a key's rate limit, so they grow rarer.
	firstLook  = time.Second
	rarestLook = 10 * time.Second

	// retellAfter keeps a host that is probed every few seconds from filling the screen.
	retellAfter = time.Minute
	// mostWaitsTold is how many hosts one look names; the rest are counted.
	mostWaitsTold = 5
)

// tellOfWaits says what holds a batch up, until ctx ends.
func tellOfWaits(ctx context.Context, server *client.Client, id string, out *report.Report) {
	told := toldWaits{}
	for gap := firstLook; ; gap = min(gap*3/2, rarestLook) {
		select {
		case <-ctx.Done():
			return
		case <-time.After(gap):
		}
		waits, _ := server.Waits(ctx, id) // the stream tells of an outage
		for _, line := range describeWaits(told.news(waits, time.Now()), time.Now()) {
			out.Note("%s", line)
		}
	}
}

// toldWaits has, by reason and host, the time from which a wait is news again.
type toldWaits map[[2]string]time.Time

func (t toldWaits) news(waits []client.Wait, now time.Time) (news []client.Wait) {
	for _, wait := range waits {
		if key := [2]string{wait.Reason, wait.Host}; !now.Before(t[key]) {
			news, t[key] = append(news, wait), now.Add(max(retellAfter, wait.Until.Sub(now)))
		}
	}
	return news
}

func describeWaits(waits []client.Wait, now time.Time) (lines []string) {
	for i, wait := range waits {
		if i == mostWaitsTold {
			return append(lines, fmt.Sprintf("waiting for %s as well", english.Plural(len(waits)-i, "other host", "")))
		}
		lines = append(lines, describeWait(wait, now))
	}
	return lines
}

func describeWait(wait client.Wait, now time.Time) string {
	cause, until := wait.Reason+" "+wait.Host, ", until %s (in %s)"
	switch wait.Reason {
	case "no_worker":
		cause = "a worker, since none is running; start one with picdock worker"
	case "host_paused":
		cause = wait.Host + ", which asked for a pause"
	case "host_down":
		cause, until = wait.Host+", which is down", "; the next try is at %s (in %s)"
	case "storage":
		cause, until = "the bucket or the database, which failed (the workers' logs say why)", "; the next try is at %s (in %s)"
	}
	text := fmt.Sprintf("%s waiting for %s", english.Plural(wait.Count, "URL", ""), cause)
	if wait.Until.After(now) {
		text += fmt.Sprintf(until, wait.Until.Local().Format(time.TimeOnly), max(time.Second, wait.Until.Sub(now).Round(time.Second)))
	}
	return text
}
