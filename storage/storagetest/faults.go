package storagetest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/ingest"
)

// CutListeners ends the connections that listen for progress, and returns how many there were.
func CutListeners(t testing.TB, store *storage.Store) int {
	return count(t, store, `
		SELECT count(pg_terminate_backend(pid)) FROM pg_stat_activity
		WHERE datname = current_database() AND query = 'LISTEN ' || $1`, ingest.ProgressChannel)
}

// Listeners counts the connections that listen for anything.
func Listeners(t testing.TB, store *storage.Store) int {
	return count(t, store, `SELECT count(*) FROM pg_stat_activity WHERE datname = current_database() AND query LIKE 'LISTEN %'`)
}

// Jobs counts River's jobs of a queue in a state.
func Jobs(t testing.TB, store *storage.Store, queue, state string) int {
	return count(t, store, `SELECT count(*) FROM river_job WHERE queue = $1 AND state::text = $2`, queue, state)
}

// LoseJobs deletes the jobs of a queue.
func LoseJobs(t testing.TB, store *storage.Store, queue string) {
	execute(t, store, `DELETE FROM river_job WHERE queue = $1`, queue)
}

// ExhaustJobs acts as if the waiting jobs of a queue had used all their attempts.
func ExhaustJobs(t testing.TB, store *storage.Store, queue string) {
	execute(t, store, `UPDATE river_job SET state = 'discarded', finalized_at = now() WHERE queue = $1 AND state = 'available'`, queue)
}

// StrandJobs acts as if a worker had taken the waiting jobs of a queue, and died an hour ago.
func StrandJobs(t testing.TB, store *storage.Store, queue string) {
	execute(t, store, `
		UPDATE river_job SET state = 'running', attempt = 1, attempted_at = now() - interval '1 hour'
		WHERE queue = $1 AND state = 'available'`, queue)
}

// RepeatJobs has the waiting jobs of a queue run twice, at once.
func RepeatJobs(t testing.TB, store *storage.Store, queue string) {
	execute(t, store, `
		INSERT INTO river_job (kind, args, queue, max_attempts)
		SELECT kind, args, queue, max_attempts FROM river_job WHERE queue = $1 AND state = 'available'`, queue)
}

// EndDelays makes the items that wait for their next try due now.
func EndDelays(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE ingests SET not_before = now() WHERE state = 'delayed'`)
}

// AgeIngests acts as if batches and uploads had ended so much earlier.
func AgeIngests(t testing.TB, store *storage.Store, by time.Duration) {
	execute(t, store, `
		WITH batches AS (UPDATE batches SET finished_at = finished_at - $1::interval)
		UPDATE ingests SET finished_at = finished_at - $1::interval`, by)
}

// SetRefCounts gives every blob the same ref_count, right or wrong.
func SetRefCounts(t testing.TB, store *storage.Store, refCount int) {
	execute(t, store, `UPDATE blobs SET ref_count = $1`, refCount)
}

func execute(t testing.TB, store *storage.Store, statement string, args ...any) {
	t.Helper()
	_, err := store.Pool().Exec(t.Context(), statement, args...)
	require.NoError(t, err)
}

func count(t testing.TB, store *storage.Store, query string, args ...any) (n int) {
	t.Helper()
	require.NoError(t, store.Pool().QueryRow(t.Context(), query, args...).Scan(&n))
	return n
}
