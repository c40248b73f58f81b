package pairing_test

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/pairing"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestMain(m *testing.M) { storagetest.Main(m) }

var (
	hash     = strings.Repeat("a", 64)
	original = library.Originals.Key(hash)
)

// database is a copy of one migrated database, so all are of one installation.
type database struct {
	*pairing.Bucket
	store *storage.Store
	t     *testing.T
}

func newDatabase(t *testing.T, bucket objects.Bucket, statements ...string) database {
	store := storagetest.NewStore(t)
	d := database{pairing.Guard(store.Pool(), bucket, storagetest.Logger(t)), store, t}
	for _, statement := range statements {
		d.execute(statement)
	}
	return d
}

func (d database) execute(statement string) {
	_, err := d.store.Pool().Exec(d.t.Context(), statement)
	require.NoError(d.t, err)
}

func (d database) requireStanding(want pairing.Standing) {
	d.t.Helper()
	standing, err := d.Check(d.t.Context())
	require.NoError(d.t, err)
	require.Equal(d.t, want, standing)
}

func (d database) renew() {
	d.execute(`UPDATE installation SET renewed_at = '-infinity'`)
	require.NoError(d.t, d.Tend(d.t.Context()))
}

func put(t *testing.T, bucket objects.Bucket, key string) error {
	return bucket.Put(t.Context(), key, strings.NewReader("x"), 1)
}

func onEachBackEnd(t *testing.T, test func(t *testing.T, newBucket func(testing.TB) objects.Bucket)) {
	t.Parallel()
	t.Run("on the disk", func(t *testing.T) { test(t, storagetest.NewBucket) })
	t.Run("on S3", func(t *testing.T) {
		test(t, func(t testing.TB) objects.Bucket {
			server := s3test.New(t)
			bucket, err := objects.Open(t.Context(), server.URL, server.Env.Get)
			require.NoError(t, err)
			return bucket
		})
	})
}

var hasTheFile = `INSERT INTO blobs (sha256, state, ref_count) VALUES ('` + hash + `', 'ready', 1)`

func TestOnlyOneDatabaseDeletes(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, newBucket func(testing.TB) objects.Bucket) {
		ctx, bucket := t.Context(), newBucket(t)
		production, staging := newDatabase(t, bucket), newDatabase(t, bucket)
		require.NoError(t, put(t, production, original))
		require.NoError(t, put(t, staging, "work/1"))
		require.ErrorIs(t, staging.Delete(ctx, original), pairing.ErrNotOwner)
		require.ErrorIs(t, staging.Delete(ctx, "work/1"), pairing.ErrNotOwner)

		found, err := staging.Adopt(ctx)
		require.NoError(t, err)
		require.Equal(t, pairing.Guest, found.Before)
		require.ErrorIs(t, production.Delete(ctx, original), pairing.ErrNotOwner, "at once")
		production.renew()
		require.NoError(t, staging.Delete(ctx, original))
	})
}

func TestTheWrongBucketIsNeitherWrittenNorTakenForALoss(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, newBucket func(testing.TB) objects.Bucket) {
		bucket := newBucket(t)
		newDatabase(t, bucket).requireStanding(pairing.Owner)
		for want, d := range map[pairing.Standing]database{
			pairing.Foreign:  newDatabase(t, bucket, `UPDATE installation SET id = 'another'`),
			pairing.Unmarked: newDatabase(t, newBucket(t), `UPDATE installation SET marked = true`),
		} {
			d.requireStanding(want)
			require.ErrorIs(t, put(t, d, original), pairing.ErrWrongBucket)
			require.ErrorIs(t, d.Ping(t.Context()), pairing.ErrWrongBucket)
			_, _, err := d.Open(t.Context(), original)
			require.True(t, objects.IsOutage(err))
			require.NotErrorIs(t, err, objects.ErrNotFound)
		}
	})
}

func TestAnInstallationFromBeforeMarkersIsKnownByItsFiles(t *testing.T) {
	onEachBackEnd(t, func(t *testing.T, newBucket func(testing.TB) objects.Bucket) {
		bucket := newBucket(t)
		production := newDatabase(t, bucket, hasTheFile)
		production.requireStanding(pairing.Unmarked)
		require.NoError(t, put(t, bucket, original))
		newDatabase(t, bucket).requireStanding(pairing.Foreign)

		upgradedFirst := newDatabase(t, bucket, hasTheFile, `UPDATE installation SET copied = true`)
		upgradedFirst.requireStanding(pairing.Guest)
		production.requireStanding(pairing.Owner)
		upgradedFirst.requireStanding(pairing.Guest)
	})
}

func TestARestartRegainsOwnershipAndASnapshotDoesNot(t *testing.T) {
	t.Parallel()
	const (
		restart  = `UPDATE installation SET server_started_at = '-infinity'`
		wait     = `UPDATE installation SET trusted_from = now()`
		snapshot = `CREATE TABLE snapshot AS TABLE installation`
		revert   = `DELETE FROM installation; INSERT INTO installation TABLE snapshot`
	)
	d := newDatabase(t, storagetest.NewBucket(t))
	d.requireStanding(pairing.Owner)
	d.execute(restart)
	d.renew()
	d.requireStanding(pairing.Restarted)
	require.ErrorIs(t, d.Delete(t.Context(), original), pairing.ErrNotOwner)
	require.NoError(t, d.Delete(t.Context(), "variants/ab/one", "variants/ab/two"), "or a full cache would take no new ones")
	require.ErrorIs(t, d.Delete(t.Context(), "variants/ab/one", original), pairing.ErrNotOwner)
	d.execute(wait)
	d.requireStanding(pairing.Owner)

	d.execute(snapshot)
	d.renew()
	d.execute(revert)
	d.requireStanding(pairing.Owner) // as a replica that missed the last commit
	d.renew()
	d.renew()
	d.execute(revert)
	d.requireStanding(pairing.Guest)
}
