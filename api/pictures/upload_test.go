package pictures_test

import (
	"net/http"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
)

func onEachBucket(t *testing.T, test func(t *testing.T, app *apitest.App, key string)) {
	t.Parallel()
	t.Run("disk", func(t *testing.T) {
		app, _ := start(t, apitest.Options{})
		test(t, app, userKey(app))
	})
	t.Run("s3", func(t *testing.T) {
		server := s3test.New(t)
		bucket, err := objects.Open(t.Context(), server.URL, server.Env.Get)
		require.NoError(t, err)
		app, _ := start(t, apitest.Options{Bucket: bucket})
		test(t, app, userKey(app))
	})
}

func userKey(app *apitest.App) string { return app.Key(app.User(accounts.RoleUser), auth.Everything) }

func newSpace(app *apitest.App, token string) string {
	return apitest.Data[struct{ ID string }](app.Call(token, "POST", "/api/space", object{"name": "private"})).ID
}

func TestUploadDedupeAndClone(t *testing.T) {
	onEachBucket(t, func(t *testing.T, app *apitest.App, key string) {
		file := apitest.File(1)
		checked := app.Check(key, file)
		require.Regexp(t, `^staging/[0-9a-f-]{36}\.jpg$`, checked.StagingKey)
		app.Call("", "PUT", checked.PutURL, file).Want(http.StatusOK)
		app.Call("", "PUT", checked.Thumb.PutURL, "a client's own thumbnail").Want(http.StatusOK)
		body := apitest.Claim(file, object{"stagingKey": checked.StagingKey, "thumbKey": checked.Thumb.StagingKey, "name": "Fuji", "tags": []string{"peak"}})
		fresh := apitest.Data[apitest.Picture](app.Finalize(key, body))
		require.Equal(t, file, app.Download(fresh.OriginalURL))
		require.Equal(t, fresh.ID, apitest.Data[apitest.Picture](app.Finalize(key, body)).ID, "the same stagingKey gives the same picture")

		hit := app.Check(key, file)
		require.Equal(t, []any{true, fresh.BlobID, ""}, []any{hit.Duplicate, hit.BlobID, hit.PutURL})
		second := app.Upload(key, file, object{"name": "again"})
		space := newSpace(app, key)
		clone := apitest.Data[apitest.Picture](app.Finalize(key, object{"pictureId": fresh.ID, "spaceId": space}))

		assert.Equal(t, []string{fresh.BlobID, "again"}, []string{second.BlobID, second.Name})
		assert.Equal(t, []any{fresh.BlobID, space, "Fuji", []string{"peak"}}, []any{clone.BlobID, clone.SpaceID, clone.Name, clone.Tags})
		assert.Equal(t, 2, app.Pictures(key, "").Total)
		require.Equal(t, "success", app.Ingest(app.AdminKey(), apitest.NewOrigin(t, nil).File(2))[0].Status)
		require.Equal(t, 2, app.RequireConsistent())
		app.Eventually("staging is empty", func() bool { return len(app.Objects(library.StagingPrefix)) == 0 })
	})
}

func TestFalseClaimsLeaveNothingPermanent(t *testing.T) {
	onEachBucket(t, func(t *testing.T, app *apitest.App, key string) {
		file, other := apitest.File(1), apitest.File(2)
		checked := app.Check(key, file)
		staged := object{"stagingKey": checked.StagingKey}
		assert.Contains(t, refusal(t, app.Finalize(key, apitest.Claim(file, staged)), 40000), "nothing was uploaded")
		assert.Contains(t, refusal(t, app.Finalize(key, apitest.Claim(file, nil)), 40000), "stagingKey is required")
		assert.GreaterOrEqual(t, app.Call("", "PUT", checked.PutURL, file[1:]).Status, http.StatusBadRequest)
		assert.Equal(t, http.StatusForbidden, app.Call("", "PUT", strings.Replace(checked.PutURL, ".jpg", ".png", 1), file).Status)

		app.Call("", "PUT", checked.PutURL, other).Want(http.StatusOK)
		assert.Contains(t, refusal(t, app.Finalize(key, apitest.Claim(file, staged)), 40000), "sha256 does not match")
		assert.Contains(t, refusal(t, app.Finalize(key, apitest.Claim(other, object{"stagingKey": checked.StagingKey, "size": 5})), 40000), "size is 5")
		refusal(t, app.Finalize(userKey(app), apitest.Claim(other, staged)), 40300)
		refusal(t, app.Finalize(key, apitest.Claim(other, object{"stagingKey": "work/1-x"})), 40300)
		assert.Contains(t, refusal(t, app.Finalize(key, app.Stage(key, []byte("<svg xmlns='http://www.w3.org/2000/svg'/>"), nil)), 40000), "SVG")
		for _, key := range app.Objects("") {
			assert.True(t, strings.HasPrefix(key, library.StagingPrefix), key)
		}

		app.Call("", "PUT", checked.PutURL, file).Want(http.StatusOK)
		app.Finalize(key, apitest.Claim(file, staged)).Want(http.StatusOK) // a failure does not use the key up
	})
}

func TestBytesSwappedAfterHashingAreNotPromoted(t *testing.T) {
	app, key := start(t, apitest.Options{NoWorker: true})
	app.StartWorker("fetch")
	file := apitest.File(1)
	checked := app.Check(key, file)
	app.Call("", "PUT", checked.PutURL, file).Want(http.StatusOK)
	finalized := make(chan apitest.Response)
	go func() { finalized <- app.Finalize(key, apitest.Claim(file, object{"stagingKey": checked.StagingKey})) }()

	app.Eventually("the upload is hashed", func() bool { return len(app.Objects(library.WorkPrefix)) == 1 })
	app.Call("", "PUT", checked.PutURL, apitest.File(2)).Want(http.StatusOK)
	app.StartWorker("render", "promote")
	require.Equal(t, file, app.Download(apitest.Data[apitest.Picture](<-finalized).OriginalURL))
}

func TestTenUploadsShareOneBlobUntilTheLastIsPurged(t *testing.T) {
	app, admin := start(t, apitest.Options{})
	file := apitest.File(1)
	keys, bodies, pictures := make([]string, 10), make([]object, 10), make([]apitest.Picture, 10)
	for i := range keys {
		keys[i] = userKey(app)
		bodies[i] = app.Stage(keys[i], file, nil)
	}
	var finalizing sync.WaitGroup
	for i := range keys {
		finalizing.Go(func() { pictures[i] = apitest.Data[apitest.Picture](app.Finalize(keys[i], bodies[i])) })
	}
	finalizing.Wait()
	require.Equal(t, 10, app.Pictures(admin, "").Total)
	require.Equal(t, 1, app.RequireConsistent())

	require.Equal(t, 9, purge(app, admin, pictures[:9]...))
	require.Equal(t, file, app.Download(pictures[9].OriginalURL))
	require.Equal(t, 1, app.RequireConsistent())

	require.Equal(t, 1, purge(app, admin, pictures[9]))
	app.Eventually("the files are gone", func() bool { return len(app.Objects("")) == 0 })
}

func purge(app *apitest.App, admin string, pictures ...apitest.Picture) int {
	for _, picture := range pictures {
		app.Call(admin, "POST", "/api/picture/"+picture.ID+"/trash", nil).Want(http.StatusOK)
	}
	return apitest.Data[struct{ PurgedCount int }](app.Call(admin, "POST", "/api/admin/trash/purge", object{"olderThanDays": 0})).PurgedCount
}

func TestPurgeRacingWithAnIngestNeverLosesFiles(t *testing.T) {
	app, admin := start(t, apitest.Options{})
	origin := apitest.NewOrigin(t, nil)
	var lanes sync.WaitGroup
	for n := range 8 {
		lanes.Go(func() {
			picture := app.Picture(admin, app.Ingest(admin, origin.File(n))[0].PictureID)
			for range 25 {
				app.Call(admin, "POST", "/api/picture/"+picture.ID+"/trash", nil).Want(http.StatusOK)
				stream := app.StartBatch(admin, object{"urlList": origin.Files(n, 1)})
				purge(app, admin)
				items, _ := stream.Results()
				picture = app.Picture(admin, items[0].PictureID)
				assert.Equal(t, apitest.File(n), app.Download(picture.OriginalURL))
				app.Download(picture.ThumbnailURL)
			}
		})
	}
	lanes.Wait()
	require.Equal(t, 8, app.RequireConsistent())
}

func TestTheUploadThatSpendsAKeyCanBeRepeated(t *testing.T) {
	app, _ := start(t, apitest.Options{})
	key := app.KeyWith(app.User(accounts.RoleUser), accounts.KeySettings{Name: "one file", Cap: new(apitest.Price)}, auth.PictureUpload).Plaintext
	first, second := app.Stage(key, apitest.File(1), nil), app.Stage(key, apitest.File(2), nil)
	app.Finalize(key, first).Want(http.StatusOK)
	app.Finalize(key, first).Want(http.StatusOK)
	refusal(t, app.Finalize(key, second), 40200)
}
