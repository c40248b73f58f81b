package pictures_test

import (
	"bytes"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

type object = apitest.Object

func start(t *testing.T, opts apitest.Options) (app *apitest.App, adminKey string) {
	t.Parallel()
	app = apitest.New(t, opts)
	return app, app.AdminKey()
}

// refusal checks a failure's envelope, and returns its message.
func refusal(t *testing.T, answer apitest.Response, code int) string {
	t.Helper()
	envelope := apitest.Decode[struct {
		Code    int
		Data    json.RawMessage
		Message string
	}](answer)
	require.Equal(t, code, envelope.Code, envelope.Message)
	require.Equal(t, "null", string(envelope.Data))
	require.GreaterOrEqual(t, answer.Status, http.StatusBadRequest)
	return envelope.Message
}

func TestABatchBecomesPictures(t *testing.T) {
	app, key := start(t, apitest.Options{})
	origin := apitest.NewOrigin(t, nil)

	stream := app.StartBatch(key, object{"urlList": origin.Files(0, 3), "namePrefix": "cc0-", "tags": []string{"cc0"}, "category": "art"})
	items, final := stream.Results()

	id := stream.Header.Get("X-Batch-Id")
	require.JSONEq(t, `{"done":true,"total":3,"successCount":3,"duplicateCount":0,"failedCount":0,"batchId":"`+id+`"}`, final.Data)
	for i, item := range items {
		picture := app.Picture(key, item.PictureID)
		require.JSONEq(t, fmt.Sprintf(`{"index":%d,"url":%q,"status":"success","message":"stored","done":false,"batchId":%q,"pictureId":%q,"duplicate":false,
			"previewUrl":%q,"thumbnailUrl":%q}`, i, origin.File(i), id, item.PictureID, picture.URL, picture.ThumbnailURL), item.Data)
		assert.Equal(t, fmt.Sprint("cc0-", i+1), picture.Name)
		assert.Equal(t, []any{[]string{"cc0"}, "art", origin.File(i)}, []any{picture.Tags, picture.Category, picture.SourceURL})
		assert.Equal(t, []any{"JPEG", 96, 64, 1.5}, []any{picture.PicFormat, picture.PicWidth, picture.PicHeight, picture.PicScale})
		assert.Equal(t, apitest.File(i), app.Download(picture.OriginalURL))
	}
	batch := app.Batch(key, id)
	require.Equal(t, ingest.BatchDone, batch.Status)
	require.NotNil(t, batch.FinishTime)
	require.Equal(t, 3, app.RequireConsistent())
	app.Eventually("work/ is empty", func() bool { return len(app.Objects(library.WorkPrefix)) == 0 })
}

func TestEachBadURLFailsAloneWithItsOwnReason(t *testing.T) {
	app, key := start(t, apitest.Options{})
	elsewhere := apitest.NewOriginAt(t, "127.0.0.2", nil)
	photo := sample.JPEG(2, 320, 240)
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		switch r.URL.Path {
		case "/page":
			fmt.Fprint(w, "<!doctype html><title>Sign in</title>")
		case "/file":
			w.Header().Set("Content-Type", "text/plain")
			_, _ = w.Write(sample.PNG(3, 40, 30))
		case "/half":
			_, _ = w.Write(photo[:len(photo)/2])
		case "/inside":
			http.Redirect(w, r, elsewhere.File(1), http.StatusFound)
		default:
			apitest.ServeFile(w, r)
		}
	})
	cases := []struct{ url, code, says string }{
		{origin.File(1), "", "stored"},
		{origin.URL + "/file?id=3", "", "stored"},
		{origin.URL + "/gone", "http_status", "404"},
		{origin.URL + "/page", "not_an_image", "HTML"},
		{origin.URL + "/half", "corrupt_image", "JPEG"},
		{"no URL \x00 at all", "invalid_url", ""},
		{"", "invalid_url", ""},
		{origin.URL + "/" + strings.Repeat("x", 9000), "invalid_url", "8"},
		{elsewhere.File(1), "blocked_address", "PICDOCK_ALLOW_NETS"},
		{origin.URL + "/inside", "blocked_address", "PICDOCK_ALLOW_NETS"},
		{"  " + origin.File(2) + "#top\n", "", "stored"},
	}
	var urls []string
	for _, c := range cases {
		urls = append(urls, c.url)
	}
	for i, item := range app.Ingest(key, urls...) {
		assert.Equal(t, cases[i].url[:min(len(cases[i].url), 8193)], item.URL, "cut just past the limit")
		assert.Equal(t, cases[i].code, item.ErrorCode, item.Data)
		assert.Contains(t, item.Message, cases[i].says)
	}
	require.Zero(t, elsewhere.Requests())
	require.Equal(t, 3, app.RequireConsistent())
}

func TestTheSameBytesAreStoredOnce(t *testing.T) {
	bucket := newSpyBucket(t)
	app, key := start(t, apitest.Options{Bucket: bucket})
	app.StartWorker()
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) { _, _ = w.Write(apitest.File(7)) })

	items, final := app.StartBatch(key, object{"urlList": origin.Files(0, 50)}).Results()
	require.Equal(t, []int{50, 49}, []int{final.SuccessCount, final.DuplicateCount})
	for _, item := range items {
		require.Equal(t, items[0].PictureID, item.PictureID)
	}
	require.Equal(t, 1, app.Pictures(key, "").Total)
	require.Equal(t, 1, app.RequireConsistent())

	writes := bucket.writes.Load()
	_, final = app.StartBatch(key, object{"urlList": origin.Files(0, 50)}).Results()
	require.Equal(t, 50, final.DuplicateCount)
	require.Equal(t, writes, bucket.writes.Load())

	app.Call(key, "POST", "/api/picture/"+items[0].PictureID+"/trash", nil).Want(http.StatusOK)
	again := app.Ingest(key, origin.File(0))[0]
	require.False(t, again.Duplicate, "a trashed picture does not count")
	require.Equal(t, writes, bucket.writes.Load())
}

func TestBadBatchesAreRefusedBeforeTheStream(t *testing.T) {
	app, key := start(t, apitest.Options{NoWorker: true})
	one := []string{"http://127.0.0.1:1/a.jpg"}
	manyTags := strings.Split(strings.Repeat("t,", 50), ",")
	for says, body := range map[string]any{
		"limit of 50 entries":                     object{"urlList": slices.Repeat(one, 51)},
		"at least one URL":                        object{"urlList": []string{}},
		"urlList should have":                     object{},
		"not valid JSON":                          `{"urlList":[`,
		"urlList should be a list":                object{"urlList": "x"},
		"urlList[1] should be":                    object{"urlList": []any{"x", 3}},
		"urlList[0]: name should be":              object{"urlList": []object{{"url": "x", "name": "a\x00"}}},
		"tags is over the limit":                  object{"urlList": one, "tags": manyTags},
		"tags[0] should be a string":              object{"urlList": one, "tags": []int{1}},
		"namePrefix should be a":                  object{"urlList": one, "namePrefix": 5},
		"spaceId should be an id":                 object{"urlList": one, "spaceId": "first"},
		"tags should be a list":                   `{"urlList":["x"],"tags":1e999}`,
		"urlList[0]: category should be a string": object{"urlList": []object{{"url": "x", "category": 5}}},
		"namePrefix is over the limit of 249":     object{"urlList": one, "namePrefix": strings.Repeat("x", 250)},
		"webhookUrl":                              object{"urlList": one, "webhookUrl": "ftp://x"},
		"over the limit of 1 MiB":                 object{"urlList": one, "x": strings.Repeat("x", 1<<20)},
		"the body should be a JSON o":             `[]`,
	} {
		assert.Contains(t, refusal(t, app.Call(key, "POST", "/api/picture/upload/batch/selected", body), 40000), says)
	}
	assert.Contains(t, refusal(t, app.Call(key, "POST", "/api/picture/batches", object{"urlList": make([]string, 100_001)}), 40000), "100000")

	for token, code := range map[string]int{
		"":                                    40100,
		"iph_live_" + strings.Repeat("a", 32): 40100,
		app.Key(app.User(accounts.RoleAdmin), auth.AdminAll):     40101,
		app.Key(app.User(accounts.RoleUser), auth.PictureUpload): 40300,
	} {
		refusal(t, app.Call(token, "POST", "/api/picture/upload/batch/selected", object{"urlList": one}), code)
	}
	require.Zero(t, apitest.Data[apitest.Page[ingest.Batch]](app.Call(key, "GET", "/api/picture/batches", nil)).Total)
}

func TestAnIdempotencyKeyGivesTheSameBatch(t *testing.T) {
	app, key := start(t, apitest.Options{NoWorker: true})
	send := func(token, body string) apitest.Response {
		request := app.NewRequest(token, "POST", "/api/picture/batches", body)
		request.Header.Set("Idempotency-Key", "cron-1")
		return app.Do(request)
	}
	ids := make(chan int64)
	for range 8 {
		go func() { ids <- apitest.Data[ingest.Batch](send(key, `{"urlList":["a"],"tags":["t"]}`)).ID }()
	}
	first := <-ids
	for range 7 {
		require.Equal(t, first, <-ids)
	}
	require.Equal(t, first, apitest.Data[ingest.Batch](send(key, `{ "tags": ["t"], "urlList": [{"url": "a"}] }`)).ID)
	require.Contains(t, refusal(t, send(key, `{"urlList":["b"],"tags":["t"]}`), 40000), "another body")
	require.NotEqual(t, first, apitest.Data[ingest.Batch](send(app.AdminKey(), `{"urlList":["b"]}`)).ID)
}

func TestARetryKeepsNamesAndTags(t *testing.T) {
	app, key := start(t, apitest.Options{})
	var mended atomic.Bool
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		if apitest.FileNumber(r) > 0 && !mended.Load() {
			w.WriteHeader(http.StatusGone)
			return
		}
		apitest.ServeFile(w, r)
	})
	id := app.QueueBatch(key, object{"namePrefix": "p-", "tags": []string{"all"}, "introduction": "shared", "urlList": []any{
		origin.File(0), origin.File(1),
		object{"url": origin.File(2), "name": "own", "tags": []string{"mine", "all"}, "introduction": "its own", "category": "c"},
	}})
	app.Follow(key, id, 0).Results()

	failed := apitest.Data[apitest.Page[apitest.Event]](app.Call(key, "GET", "/api/picture/batches/"+id+"/items?status=failed&pageSize=1&current=2", nil))
	require.Equal(t, 2, failed.Total)
	require.Equal(t, []apitest.Event{{Index: 2, URL: origin.File(2), Status: "failed", Message: "the server answered 410 Gone", ErrorCode: "http_status", HTTPStatus: 410, BatchID: id}}, failed.Records)
	diagnostics := apitest.Data[ingest.Diagnostics](app.Call(key, "GET", "/api/admin/batches/"+id+"/diagnostics", nil))
	require.Equal(t, []ingest.FailureCount{{Host: origin.URL[len("http://"):], ErrorCode: "http_status", Count: 2, Example: failed.Records[0].Message, HTTPStatus: 410}}, diagnostics.Failures)
	require.Equal(t, []ingest.TryCount{{Tries: 1, Count: 3}}, diagnostics.Tries)
	require.Len(t, diagnostics.Steps, 4)

	mended.Store(true)
	retry := apitest.Data[struct{ ID string }](app.Call(key, "POST", "/api/picture/batches/"+id+"/retry", nil).Want(http.StatusAccepted))
	items, _ := app.Follow(key, retry.ID, 0).Results()
	require.Len(t, items, 2)
	plain, own := app.Picture(key, items[0].PictureID), app.Picture(key, items[1].PictureID)
	assert.Equal(t, []any{"p-2", "shared", []string{"all"}}, []any{plain.Name, plain.Introduction, plain.Tags})
	assert.Equal(t, []any{"own", "its own", "c", []string{"all", "mine"}}, []any{own.Name, own.Introduction, own.Category, own.Tags})
	require.Contains(t, refusal(t, app.Call(key, "POST", "/api/picture/batches/"+retry.ID+"/retry", nil), 40000), "no failed items")
}

func TestCancelEndsTheStreamAndTheDownloads(t *testing.T) {
	app, _ := start(t, apitest.Options{})
	admin := app.User(accounts.RoleAdmin)
	key := app.Session(admin)
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		if apitest.FileNumber(r) > 0 {
			<-r.Context().Done()
		}
		apitest.ServeFile(w, r)
	})
	receiver := app.Receiver(nil)
	stream := app.StartBatch(key, object{"urlList": origin.Files(0, 30), "webhookUrl": receiver.URL})
	first, _ := stream.Next()
	app.Eventually("the host is full", func() bool { return origin.Open() == 8 })

	stranger := app.Session(app.User(accounts.RoleUser))
	refusal(t, app.Call(stranger, "POST", "/api/picture/batches/"+first.BatchID+"/cancel", nil), 40400)
	for range 2 {
		batch := apitest.Data[ingest.Batch](app.Call(key, "POST", "/api/picture/batches/"+first.BatchID+"/cancel", nil))
		require.Equal(t, []any{ingest.BatchCanceled, 1, 29, 0}, []any{batch.Status, batch.SuccessCount, batch.FailedCount, batch.PendingCount})
	}
	items, _ := apitest.CheckEvents(t, append([]apitest.Event{first}, stream.Rest()...))
	require.Equal(t, "canceled", items[29].ErrorCode)
	app.Eventually("the downloads are cut off", func() bool { return origin.Open() == 0 })
	require.Equal(t, 9, origin.Requests())

	secret := apitest.Data[struct{ Secret string }](app.Call(key, "GET", "/api/webhooks/secret", nil)).Secret
	hook := receiver.Await(1, secret)[0]
	require.Equal(t, "batch.completed", hook.Type)
	require.True(t, bytes.Contains(hook.Body, []byte(`"status":"canceled"`)))
}

func TestAPasswordInAURLIsUsedAndNotKept(t *testing.T) {
	app, key := start(t, apitest.Options{})
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		if _, password, _ := r.BasicAuth(); password != "secret" {
			w.WriteHeader(http.StatusUnauthorized)
		}
		apitest.ServeFile(w, r)
	})
	item := app.Ingest(key, strings.Replace(origin.File(1), "//", "//me:secret@", 1))[0]
	picture := app.Picture(key, item.PictureID)
	require.Equal(t, []string{origin.File(1), "1.jpg"}, []string{picture.SourceURL, picture.Name})
}
