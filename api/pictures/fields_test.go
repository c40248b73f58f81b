package pictures_test

import (
	"net/http"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/ingest"
)

func TestUnknownFieldsAreNamedAndSnakeCaseIsRead(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	key := app.AdminKey()
	start := func(body apitest.Object) apitest.Response { return app.Call(key, "POST", "/api/picture/batches", body) }

	answer := start(apitest.Object{"url_list": []any{apitest.Object{"url": "a", "sku": 1}, apitest.Object{"url": "b", "sku": 2}}, "tag": "x", "é\n": 1})
	assert.Equal(t, 2, apitest.Data[ingest.Batch](answer).Total)
	assert.Equal(t, `unknown fields in the body were ignored: "tag", "\u00e9\n"; unknown fields in urlList were ignored: "sku"`, answer.Header.Get("X-Picdock-Warning"))

	start(apitest.Object{"urlList": []string{"a"}, "space_id": 7}).Want(http.StatusNotFound)
	answer = start(apitest.Object{"urlList": []string{"a"}, "spaceId": nil, "space_id": 7}).Want(http.StatusAccepted)
	assert.Contains(t, answer.Header.Get("X-Picdock-Warning"), `"space_id"`)

	many := apitest.Object{"urlList": []string{"a"}}
	for n := range 500 {
		many[strings.Repeat("x", n)] = n
	}
	assert.Less(t, len(start(many).Want(http.StatusAccepted).Header.Get("X-Picdock-Warning")), 1000)

	claim := apitest.Claim(apitest.File(1), apitest.Object{"contentType": "image/jpeg"})
	assert.Empty(t, app.Call(key, "POST", "/api/picture/upload/r2/check", claim).Want(http.StatusOK).Header.Get("X-Picdock-Warning"))
	assert.Contains(t, app.Call(key, "GET", "/api/picture/list?tags=a", nil).Header.Get("X-Picdock-Warning"), `"tags"`)
}

func TestABatchsFieldsReachItsWorkerAndItsRetry(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	key, headers := app.AdminKey(), fetch.Headers{"*": {"Authorization": "Bearer hunter2"}}
	checksum := "md5:" + strings.Repeat("a", 32)
	id := app.QueueBatch(key, apitest.Object{
		"urlList": []any{apitest.Object{"url": "a", "checksum": strings.ToUpper(checksum)}},
		"headers": headers, "patience": 90, "skipKnown": true, "respectRobots": true,
	})
	app.Call(key, "POST", "/api/picture/batches/"+id+"/cancel", nil).Want(http.StatusOK)
	app.Call(key, "POST", "/api/picture/batches/"+id+"/retry", nil).Want(http.StatusAccepted)

	retried, err := app.Store.Ingest(t.Context(), 2)
	require.NoError(t, err)
	assert.Equal(t, []any{checksum, 90 * time.Second, true, true, false},
		[]any{retried.Checksum, retried.Patience, retried.SkipKnown, retried.RespectRobots, retried.Streamed})
	assert.NotContains(t, string(retried.SealedHeaders), "hunter2")
	opened, err := jobs.OpenHeaders(app.Config.Secret, retried.SealedHeaders)
	require.NoError(t, err)
	assert.Equal(t, headers, opened)
	_, err = jobs.OpenHeaders("another secret", retried.SealedHeaders)
	require.ErrorIs(t, err, jobs.ErrHeadersSealed)

	for want, entry := range map[string]apitest.Object{
		"checksum should be": {"checksum": "md5:abc"}, "meta is over": {"meta": apitest.Object{"a": strings.Repeat("x", 16<<10)}},
		"meta should be UTF-8": {"meta": apitest.Object{"a": "\x00"}}, "line should be": {"line": -1},
	} {
		answer := app.Call(key, "POST", "/api/picture/batches", apitest.Object{"urlList": []any{entry}}).Want(http.StatusBadRequest)
		assert.Contains(t, string(answer.Body), "urlList[0]: "+want)
	}
}

func TestBatchesAreListedByStatusAndForEveryone(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	admin := app.User(accounts.RoleAdmin)
	session, body := app.Session(admin), apitest.Object{"urlList": []string{"a"}}
	app.QueueBatch(app.AdminKey(), body)
	app.QueueBatch(session, body)
	app.Call(session, "POST", "/api/picture/batches/"+app.QueueBatch(session, body)+"/cancel", nil).Want(http.StatusOK)

	for query, want := range map[string]int{"": 2, "status=running": 1, "status=done": 0, "all=1": 3, "all=1&status=running": 2} {
		assert.Equal(t, want, apitest.Data[apitest.Page[ingest.Batch]](app.Call(session, "GET", "/api/picture/batches?"+query, nil)).Total, query)
	}
	for path, want := range map[string]string{
		"?status=running": `"waiting":[{"reason":"no_worker","host":null,"count":1,"until":null}]`, "/2": `"reason":"no_worker"`, "/3": `"waiting":[]`,
	} {
		assert.Contains(t, string(app.Call(session, "GET", "/api/picture/batches"+path, nil).Body), want)
	}
	app.Call(session, "GET", "/api/picture/batches?status=lost", nil).Want(http.StatusBadRequest)
	app.Call(app.Key(admin, auth.PictureUpload), "GET", "/api/picture/batches?all=1", nil).Want(http.StatusForbidden)
}

func TestUploadInOneRequest(t *testing.T) {
	t.Parallel()
	file := apitest.File(1)
	app := apitest.New(t, apitest.Options{Front: func(cfg *api.Config) { cfg.MaxBytes = int64(len(file)) }})
	key := app.AdminKey()

	picture := apitest.Data[apitest.Picture](app.Do(app.UploadRequest(key, "photos/Quay.jpg", file, "tags", "sea, dawn", "external_id", "7", "meta", `{"a":"b"}`, "spaceId", "")))
	assert.Equal(t, []any{"Quay.jpg", []string{"sea", "dawn"}}, []any{picture.Name, picture.Tags})
	assert.Equal(t, file, app.Download(picture.OriginalURL))
	described := describe(app, key, picture.ID)
	assert.Equal(t, []string{"7", "b"}, []string{described.ExternalID, described.Meta["a"]})

	named := apitest.Data[apitest.Picture](app.Do(app.UploadRequest(key, "a.jpg", file, "name", "Pier", "tags", "a,b", "tags", "c")))
	assert.Equal(t, []any{"Pier", []string{"a,b", "c"}, picture.BlobID}, []any{named.Name, named.Tags, named.BlobID})

	for want, request := range map[string]*http.Request{
		"over the limit":        app.UploadRequest(key, "a.jpg", append(apitest.File(1), 0)),
		"not_an_image":          app.UploadRequest(key, "a.jpg", []byte("no picture at all")),
		"file is empty":         app.UploadRequest(key, "a.jpg", nil),
		"sha256 does not match": app.UploadRequest(key, "a.jpg", file, "sha256", strings.Repeat("a", 64)),
		"meta should be JSON":   app.UploadRequest(key, "a.jpg", file, "meta", "{"),
		"curl -F":               app.NewRequest(key, "POST", "/api/picture/upload", file),
	} {
		assert.Contains(t, string(app.Do(request).Body), want)
	}
	assert.Equal(t, 2, app.Pictures(key, "").Total)
}
