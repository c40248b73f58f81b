package jobs_test

import (
	"context"
	"net/http"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging"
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
			key, origin := app.AdminKey(), apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
				if w.Header().Set("ETag", `"1"`); r.Header.Get("If-None-Match") != "" {
					w.WriteHeader(http.StatusNotModified)
					return
				}
				apitest.ServeFile(w, r)
			})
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

			lose(library.Originals, uploaded)
			require.True(t, app.Ingest(key, origin.File(1))[0].Duplicate)
			require.Equal(t, apitest.File(1), app.Download(uploaded.OriginalURL), "by a URL that answers 304")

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
	purge(app, key, app.Ingest(key, urls...)[0].BatchID)
	app.Eventually("the sweep has been refused", func() bool { return refused.Load() > 0 })

	again := app.Ingest(key, urls...)
	require.Equal(t, 3, app.RequireConsistent())
	link := app.Picture(key, again[0].PictureID).OriginalURL
	for _, status := range []int32{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		readStatus.Store(status)
		require.NotEmpty(t, app.Call("", "GET", link, nil).Want(http.StatusServiceUnavailable).Header.Get("Retry-After"))
	}
}

func TestASmallFileSentDuringItsDeletionOutlivesIt(t *testing.T) {
	t.Parallel()
	var deletes, writes atomic.Int32
	gate := make(chan struct{})
	app := onS3(t, func(_ http.ResponseWriter, r *http.Request) bool {
		switch r.Method {
		case http.MethodPut:
			writes.Add(1)
		case http.MethodPost:
			deletes.Add(1)
			<-gate
		}
		return false
	})
	letDelete := sync.OnceFunc(func() { close(gate) })
	defer letDelete()
	key, origin := app.AdminKey(), apitest.NewOrigin(t, nil)
	purge(app, key, app.Ingest(key, origin.File(1))[0].BatchID)
	app.Eventually("the deletion is on its way", func() bool { return deletes.Load() > 0 })

	stream := app.StartBatch(key, apitest.Object{"urlList": origin.Files(1, 1)})
	app.Eventually("the file has been fetched and put off", func() bool {
		return origin.Requests() > 1 && storagetest.Jobs(t, app.Store, "fetch", "running") == 0
	})
	require.EqualValues(t, 3, writes.Load(), "nothing is written that the deletion could take")
	letDelete()
	items, _ := stream.Results()
	require.Equal(t, apitest.File(1), app.Download(app.Picture(key, items[0].PictureID).OriginalURL))
	require.Equal(t, 1, app.RequireConsistent())
}

// purge deletes a batch's pictures for good.
func purge(app *apitest.App, key, batchID string) {
	for _, action := range []string{"trash", "delete"} {
		app.Call(key, "POST", "/api/picture/bulk", apitest.Object{"filter": apitest.Object{"batchId": batchID}, "action": action}).Want(http.StatusOK)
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

func TestOnlyADecodeThatEndsClearsStrikes(t *testing.T) {
	l := newStockedApp(t)
	require.NoError(t, l.Store.EnterDecoder(t.Context(), hashOf(1), "a dead worker"))
	strikes := func() int {
		count, err := l.Store.Strikes(t.Context(), hashOf(1), "the next worker")
		require.NoError(t, err)
		return count
	}
	require.ErrorIs(t, l.idle.DecodeSuspect(t.Context(), hashOf(1), func() error { return imaging.ErrLarge }), imaging.ErrLarge)
	require.Equal(t, 1, strikes(), "it was left to the queue of large files")

	ctx, drain := context.WithCancel(t.Context())
	defer drain()
	require.ErrorIs(t, l.idle.DecodeSuspect(ctx, hashOf(1), func() error { drain(); return ctx.Err() }), context.Canceled)
	require.Equal(t, 1, strikes(), "it was stopped")

	require.NoError(t, l.idle.DecodeSuspect(t.Context(), hashOf(1), func() error { return nil }))
	require.Zero(t, strikes())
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
