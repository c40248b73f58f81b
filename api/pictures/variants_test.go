package pictures_test

import (
	"context"
	"fmt"
	"image"
	"io"
	"net/http"
	"slices"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging/corpustest"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/pairing"
	"github.com/picdock/picdock/storage/storagetest"
)

// watchedBucket counts the calls about one folder.
type watchedBucket struct {
	objects.Bucket
	prefix      string
	opens, puts atomic.Int64
}

func (b *watchedBucket) Open(ctx context.Context, key string) (io.ReadSeekCloser, objects.Info, error) {
	if strings.HasPrefix(key, b.prefix) {
		b.opens.Add(1)
	}
	return b.Bucket.Open(ctx, key)
}

func (b *watchedBucket) Put(ctx context.Context, key string, body io.ReadSeeker, size int64) error {
	if strings.HasPrefix(key, b.prefix) {
		b.puts.Add(1)
	}
	return b.Bucket.Put(ctx, key, body, size)
}

func sizeOf(t *testing.T, file []byte) image.Point { return corpustest.Decode(t, file).Rect.Size() }

func getWith(app *apitest.App, link, header, value string) apitest.Response {
	request := app.NewRequest("", "GET", link, nil)
	request.Header.Set(header, value)
	return app.Do(request)
}

func variantsOf(app *apitest.App, picture apitest.Picture) []string {
	return slices.DeleteFunc(app.Objects(library.VariantsPrefix), func(key string) bool { return !strings.Contains(key, picture.SHA256) })
}

func TestVariants(t *testing.T) {
	t.Parallel()
	bucket := &watchedBucket{Bucket: storagetest.NewBucket(t), prefix: library.VariantsPrefix}
	app := apitest.New(t, apitest.Options{NoWorker: true, Bucket: bucket, Front: func(cfg *api.Config) { cfg.MediaMaxAge = time.Hour }})
	stopWorker, key := app.StartWorker(), app.AdminKey()
	picture := app.Upload(key, sample.JPEG(1, 1600, 200), nil)

	t.Run("a hundred requests on two fronts make one", func(t *testing.T) {
		other := app.StartFront()
		links := []string{picture.URL, other.Picture(key, picture.ID).URL}
		answers := make([]apitest.Response, 100)
		var requests sync.WaitGroup
		for i := range answers {
			requests.Go(func() { answers[i] = app.Call("", "GET", links[i%2]+"&w=640", nil) })
		}
		requests.Wait()
		for _, answer := range answers {
			require.Equal(t, answers[0].Body, answer.Want(http.StatusOK).Body)
		}
		assert.Equal(t, image.Pt(640, 80), sizeOf(t, answers[0].Body))
		assert.EqualValues(t, 1, bucket.puts.Load())
	})

	t.Run("only the original gives more than the preview has", func(t *testing.T) {
		assert.Equal(t, app.Download(picture.URL), app.Download(picture.URL+"&w=9999"))
		assert.Equal(t, image.Pt(1440, 180), sizeOf(t, app.Download(picture.URL+"&w=800&dpr=2&q=95")))
		assert.Equal(t, image.Pt(1600, 200), sizeOf(t, app.Download(picture.OriginalURL+"&w=9999")))
		assert.Equal(t, app.Download(picture.ThumbnailURL), app.Download(picture.ThumbnailURL+"&w=9999"))
		assert.Len(t, app.Download(picture.OriginalURL+"&utm_source=mail&w=wide"), picture.PicSize)
	})

	t.Run("caches may keep the gallery's and revalidate without the bucket", func(t *testing.T) {
		fixed, negotiated := app.Call("", "GET", picture.URL+"&w=640", nil), getWith(app, picture.URL+"&w=640&auto=format", "Accept", "image/webp")
		assert.Equal(t, "public, max-age=3600", fixed.Header.Get("Cache-Control"))
		assert.Empty(t, fixed.Header.Values("Vary"))
		assert.Equal(t, []string{"Accept", "image/webp"}, []string{negotiated.Header.Get("Vary"), negotiated.Header.Get("Content-Type")})
		assert.NotEqual(t, fixed.Header.Get("ETag"), negotiated.Header.Get("ETag"))

		opens := bucket.opens.Load()
		held := getWith(app, picture.URL+"&w=640", "If-None-Match", "W/"+fixed.Header.Get("ETag")).Want(http.StatusNotModified)
		assert.Equal(t, "public, max-age=3600", held.Header.Get("Cache-Control"))
		assert.Equal(t, opens, bucket.opens.Load())

		space := apitest.Data[struct{ ID string }](app.Call(key, "POST", "/api/space", apitest.Object{"name": "Studio"}))
		private := app.Upload(key, apitest.File(1), apitest.Object{"spaceId": space.ID})
		assert.Equal(t, "private, max-age=300", app.Call("", "GET", private.URL+"&w=9", nil).Header.Get("Cache-Control"))
	})

	t.Run("one that is deleted from the bucket is made again", func(t *testing.T) {
		require.NoError(t, bucket.Delete(t.Context(), variantsOf(app, picture)...))
		assert.Equal(t, image.Pt(640, 80), sizeOf(t, app.Download(picture.URL+"&w=640")))
	})

	t.Run("a walk through widths keeps the bound and the used, and all go with the picture", func(t *testing.T) {
		walked := app.Upload(key, apitest.File(2), nil)
		for range 2 {
			app.Download(walked.URL + "&w=90")
		}
		used := variantsOf(app, walked)
		for width := 1; width <= library.VariantsPerBlob+2; width++ {
			require.Equal(t, width, sizeOf(t, app.Download(fmt.Sprint(walked.URL, "&w=", width))).X)
		}
		assert.Len(t, variantsOf(app, walked), library.VariantsPerBlob)
		assert.Subset(t, variantsOf(app, walked), used)
		app.RequireConsistent()

		app.Call(key, "POST", "/api/picture/"+walked.ID+"/trash", nil).Want(http.StatusOK)
		gone := app.Call("", "GET", walked.URL+"&w=90", nil).Want(http.StatusNotFound)
		assert.Contains(t, gone.Header.Get("Cache-Control"), "no-store")
		app.Call(key, "POST", "/api/admin/trash/purge", apitest.Object{"olderThanDays": 0}).Want(http.StatusOK)
		app.Eventually("its variants are gone", func() bool { return len(variantsOf(app, walked)) == 0 })
		assert.NotEmpty(t, variantsOf(app, picture))
	})

	t.Run("with no worker the preview stands in, for no cache", func(t *testing.T) {
		stopWorker()
		answer := app.Call("", "GET", picture.OriginalURL+"&w=641", nil).Want(http.StatusOK)
		assert.Equal(t, app.Download(picture.URL), answer.Body)
		assert.Equal(t, []string{"private, no-store", ""}, []string{answer.Header.Get("Cache-Control"), answer.Header.Get("ETag")})
		assert.Zero(t, storagetest.Jobs(t, app.Store, jobs.VariantQueue, "available"), "nothing was ordered, so nothing was waited for")
		assert.Equal(t, image.Pt(640, 80), sizeOf(t, app.Download(picture.URL+"&w=640")))
	})
}

func TestVariantsStayWithinTheirBytes(t *testing.T) {
	t.Parallel()
	const bound = 4000
	app := apitest.New(t, apitest.Options{Worker: func(cfg *jobs.Config) { cfg.VariantBytes = bound }})
	key := app.AdminKey()
	pictures := []apitest.Picture{app.Upload(key, apitest.File(1), nil), app.Upload(key, apitest.File(2), nil)}
	for width := 60; width < 70; width++ {
		require.Equal(t, width, sizeOf(t, app.Download(fmt.Sprint(pictures[width%2].URL, "&w=", width))).X)
		var stored int64
		for object, err := range app.Bucket.List(t.Context(), library.VariantsPrefix) {
			require.NoError(t, err)
			stored += object.Size
		}
		require.LessOrEqual(t, stored, int64(bound))
	}
	assert.Greater(t, len(app.Objects(library.VariantsPrefix)), 1, "no more go than must")
}

// keepingBucket is as a database that may not delete sees its bucket.
type keepingBucket struct{ objects.Bucket }

func (b keepingBucket) Delete(ctx context.Context, keys ...string) error {
	if slices.ContainsFunc(keys, func(key string) bool { return strings.HasPrefix(key, library.VariantsPrefix) }) {
		return &objects.KeptError{Keys: keys, Err: pairing.ErrNotOwner}
	}
	return b.Bucket.Delete(ctx, keys...)
}

func TestADatabaseThatMayNotDeleteStopsAtTheBound(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{Bucket: keepingBucket{storagetest.NewBucket(t)}, Worker: func(cfg *jobs.Config) { cfg.VariantBytes = 1 }})
	picture := app.Upload(app.AdminKey(), apitest.File(1), nil)
	app.Download(picture.URL + "&w=60")
	assert.Contains(t, app.Call("", "GET", picture.URL+"&w=61", nil).Want(http.StatusOK).Header.Get("X-Picdock-Warning"), "this is the preview")
	assert.Len(t, variantsOf(app, picture), 1)
}

func TestAPictureThatLeavesTheGalleryIsPurged(t *testing.T) {
	t.Parallel()
	cloudflare := s3test.New(t).Cloudflare(s3test.Token{})
	var app *apitest.App
	app = apitest.New(t, apitest.Options{NoWorker: true, Worker: func(cfg *jobs.Config) {
		cfg.CDN = jobs.CDN{
			ZoneID: s3test.ZoneID, Token: cloudflare.Env.Get("CLOUDFLARE_API_TOKEN"), BaseURL: cloudflare.Env.Get("CLOUDFLARE_BASE_URL"),
			Links: app.Config.PictureLinks,
		}
	}})
	app.StartWorker()
	key := app.AdminKey()
	trashed, moved, kept := app.Upload(key, apitest.File(1), nil), app.Upload(key, apitest.File(2), nil), app.Upload(key, apitest.File(3), nil)
	space := apitest.Data[struct{ ID string }](app.Call(key, "POST", "/api/space", apitest.Object{"name": "Studio"}))
	folderOf := func(p apitest.Picture) string { return strings.TrimPrefix(app.URL, "http://") + "/media/" + p.ID + "/" }

	cloudflare.RefusePurges(1)
	app.Call(key, "POST", "/api/picture/"+trashed.ID+"/trash", nil).Want(http.StatusOK)
	app.Call(key, "POST", "/api/picture/bulk", apitest.Object{"action": "move", "ids": []string{moved.ID}, "spaceId": space.ID}).Want(http.StatusOK)
	for _, p := range []apitest.Picture{trashed, moved} {
		app.Eventually("its variants are purged", func() bool { return slices.Contains(cloudflare.Purged(), folderOf(p)) })
		assert.Subset(t, cloudflare.Purged(), []string{p.URL, p.ThumbnailURL, p.OriginalURL})
	}
	assert.NotContains(t, strings.Join(cloudflare.Purged(), " "), folderOf(kept))
}
