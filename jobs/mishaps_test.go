package jobs_test

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestDamageIsMended(t *testing.T) {
	t.Parallel()
	for name, newApp := range map[string]func(*testing.T) *apitest.App{
		"on the disk": func(t *testing.T) *apitest.App { return apitest.New(t, apitest.Options{}) },
		"on S3": func(t *testing.T) *apitest.App {
			return onS3(t, func(http.ResponseWriter, *http.Request) bool { return false })
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			ctx, app := t.Context(), newApp(t)
			key, origin := app.AdminKey(), apitest.NewOrigin(t, nil)
			lose := func(folder library.Folder, picture apitest.Picture) {
				require.NoError(t, app.Bucket.Delete(ctx, folder.Key(picture.SHA256)))
			}
			awaitMended := func() {
				app.Eventually("nothing is damaged", func() bool {
					total, _, err := app.Store.DamagedBlobs(ctx, 1)
					return err == nil && total == 0
				})
			}

			uploaded := app.Upload(key, apitest.File(1), nil)
			lose(library.Originals, uploaded)
			app.Upload(app.AdminKey(), apitest.File(1), nil)
			require.Equal(t, apitest.File(1), app.Download(uploaded.OriginalURL), "by another's upload")

			lose(library.Originals, uploaded)
			require.True(t, app.Ingest(key, origin.File(1))[0].Duplicate)
			require.Equal(t, apitest.File(1), app.Download(uploaded.OriginalURL), "by a URL with the same bytes")

			fetched := app.Picture(key, app.Ingest(key, origin.File(2))[0].PictureID)
			for folder, link := range map[library.Folder]string{library.Originals: fetched.OriginalURL, library.Thumbs: fetched.ThumbnailURL} {
				lose(folder, fetched)
				app.Call("", "GET", link, nil).Want(http.StatusServiceUnavailable)
				awaitMended()
				app.Download(link)
			}

			alter(t, app.Bucket, library.Originals.Key(fetched.SHA256))
			worker, err := jobs.NewWorker(jobs.Config{Store: app.Store, Bucket: app.Bucket, Log: storagetest.Logger(t)})
			require.NoError(t, err)
			var found []string
			read, err := worker.Verify(ctx, func(finding jobs.Finding) { found = append(found, finding.Damaged) })
			require.NoError(t, err)
			require.Equal(t, []any{2, []string{fetched.SHA256}}, []any{read, found})
			awaitMended()
			require.Equal(t, apitest.File(2), app.Download(fetched.OriginalURL), "from its source")
			require.Equal(t, 2, app.RequireConsistent())
		})
	}
}

func TestABucketThatRefusesDeletesOrReadsHoldsUpNothingElse(t *testing.T) {
	t.Parallel()
	var refused, readStatus atomic.Int32
	app := onS3(t, func(w http.ResponseWriter, r *http.Request) bool {
		switch {
		case r.Method == http.MethodDelete || r.Method == http.MethodPost:
			refused.Add(1)
			w.WriteHeader(http.StatusForbidden)
		case r.Method == http.MethodGet && readStatus.Load() != 0:
			w.WriteHeader(int(readStatus.Load()))
		default:
			return false
		}
		return true
	})
	key, urls := app.AdminKey(), apitest.NewOrigin(t, nil).Files(0, 3)
	filter := apitest.Object{"batchId": app.Ingest(key, urls...)[0].BatchID}
	for _, action := range []string{"trash", "delete"} {
		app.Call(key, "POST", "/api/picture/bulk", apitest.Object{"filter": filter, "action": action}).Want(http.StatusOK)
	}
	app.Eventually("the sweep has been refused", func() bool { return refused.Load() > 0 })

	again := app.Ingest(key, urls...)
	require.Equal(t, 3, app.RequireConsistent())
	link := app.Picture(key, again[0].PictureID).OriginalURL
	for _, status := range []int32{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		readStatus.Store(status)
		require.NotEmpty(t, app.Call("", "GET", link, nil).Want(http.StatusServiceUnavailable).Header.Get("Retry-After"))
	}
}

func TestADecoderThatHangsEndsItsWorkerAndCountsAsACrash(t *testing.T) {
	l := newStockedApp(t)
	err := l.idle.HangDecoder(t.Context(), hashOf(1), 60*time.Millisecond)
	require.ErrorContains(t, err, "a decoder has made no progress for 60ms, on the file "+hashOf(1))
	strikes, err := l.Store.Strikes(t.Context(), hashOf(1), "the next worker")
	require.NoError(t, err)
	require.Equal(t, 1, strikes)
}

func TestJobsAreDueByTheDatabasesClock(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	storagetest.SetBack(t, app.Store, time.Hour)
	app.StartWorker()
	require.NotEmpty(t, app.Upload(app.AdminKey(), apitest.File(1), nil).ID)
}

func TestAnotherProgramsJobsAreLeftAlone(t *testing.T) {
	l := newStockedApp(t)
	storagetest.AddOthersJobs(t, l.Store)
	storagetest.AgeJobs(t, l.Store)
	require.Positive(t, storagetest.Jobs(t, l.Store, "fetch", "completed"))
	l.StartWorker()
	l.Eventually("our own old jobs are gone", func() bool { return storagetest.Jobs(t, l.Store, "fetch", "completed") == 0 })
	l.Eventually("workers may judge", func() bool { return storagetest.Uptime(t, l.Store) > ingest.DeadAfter })
	rescued, err := l.Store.RescueJobs(t.Context())
	require.NoError(t, err)
	require.Zero(t, rescued)
	require.Equal(t, 1, storagetest.Jobs(t, l.Store, "default", "completed"))
	l.Eventually("only its job is running", func() bool { return storagetest.Jobs(t, l.Store, "maintenance", "running") == 1 })
}
