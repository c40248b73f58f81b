package storagetest

import (
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/db"
)

// ForgetDescriptions acts as if a release that read no metadata had stored the files that there are.
func ForgetDescriptions(t testing.TB, store *storage.Store) {
	execute(t, store, `
		UPDATE blobs SET taken_at = DEFAULT, taken_offset = DEFAULT, camera = DEFAULT, copyright = DEFAULT,
			has_location = DEFAULT, thumb_hash = DEFAULT`)
}

// DatePictures gives nine in ten of FillLibrary's pictures a taken time, in no order.
func DatePictures(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE blobs SET taken_at = to_timestamp(abs(phash % 1500000000)), thumb_hash = '' WHERE id % 10 <> 0`)
	execute(t, store, `VACUUM ANALYZE blobs`)
}

// ServerProcesses lists the ids of Postgres's processes.
func ServerProcesses(t testing.TB, store *storage.Store) []int {
	pids, err := db.Column[int](t.Context(), store.Pool(), `SELECT pid FROM pg_stat_activity`)
	require.NoError(t, err)
	return pids
}
