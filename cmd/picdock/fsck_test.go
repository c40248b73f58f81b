package main

import (
	"net/http"
	"os"
	"path/filepath"
	"slices"
	"syscall"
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

func TestNothingIsWrittenUntilTheVolumeIsMounted(t *testing.T) {
	t.Parallel()
	r, origin := rig.New(t, ""), apitest.NewOrigin(t, nil)
	r.Call("", "GET", "/readyz", nil).Want(http.StatusOK)
	r.Front.Kill()
	volume := filepath.Join(t.TempDir(), "volume")
	require.NoError(t, os.Rename(r.BucketDir, volume))

	r.Serve()
	r.Call("", "GET", "/readyz", nil).Want(http.StatusServiceUnavailable)
	r.Do(r.UploadRequest(r.Key, "a.jpg", apitest.File(0))).Want(http.StatusServiceUnavailable)
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 3)})
	r.Worker().AwaitOutput("that its volume is mounted")
	require.NoError(t, os.Remove(filepath.Join(r.BucketDir, ".tmp")))
	require.NoError(t, syscall.Rename(volume, r.BucketDir), "this replaces only an empty folder")

	_, final := r.Follow(r.Key, id, 0).Results()
	require.Equal(t, []int{3, 3}, []int{final.SuccessCount, origin.Requests()})
	require.Contains(t, r.Run("fsck", "--verify"), "(blobs: 3,")
}
