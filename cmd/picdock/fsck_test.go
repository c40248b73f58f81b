package main

import (
	"os"
	"path/filepath"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestTheWrongDatabaseOrBucketIsNoticedAndCostsNothing(t *testing.T) {
	t.Parallel()
	r := rig.New(t, "")
	r.Worker()
	r.Ingest(r.Key, apitest.NewOrigin(t, nil).Files(0, 3)...)
	run := func(setting string, status int, args ...string) string {
		process := rig.Start(t, append(slices.Clone(r.Env), setting), args...)
		require.Equal(t, status, process.Wait())
		return process.Output()
	}

	wrongBucket := "PICDOCK_BUCKET=file://" + filepath.Join(t.TempDir(), "typo")
	require.Contains(t, run(wrongBucket, exitFailure, "doctor"), "holds none of the database's oldest files")
	wrongDatabase := "DATABASE_URL=" + storagetest.EmptyDatabaseURL(t)
	run(wrongDatabase, 0, "migrate")
	require.Contains(t, run(wrongDatabase, exitFailure, "worker"), "another installation's files")
	require.Contains(t, run(wrongDatabase, exitFailure, "fsck", "--repair", "--force"), "another installation's files")

	require.NoError(t, os.RemoveAll(filepath.Join(r.BucketDir, "thumbs")))
	require.Contains(t, run("PICDOCK_LOG_LEVEL=info", exitFailure, "fsck"), "problems found: 3")
	require.Contains(t, r.Run("fsck", "--repair"), "(blobs: 3, repairs: 3)")

	// The first database is lost for good.
	run(wrongDatabase, 0, "admin", "create", "admin@example.com")
	require.Contains(t, run(wrongDatabase, 0, "fsck", "--recover", "--verify"), "Pictures recovered: 3")
	require.Contains(t, run(wrongDatabase, 0, "doctor"), "run `picdock adopt`")
	require.Contains(t, run(wrongDatabase, 0, "adopt"), "It holds 3 of this database's 3 oldest files")
	require.Contains(t, r.Run("doctor"), "deletes nothing")
}
