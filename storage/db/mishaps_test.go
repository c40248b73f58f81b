package db_test

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestMigrateRefusesAnotherProgramsHistory(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.Open(t, storagetest.EmptyDatabaseURL(t))
	_, err := store.Pool().Exec(ctx, `CREATE TABLE goose_db_version AS SELECT generate_series(0, 40)::bigint AS version_id, true AS is_applied`)
	require.NoError(t, err)
	_, err = store.Migrate(ctx)
	require.ErrorContains(t, err, "another program's migrations")
	require.ErrorIs(t, store.CheckSchema(ctx), db.ErrSchemaBehind)
}

func TestAMigrationOutlastsTheIdleTransactionLimit(t *testing.T) {
	t.Parallel()
	store := storagetest.Open(t, storagetest.EmptyDatabaseURL(t)+"&idle_in_transaction_session_timeout=1000")
	_, err := store.Pool().Exec(t.Context(), `
		CREATE FUNCTION dawdle() RETURNS event_trigger LANGUAGE plpgsql AS 'BEGIN PERFORM pg_sleep(1.2); END';
		CREATE EVENT TRIGGER dawdle ON ddl_command_end WHEN TAG IN ('CREATE EXTENSION') EXECUTE FUNCTION dawdle()`)
	require.NoError(t, err)
	_, err = store.Migrate(t.Context())
	require.NoError(t, err)
}

func TestASilentConnectionIsDroppedWithItsLocksAndASlowOneIsNot(t *testing.T) {
	t.Parallel()
	ctx, databaseURL := t.Context(), storagetest.DatabaseURL(t)
	link := storagetest.NewLink(t, databaseURL)
	cutOff, direct := storagetest.Open(t, link.URL), storagetest.Open(t, databaseURL)
	slow := make(chan error, 1)
	go func() {
		_, err := direct.Pool().Exec(ctx, `SELECT pg_sleep(7)`)
		slow <- err
	}()
	conn, err := cutOff.Pool().Acquire(ctx)
	require.NoError(t, err)
	defer conn.Release()
	_, err = conn.Exec(ctx, `SELECT pg_advisory_lock(1)`)
	require.NoError(t, err)

	link.Silence()
	_, err = conn.Exec(ctx, `SELECT 1`)
	require.True(t, db.IsOutage(err), err)
	_, err = cutOff.Pool().Exec(ctx, `SET lock_timeout = '30s'; SELECT pg_advisory_lock(1)`)
	require.NoError(t, err)
	require.NoError(t, <-slow)
}

func TestReadOnlyConnectionsAreReplaced(t *testing.T) {
	t.Parallel()
	ctx, databaseURL := t.Context(), storagetest.DatabaseURL(t)
	storagetest.SetReadOnly(t, databaseURL, true)
	store := storagetest.Open(t, databaseURL)
	write := func() error {
		_, err := store.Pool().Exec(ctx, `DELETE FROM workers`)
		return err
	}
	require.ErrorIs(t, store.CheckReady(ctx), db.ErrReadOnly)
	require.True(t, db.IsOutage(write()))
	storagetest.SetReadOnly(t, databaseURL, false)
	require.Eventually(t, func() bool { return write() == nil }, time.Minute, 50*time.Millisecond)
}
