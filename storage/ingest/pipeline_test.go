package ingest_test

import (
	"context"
	"fmt"
	"testing"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/health"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/storagetest"
)

// pipeline drives a store's ingests by hand, as workers would.
type pipeline struct {
	*storage.Store
	t     *testing.T
	actor accounts.Actor
}

func newPipeline(t *testing.T) pipeline {
	store := storagetest.NewStore(t)
	user, err := store.SupabaseUser(t.Context(), "subject", "")
	require.NoError(t, err)
	p := pipeline{Store: store, t: t, actor: accounts.Actor{UserID: user.ID}}
	p.beat()
	return p
}

// beat reports a worker that holds these jobs.
func (p pipeline) beat(jobIDs ...int64) {
	beat := ingest.Heartbeat{WorkerID: "worker", Queues: []string{"fetch", "render", "promote"}, FetchSlots: 64, RenderSlots: 4, JobIDs: jobIDs}
	require.NoError(p.t, p.Beat(p.t.Context(), beat))
}

// EnqueueSteps writes River's rows itself, since package jobs is above this one.
func (pipeline) EnqueueSteps(ctx context.Context, tx pgx.Tx, steps ...ingest.Step) error {
	const insert = `
		INSERT INTO river_job (kind, queue, max_attempts, args) VALUES ($1, $2, 5, jsonb_build_object('ingest_id', $3::bigint))`
	jobs := map[ingest.State][2]string{
		ingest.Fetching: {"fetch_url", "fetch"}, ingest.Rendering: {"render", "render"}, ingest.Promoting: {"promote", "promote"},
	}
	for _, step := range steps {
		if _, err := tx.Exec(ctx, insert, jobs[step.State][0], jobs[step.State][1], step.IngestID); err != nil {
			return err
		}
	}
	return nil
}

func (pipeline) CancelJob(context.Context, pgx.Tx, int64) error             { return nil }
func (pipeline) DeliverWebhooks(context.Context, pgx.Tx, []uuid.UUID) error { return nil }

// batch starts a batch with an item at each of the hosts.
func (p pipeline) batch(hosts ...string) int64 {
	var batch ingest.NewBatch
	for i, host := range hosts {
		batch.Items = append(batch.Items, ingest.NewItem{URL: fmt.Sprintf("http://%s/%d.jpg", host, i), Host: host})
	}
	created, err := p.CreateBatch(p.t.Context(), p.actor, batch)
	require.NoError(p.t, err)
	return created.ID
}

// admit runs a round of admission with the same limit for every host.
func (p pipeline) admit(hostLimit int) {
	rules := ingest.HostRules{Downloads: func(string) int { return hostLimit }, Rate: func(string) float64 { return 0 }}
	_, err := p.AdmitItems(p.t.Context(), rules, p)
	assert.NoError(p.t, err)
}

// report tells how an item's download ended, and returns what becomes of it.
func (p pipeline) report(in ingest.Ingest, answer health.Answer, retryAfter time.Duration) health.Fate {
	outcome := health.Outcome{
		Cause: health.Cause{Answer: answer, Code: "http_status", Message: "no", HTTPStatus: 503}, Waiter: in.Waiter(),
		Item: in.ID, Probe: in.Probe, Tries: in.FailedTries, RetryAfter: retryAfter,
	}
	verdicts, err := p.Report(p.t.Context(), []ingest.HostReport{{Host: in.Host, Outcome: outcome}})
	require.NoError(p.t, err)
	return verdicts[0].Fate
}

// in lists the ingests in a state, oldest first.
func (p pipeline) in(state ingest.State) (ingests []ingest.Ingest) {
	ids, err := db.Column[int64](p.t.Context(), p.Pool(), `SELECT id FROM ingests WHERE state = $1 ORDER BY id`, state)
	require.NoError(p.t, err)
	for _, id := range ids {
		in, err := p.Ingest(p.t.Context(), id)
		require.NoError(p.t, err)
		ingests = append(ingests, in)
	}
	return ingests
}

// render takes a download as far as promoting, with the file of this number.
func (p pipeline) render(in ingest.Ingest, file int) ingest.Ingest {
	ctx := p.t.Context()
	in.File = ingest.File{SHA256: fmt.Sprintf("%064x", file), Size: 1, Name: "a.jpg"}
	require.NoError(p.t, p.Received(ctx, in, p))
	in.State = ingest.Rendering
	_, err := p.ClaimBlobs(ctx, []library.Blob{{SHA256: in.File.SHA256, Size: 1}})
	require.NoError(p.t, err)
	require.NoError(p.t, p.Rendered(ctx, in, p))
	in.State = ingest.Promoting
	return in
}

// finish ends one ingest, as its job would.
func (p pipeline) finish(in ingest.Ingest, price accounts.Money) (ingest.Outcome, error) {
	results, err := p.FinishAll(p.t.Context(), []ingest.Finishing{{Ingest: in, Written: in.State == ingest.Promoting}}, price, p)
	if err != nil {
		return ingest.Outcome{}, err
	}
	return results[0].Outcome, results[0].Err
}

func (p pipeline) execute(statement string) {
	_, err := p.Pool().Exec(p.t.Context(), statement)
	require.NoError(p.t, err)
}
