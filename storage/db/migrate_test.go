package db_test

import (
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"
	"golang.org/x/sync/errgroup"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestMigrationsAtOnceApplyOnce(t *testing.T) {
	t.Parallel()
	store := storagetest.Open(t, storagetest.EmptyDatabaseURL(t))
	require.ErrorIs(t, store.CheckSchema(t.Context()), db.ErrSchemaBehind)

	var group errgroup.Group
	var runsThatApplied atomic.Int32
	for range 4 {
		group.Go(func() error {
			applied, err := store.Migrate(t.Context())
			if applied > 0 {
				runsThatApplied.Add(1)
			}
			return err
		})
	}
	require.NoError(t, group.Wait())
	require.EqualValues(t, 1, runsThatApplied.Load())
	require.NoError(t, store.CheckSchema(t.Context()))
}
