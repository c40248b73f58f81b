package jobs

import (
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"slices"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"

	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/jobs/internal/listing"
	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/sources"
)

const (
	tendSourcesEvery = time.Second
	// longestListing is below rescueAfter, at which River would take the job for stuck.
	longestListing = time.Hour
	// mostListings ends a run whose list kills its workers, or whose faults are ours and last.
	mostListings = 10
	// mostShown is how many entries a dry run keeps.
	mostShown = 10_000
	// longestKeptURL is more than can be fetched, so a URL that was cut still fails as too long.
	longestKeptURL = 8<<10 + 1
)

type listSourceArgs struct {
	SourceID int64 `json:"source_id"`
}

func (listSourceArgs) Kind() string { return "list_source" }

func (listSourceArgs) InsertOpts() river.InsertOpts { return river.InsertOpts{Queue: queueFetch} }

// ListSource implements sources.Queue.
func (q *Queue) ListSource(ctx context.Context, tx pgx.Tx, sourceID int64) (jobID int64, err error) {
	inserted, err := q.river.InsertTx(ctx, tx, listSourceArgs{sourceID}, nil)
	if err != nil {
		return 0, fmt.Errorf("enqueue a source's run: %w", err)
	}
	return inserted.Job.ID, nil
}

// tendSources starts runs on their schedules until ctx ends. Every worker does, and a source's row lock lets one win.
func (w *Worker) tendSources(ctx context.Context) {
	pulse := w.watchdog.Watch("sources")
	defer pulse.Stop()
	for failing := false; pauseFor(ctx, tendSourcesEvery) == nil; pulse.Beat() {
		turn, cancel := context.WithTimeout(ctx, time.Minute)
		err := w.sources.TendSources(turn, w.queue)
		cancel()
		if err != nil && !failing && ctx.Err() == nil {
			w.log.Warn("could not start the sources that are due", "error", err)
		}
		failing = err != nil
	}
}

// sourceLister reads a source, leaves out what it has taken, and starts a batch of the rest.
// It writes nothing until its last step, so a run that is cut off just starts again.
type sourceLister struct {
	river.WorkerDefaults[listSourceArgs]
	*Worker
}

func (*sourceLister) Timeout(*river.Job[listSourceArgs]) time.Duration {
	return longestListing + time.Minute
}

func (l *sourceLister) Work(ctx context.Context, job *river.Job[listSourceArgs]) error {
	task, err := l.sources.SourceTask(ctx, job.Args.SourceID, job.ID)
	if errors.Is(err, db.ErrNotFound) {
		return nil
	} else if err != nil {
		return err
	}
	if job.Attempt > mostListings {
		err = listing.Faultf("picdock could not finish this run in %d tries; the workers' logs say why", mostListings)
	} else {
		err = l.run(ctx, task, job.ID)
	}

	var reason string
	if fault, ok := errors.AsType[*listing.Fault](err); ok {
		reason = fault.Reason
	} else if refusal, ok := errors.AsType[*db.Refusal](err); ok {
		reason = refusal.Message
	} else {
		return err
	}
	l.log.Warn("a source's run failed", "source_id", task.ID, "dry_run", task.DryRun, "reason", reason)
	return l.sources.FailSourceRun(ctx, task, storable(reason), l.queue)
}

func (l *sourceLister) run(ctx context.Context, task sources.Task, jobID int64) error {
	if err := l.sources.CheckSourceRights(ctx, task, l.cfg.Price); err != nil {
		return err
	}
	headers, err := OpenHeaders(l.cfg.Secret, task.SealedHeaders)
	if errors.Is(err, ErrHeadersSealed) {
		return listing.Faultf("the source's headers cannot be read, since PICDOCK_SECRET has changed or differs between processes; set them again")
	} else if err != nil {
		return err
	}
	memory, err := l.memoryOf(ctx, task)
	if err != nil {
		return err
	}

	reader := &documents{w: l.Worker, jobID: jobID, headers: headers}
	defer reader.close()
	reading, cancel := context.WithTimeout(ctx, longestListing)
	defer cancel()
	picked, err := listing.Pick(reading, task.Settings, reader.get, memory)
	if err != nil && ctx.Err() == nil && reading.Err() != nil {
		return listing.Faultf("reading the source took longer than %s; split it into smaller ones", longestListing)
	} else if err != nil {
		return err
	}
	harvest, err := newHarvest(task, picked)
	if err != nil {
		return err
	}
	return l.sources.FinishSourceRun(ctx, task, harvest)
}

func (l *sourceLister) memoryOf(ctx context.Context, task sources.Task) (listing.Memory, error) {
	retries, err := l.sources.SourceRetries(ctx, task)
	memory := listing.Memory{
		Unseen: func(ctx context.Context, keys []uuid.UUID) ([]uuid.UUID, error) {
			return l.sources.Unseen(ctx, task, keys)
		},
		Retries: make([]listing.Item, len(retries)),
	}
	for i, retry := range retries {
		memory.Retries[i].Key = retry.Key
		err = errors.Join(err, json.Unmarshal(retry.Entry, &memory.Retries[i].Entry))
	}
	return memory, err
}

func newHarvest(task sources.Task, picked listing.Picked) (harvest sources.Harvest, err error) {
	harvest.Message = storable(strings.Join(picked.Notes, "; "))
	shown := []lists.Entry{}
	for _, item := range picked.Items {
		harvest.Keys, harvest.Items = append(harvest.Keys, item.Key), append(harvest.Items, newItem(item.Entry, task.Batch.Tags))
		if task.DryRun && len(shown) < mostShown {
			shown = append(shown, item.Entry)
		}
	}
	if task.DryRun {
		harvest.Entries, err = json.Marshal(shown)
	}
	return harvest, err
}

// newItem drops the entry's last tags where the batch's leave no room for them.
func newItem(e lists.Entry, batchTags []string) ingest.NewItem {
	tags := slices.DeleteFunc(slices.Clone(e.Tags), func(tag string) bool { return slices.Contains(batchTags, tag) })
	// It is cut between characters, since the memory of a failed item is JSON.
	item := ingest.NewItem{URL: fmt.Sprintf("%.*s", longestKeptURL, e.URL), Line: e.Line, Checksum: e.Checksum, Details: library.Details{
		Name: e.Name, Introduction: e.Introduction, Category: e.Category, Tags: tags[:min(len(tags), library.MaxTags-len(batchTags))],
		ExternalID: e.ExternalID, Creator: e.Creator, License: e.License, SourcePage: e.SourcePage, Meta: e.Meta,
	}}
	if link, err := fetch.ParseLink(e.URL); err == nil {
		item.Host = link.Lane()
		if expires, ok := link.Expires(); ok {
			item.Expires = &expires
		}
	}
	return item
}

// storable mends a message that quotes what a server sent.
func storable(message string) string {
	return strings.ToValidUTF8(strings.ReplaceAll(message, "\x00", ""), "\uFFFD")
}
