package ingest_test

import (
	"errors"
	"fmt"
	"slices"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

func TestRacingFinishesMakeOnePictureAndOneEventEach(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPipeline(t)
	batchID := p.batch(slices.Repeat([]string{"a"}, 6)...)
	p.admit(8)
	var group errgroup.Group
	var repeats atomic.Int32
	var promoting []ingest.Ingest
	for _, in := range p.in(ingest.Fetching) {
		promoting = append(promoting, p.render(in, 1))
	}
	for _, in := range slices.Concat(promoting, promoting) {
		group.Go(func() error {
			_, err := p.finish(in, 0)
			if errors.Is(err, ingest.ErrMovedOn) {
				repeats.Add(1)
				return nil
			}
			return err
		})
	}
	require.NoError(t, group.Wait())
	require.EqualValues(t, 6, repeats.Load())

	news, err := p.News(ctx, batchID, 0, 100, false)
	require.NoError(t, err)
	require.Equal(t, ingest.BatchDone, news.Batch.Status)
	require.Equal(t, 5, news.Batch.DuplicateCount)
	require.Len(t, news.Events, 6)
	for i, event := range news.Events {
		require.Equal(t, i+1, event.Event)
		require.Equal(t, news.Events[0].PictureID, event.PictureID)
	}
	miscounts, err := p.Miscounts(ctx)
	require.NoError(t, err)
	require.Empty(t, miscounts)
}

func TestOnlyPromotingMakesABlobReady(t *testing.T) {
	t.Parallel()
	p := newPipeline(t)
	p.batch("a", "a")
	p.admit(8)
	fetching := p.in(ingest.Fetching)
	first, second := p.render(fetching[0], 1), fetching[1]
	second.File = first.File

	_, err := p.finish(second, 0)
	require.ErrorIs(t, err, ingest.ErrNotStored)
	made, err := p.finish(first, 0)
	require.NoError(t, err)
	matched, err := p.finish(second, 0)
	require.NoError(t, err)
	require.True(t, matched.Duplicate)
	require.Equal(t, made.PictureID, matched.PictureID)
}

func TestABudgetPaysForNewFilesUntilItIsSpent(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPipeline(t)
	settings := accounts.KeySettings{Cap: new(accounts.Dollar)}
	key, err := p.CreateKey(ctx, accounts.NewKey{KeySettings: settings, Owner: p.actor.UserID, Kind: accounts.PicturesKey}, accounts.Origin{})
	require.NoError(t, err)
	p.actor.KeyID = key.ID
	p.batch("a", "a", "a")
	p.admit(8)

	var codes []string
	for i, in := range p.in(ingest.Fetching) {
		outcome, err := p.finish(p.render(in, []int{1, 2, 1}[i]), accounts.Dollar)
		require.NoError(t, err)
		codes = append(codes, outcome.Failure.Code)
	}
	require.Equal(t, []string{"", ingest.CodeBudgetExhausted, ""}, codes, "a known file is free")
	unpaid, err := p.Blob(ctx, fmt.Sprintf("%064x", 2))
	require.NoError(t, err)
	require.Equal(t, library.BlobClaimed, unpaid.State)
}

func TestACanceledItemCannotFinish(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPipeline(t)
	batchID := p.batch("a")
	p.admit(8)
	in := p.render(p.in(ingest.Fetching)[0], 1)
	_, err := p.CancelBatch(ctx, p.actor, batchID, p)
	require.NoError(t, err)

	_, err = p.finish(in, 0)
	require.ErrorIs(t, err, ingest.ErrMovedOn)
	pictureID, err := p.PictureInTarget(ctx, in.File.SHA256, 0)
	require.NoError(t, err)
	require.Zero(t, pictureID)
}

func TestOneTransactionGivesEachIngestItsOwnEnd(t *testing.T) {
	t.Parallel()
	ctx, p := t.Context(), newPipeline(t)
	settings := accounts.KeySettings{Cap: new(2 * accounts.Dollar)}
	key, err := p.CreateKey(ctx, accounts.NewKey{KeySettings: settings, Owner: p.actor.UserID, Kind: accounts.PicturesKey}, accounts.Origin{})
	require.NoError(t, err)
	p.actor.KeyID = key.ID
	batchID := p.batch(slices.Repeat([]string{"a"}, 6)...)
	p.admit(8)
	var all []ingest.Finishing
	for i, in := range p.in(ingest.Fetching) {
		all = append(all, ingest.Finishing{Ingest: p.render(in, []int{1, 2, 1, 3, 4, 5}[i]), Written: true})
	}
	all[4].Refusal = ingest.Outcome{Failure: ingest.Failure{Code: "http_status"}, HTTPStatus: 404}
	all[5].File = all[0].File // another run of its job has recorded other bytes

	results, err := p.FinishAll(ctx, append(all, all[0]), accounts.Dollar, p)
	require.NoError(t, err)
	require.Equal(t, []ingest.Finished{
		{Outcome: ingest.Outcome{PictureID: 1}},
		{Outcome: ingest.Outcome{PictureID: 2}},
		{Outcome: ingest.Outcome{PictureID: 1, Duplicate: true}},
		{Outcome: ingest.Outcome{Failure: ingest.OutOfBudget()}},
		{Outcome: all[4].Refusal},
		{Err: ingest.ErrMovedOn},
		{Err: ingest.ErrMovedOn},
	}, results)
	batch, err := p.Batch(ctx, p.actor, batchID)
	require.NoError(t, err)
	require.Equal(t, []int{3, 1, 2}, []int{batch.SuccessCount, batch.DuplicateCount, batch.FailedCount})
	miscounts, err := p.Miscounts(ctx)
	require.NoError(t, err)
	require.Empty(t, miscounts)
}
