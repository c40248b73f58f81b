// Package jobs is picdock's background work: one file per River job, the Queue
// that inserts them and the Worker that runs them. Every job may run twice,
// even at once.
package jobs

import (
	"fmt"
	"log/slog"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/riverqueue/river"
	"github.com/riverqueue/river/riverdriver/riverpgxv5"
	"github.com/riverqueue/river/rivertype"

	"github.com/picdock/picdock/storage"
)

// The River queues, by what their jobs wait on.
const (
	queueFetch       = "fetch"
	queueRender      = "render"
	queuePromote     = "promote"
	queueWebhooks    = "webhooks"
	queueMaintenance = "maintenance"
)

// QueueNames lists the queues that a Worker can serve.
func QueueNames() []string {
	return []string{queueFetch, queueRender, queuePromote, queueWebhooks, queueMaintenance}
}

// notifyCooldown is the least that River allows. Within it River sends no
// second notice of new jobs, and they wait for its poll.
const notifyCooldown = time.Millisecond

// Queue inserts jobs. Its methods are passed to storage, which calls them in
// the transaction of the change that they follow from.
type Queue struct {
	river *river.Client[pgx.Tx]
}

// NewQueue returns a Queue for a process that runs no jobs itself.
func NewQueue(store *storage.Store, log *slog.Logger) (*Queue, error) {
	clock := riverClock{store.DB}
	client, err := river.NewClient(riverpgxv5.New(store.Pool()), &river.Config{
		Logger:        riverLogger(log),
		Test:          clock.config(),
		Middleware:    []rivertype.Middleware{stampJobs(clock), carryTrace},
		FetchCooldown: notifyCooldown,
		MaxAttempts:   maxAttempts,
	})
	if err != nil {
		return nil, fmt.Errorf("make River client: %w", err)
	}
	return &Queue{river: client}, nil
}

// River is the client behind the Queue, for River's own UI.
func (q *Queue) River() *river.Client[pgx.Tx] { return q.river }
