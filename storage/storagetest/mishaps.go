package storagetest

import (
	"fmt"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage"
)

// ForgetPictures acts as if a dump from before the first picture had been restored, so that ids are given out again.
func ForgetPictures(t testing.TB, store *storage.Store) {
	execute(t, store, `TRUNCATE pictures, blobs RESTART IDENTITY CASCADE`)
}

// AgePictures acts as if the first release had made the pictures that there are.
func AgePictures(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE pictures SET plain_links = DEFAULT`)
}

// EndDeletions acts as if every DELETE that got no answer had been sent long ago.
func EndDeletions(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE blobs SET deleting_until = now() WHERE state = 'deleting'`)
}

// FailedJobs counts the jobs of a queue that have met an error.
func FailedJobs(t testing.TB, store *storage.Store, queue string) int {
	return count(t, store, `SELECT count(*) FROM river_job WHERE queue = $1 AND cardinality(errors) > 0`, queue)
}

// SetBack has the database's clock run behind, for the connections that are made from now on.
func SetBack(t testing.TB, store *storage.Store, by time.Duration) {
	execute(t, store, fmt.Sprintf(`
		CREATE FUNCTION public.now() RETURNS timestamptz STABLE RETURN pg_catalog.now() - interval '%[1]d seconds';
		CREATE FUNCTION public.clock_timestamp() RETURNS timestamptz RETURN pg_catalog.clock_timestamp() - interval '%[1]d seconds';
		ALTER DATABASE %[2]s SET search_path = public, pg_catalog`, int(by.Seconds()), store.Pool().Config().ConnConfig.Database))
	store.Pool().Reset()
}

// SetReadOnly makes the connections that are made from now on read-only, or not. Turning it on ends the open ones.
func SetReadOnly(t testing.TB, databaseURL string, readOnly bool) {
	config, err := pgx.ParseConfig(databaseURL)
	require.NoError(t, err)
	require.NoError(t, administer(fmt.Sprintf(`ALTER DATABASE %s SET default_transaction_read_only = %t`, config.Database, readOnly)))
	if readOnly {
		require.NoError(t, administer(`SELECT pg_terminate_backend(pid) FROM pg_stat_activity WHERE datname = '`+config.Database+`'`))
	}
}

// AddOthersJobs acts as if another program, long ago, had started one job and completed another.
func AddOthersJobs(t testing.TB, store *storage.Store) {
	execute(t, store, `
		INSERT INTO river_job (kind, args, queue, max_attempts, state, attempt, attempted_at, finalized_at) VALUES
			('invoice', '{}', 'maintenance', 5, 'running', 1, now() - interval '1 day', NULL),
			('sweep', '{}', 'default', 5, 'completed', 1, now() - interval '30 days', now() - interval '30 days')`)
}

// AgeJobs acts as if the jobs that have ended had done so a day earlier.
func AgeJobs(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE river_job SET finalized_at = finalized_at - interval '1 day'`)
}

// IsDecoding reports whether a worker has recorded a decode of the file in the last second.
func IsDecoding(t testing.TB, store *storage.Store, sha256 string) bool {
	return count(t, store, `SELECT count(*) FROM decodes WHERE sha256 = $1 AND started_at > now() - interval '1 second'`, sha256) > 0
}

// Ended counts the ingests that have.
func Ended(t testing.TB, store *storage.Store) int {
	return count(t, store, `SELECT count(*) FROM ingests WHERE finished_at IS NOT NULL`)
}

// Uptime is how long Postgres has been running.
func Uptime(t testing.TB, store *storage.Store) time.Duration {
	return time.Duration(count(t, store, `SELECT extract(epoch FROM now() - pg_postmaster_start_time())::int`)) * time.Second
}
