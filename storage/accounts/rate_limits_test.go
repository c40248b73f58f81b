package accounts_test

import (
	"net/netip"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestRateLimitHoldsWithinAnyStretchOfTime(t *testing.T) {
	t.Parallel()
	store := storagetest.NewStore(t)
	limit := accounts.RateLimit{Subject: "one", Calls: 3, Per: time.Hour}
	take := func(limit accounts.RateLimit) time.Duration {
		wait, err := store.TakeCall(t.Context(), limit)
		require.NoError(t, err)
		return wait.Round(10 * time.Minute)
	}

	require.Zero(t, take(limit))
	storagetest.AgeAccounts(t, store, 40*time.Minute)
	require.Zero(t, take(limit))
	require.Zero(t, take(limit))
	require.Equal(t, 20*time.Minute, take(limit), "until the first call stops counting")
	require.Zero(t, take(accounts.RateLimit{Subject: "another", Calls: 1, Per: time.Hour}))

	storagetest.AgeAccounts(t, store, 20*time.Minute)
	require.NoError(t, store.PruneAccounts(t.Context()))
	require.Zero(t, take(limit), "the refused call did not count")
	require.Equal(t, 40*time.Minute, take(limit), "a fixed window would have begun afresh")
}

func TestRacingCallsNeverPassTheLimit(t *testing.T) {
	t.Parallel()
	store := storagetest.NewStore(t)
	var group errgroup.Group
	var allowed atomic.Int32
	for range 100 {
		group.Go(func() error {
			wait, err := store.TakeCall(t.Context(), accounts.RateLimit{Subject: "one", Calls: 30, Per: time.Hour})
			if wait == 0 {
				allowed.Add(1)
			}
			return err
		})
	}
	require.NoError(t, group.Wait())
	require.EqualValues(t, 30, allowed.Load())
}

func TestPruningKeepsChangesAndRecentRefusals(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.NewStore(t)
	user, err := store.SupabaseUser(ctx, "subject", "")
	require.NoError(t, err)
	key, err := store.CreateKey(ctx, accounts.NewKey{Owner: user.ID, Kind: accounts.PicturesKey}, accounts.Origin{})
	require.NoError(t, err)
	_, err = store.TakeCall(ctx, accounts.RateLimit{Subject: "a stale call", Calls: 1, Per: time.Minute})
	require.NoError(t, err)
	require.NoError(t, store.AuditRefusal(ctx, key.ID, "old", netip.Addr{}))
	storagetest.AgeAccounts(t, store, 91*24*time.Hour)
	require.NoError(t, store.AuditRefusal(ctx, key.ID, "recent", netip.Addr{}))
	require.Contains(t, storagetest.Dump(t, store), "a stale call")

	require.NoError(t, store.PruneAccounts(ctx))
	entries, _, err := store.KeyAudit(ctx, accounts.KeyRef{Owner: user.ID, ID: key.ID}, db.Page{Limit: 10})
	require.NoError(t, err)
	require.Len(t, entries, 2)
	require.Equal(t, "recent", entries[0].Detail)
	require.Equal(t, "created", entries[1].Action)
	require.NotContains(t, storagetest.Dump(t, store), "a stale call")
}
