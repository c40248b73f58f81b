package pictures_test

import (
	"net/http"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestAfterARestoreNoLinkServesAnotherPicture(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	key, origin := app.AdminKey(), apitest.NewOrigin(t, nil)
	ingest := func(n int) apitest.Picture { return app.Picture(key, app.Ingest(key, origin.File(n))[0].PictureID) }

	lost := ingest(1)
	require.Contains(t, lost.OriginalURL, "/original.jpg?token=")
	require.Contains(t, lost.ThumbnailURL, "/thumb.webp?token=")
	storagetest.AgePictures(t, app.Store)
	plain := web.NewSigner(app.URL, app.Config.Secret).Link("/media/"+lost.ID+"/original", time.Time{})
	require.Equal(t, app.Download(lost.OriginalURL), app.Download(plain), "the first release's link")

	for _, file := range []int{2, 1} {
		storagetest.ForgetPictures(t, app.Store)
		other := ingest(file)
		require.Equal(t, lost.ID, other.ID)
		app.Download(other.OriginalURL)
		for _, link := range []string{plain, lost.OriginalURL, lost.URL, lost.ThumbnailURL} {
			app.Call("", "GET", link, nil).Want(http.StatusNotFound)
		}
	}
}

func TestABusyBucketIsAPassingFault(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	var refusal atomic.Int32
	bucket, err := objects.Open(t.Context(), server.Proxy(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if status := refusal.Load(); status != 0 && r.Method == http.MethodGet {
				w.WriteHeader(int(status))
				return
			}
			next.ServeHTTP(w, r)
		})
	}), server.Env.Get)
	require.NoError(t, err)
	app := apitest.New(t, apitest.Options{Bucket: bucket})
	key := app.AdminKey()
	picture := app.Picture(key, app.Ingest(key, apitest.NewOrigin(t, nil).File(1))[0].PictureID)

	for _, status := range []int32{http.StatusTooManyRequests, http.StatusServiceUnavailable} {
		refusal.Store(status)
		answer := app.Call("", "GET", picture.URL, nil).Want(http.StatusServiceUnavailable)
		require.Equal(t, "2", answer.Header.Get("Retry-After"))
	}
	refusal.Store(0)
	app.Download(picture.URL)
}
