package jobs_test

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestRerenderReplacesOnlyWrongRenditionsAndAllThatWasMadeFromThem(t *testing.T) {
	t.Parallel()
	ctx, app := t.Context(), apitest.New(t, apitest.Options{NoWorker: true})
	stop, key := app.StartWorker(), app.AdminKey()
	linear := apitest.LinearGray()
	wrong, lost, right := app.Upload(key, linear, nil), app.Upload(key, append(linear, 0), nil), app.Upload(key, apitest.File(0), nil)
	mended := app.Download(wrong.URL)
	require.NoError(t, app.Bucket.Put(ctx, library.Previews.Key(wrong.SHA256), bytes.NewReader(apitest.File(1)), int64(len(apitest.File(1)))))
	staleVariant := app.Download(wrong.URL + "&w=32")
	staleKeys := app.Objects(library.VariantsPrefix)
	require.Len(t, staleKeys, 1)
	require.NoError(t, app.Bucket.Delete(ctx, library.Originals.Key(lost.SHA256)))
	storagetest.AgeRenditions(t, app.Store)
	stop()

	fsck, err := jobs.NewWorker(jobs.Config{Store: app.Store, Bucket: app.Bucket, Log: storagetest.Logger(t)})
	require.NoError(t, err)
	for range 2 {
		files, err := fsck.QueueRerenders(ctx)
		require.NoError(t, err)
		require.Equal(t, []int{3, 3}, []int{files, storagetest.Jobs(t, app.Store, jobs.LargeQueue, "available")})
	}
	app.StartWorker()
	app.Eventually("two are done and one is given up", func() bool {
		return storagetest.Jobs(t, app.Store, jobs.LargeQueue, "completed") == 2 && storagetest.Jobs(t, app.Store, jobs.LargeQueue, "cancelled") == 1
	})

	for hash, want := range map[string][]int{wrong.SHA256: {imaging.Version, 1}, right.SHA256: {imaging.Version, 0}, lost.SHA256: {1, 0}} {
		blob, err := app.Store.Blob(ctx, hash)
		require.NoError(t, err)
		require.Equal(t, want, []int{blob.RenderVersion, blob.Revision})
	}
	require.Equal(t, mended, app.Download(wrong.URL))
	require.NotEqual(t, staleVariant, app.Download(wrong.URL+"&w=32"))
	purges, err := app.Store.CachePurges(ctx, false, 10)
	require.NoError(t, err)
	require.Len(t, purges, 1)
	require.Equal(t, wrong.SHA256, purges[0].Picture.Blob.SHA256)
	require.NoError(t, app.Store.MarkUnwantedVariants(ctx, 1<<30))
	require.NoError(t, app.Store.RemoveMarkedVariants(ctx, app.Bucket.Delete))
	require.NotContains(t, app.Objects(library.VariantsPrefix), staleKeys[0])
}
