package pictures_test

import (
	"bytes"
	"encoding/csv"
	"encoding/json"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/ingest"
)

// describedPicture has the fields that come from a list's columns.
type describedPicture struct {
	Introduction, ExternalID, Creator, License, SourcePage, BatchID string
	Tags                                                            []string
	Meta                                                            map[string]string
}

func describe(app *apitest.App, key, id string) describedPicture {
	return apitest.Data[describedPicture](app.Call(key, "GET", "/api/picture/"+id, nil))
}

// readResults gives a batch's CSV as its header, and a map for each row.
func readResults(t *testing.T, app *apitest.App, key, batchID, query string) (header []string, rows []map[string]string) {
	body := app.Call(key, "GET", "/api/picture/batches/"+batchID+"/results?"+query, nil).Want(http.StatusOK).Body
	records, err := csv.NewReader(bytes.NewReader(body)).ReadAll()
	require.NoError(t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, name := range records[0] {
			row[name] = record[i]
		}
		rows = append(rows, row)
	}
	return records[0], rows
}

func TestAListsColumnsReachThePictureTheEventsAndTheResults(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	key, origin, receiver := app.AdminKey(), apitest.NewOrigin(t, nil), app.Receiver(nil)
	meta := apitest.Object{"price": -4.5, "status": "sale", "=SUM(A1)": " @cmd", "note": "two\nlines, \"quoted\""}
	items, final := app.StartBatch(key, apitest.Object{"name": "shop.csv", "webhookUrl": receiver.URL, "urlList": []any{
		apitest.Object{
			"url": origin.File(1), "line": 2, "name": "=1+1", "externalId": 1042, "creator": "Zoë", "license": "CC0",
			"source_page": "https://example.com/mug", "meta": meta,
		},
		apitest.Object{"url": origin.URL + "/gone", "line": 5, "externalId": "SKU-2", "meta": apitest.Object{"size": "XL"}},
		"+no URL",
	}}).Results()

	wantMeta := map[string]string{"price": "-4.5", "status": "sale", "=SUM(A1)": " @cmd", "note": "two\nlines, \"quoted\""}
	assert.Equal(t, describedPicture{
		ExternalID: "1042", Creator: "Zoë", License: "CC0", SourcePage: "https://example.com/mug", BatchID: final.BatchID, Tags: []string{}, Meta: wantMeta,
	}, describe(app, key, items[0].PictureID))

	var stored struct{ ExternalID, PreviewURL, ThumbnailURL string }
	require.NoError(t, json.Unmarshal([]byte(items[0].Data), &stored))
	assert.Equal(t, "1042", stored.ExternalID)
	assert.NotEqual(t, app.Download(stored.PreviewURL), app.Download(stored.ThumbnailURL))
	assert.Contains(t, items[1].Data, `"externalId":"SKU-2","line":5,"httpStatus":404`)

	header, rows := readResults(t, app, key, final.BatchID, "format=csv")
	assert.Equal(t, "index,line,url,status,errorCode,httpStatus,message,duplicate,pictureId,name,externalId,sha256,picWidth,picHeight,"+
		"previewUrl,thumbnailUrl,originalUrl,creator,license,sourcePage,'=SUM(A1),note,price,size,meta.status", strings.Join(header, ","))
	require.Len(t, rows, 3)
	assert.Subset(t, rows[0], map[string]string{
		"line": "2", "status": "success", "name": "'=1+1", "creator": "Zoë", "picWidth": "96", "pictureId": items[0].PictureID,
		"'=SUM(A1)": "' @cmd", "price": "-4.5", "meta.status": "sale", "note": wantMeta["note"], "size": "",
	})
	assert.Equal(t, apitest.File(1), app.Download(rows[0]["originalUrl"]))
	assert.Subset(t, rows[1], map[string]string{"line": "5", "status": "failed", "httpStatus": "404", "size": "XL", "pictureId": ""})
	assert.Subset(t, rows[2], map[string]string{"index": "2", "line": "", "url": "'+no URL", "errorCode": "invalid_url"})

	header, rows = readResults(t, app, key, final.BatchID, "status=failed&bom=1")
	assert.Equal(t, []any{"\uFEFFindex", "size", 2}, []any{header[0], header[24], len(rows)})

	app.Eventually("the webhook arrives", func() bool { return len(receiver.Posts()) == 1 })
	var hook struct {
		Data struct{ Name, ResultsURL string }
	}
	require.NoError(t, json.Unmarshal(receiver.Posts()[0].Body, &hook))
	assert.Equal(t, "shop.csv", hook.Data.Name)
	lines := bytes.Split(bytes.TrimSpace(app.Call(key, "GET", hook.Data.ResultsURL+"?format=jsonl", nil).Want(http.StatusOK).Body), []byte("\n"))
	require.Len(t, lines, 3)
	var first struct {
		Name string
		Meta map[string]string
	}
	require.NoError(t, json.Unmarshal(lines[0], &first))
	assert.Equal(t, []any{"=1+1", wantMeta}, []any{first.Name, first.Meta})

	require.NoError(t, app.Store.PruneIngests(t.Context(), 0))
	app.Call(key, "GET", hook.Data.ResultsURL, nil).Want(http.StatusConflict)
	assert.Equal(t, 1, app.Pictures(key, "batchId="+final.BatchID).Total, "its pictures outlast its items")
}

func TestResultsOfALongBatchAreWholeAndInOrder(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	key, urls := app.AdminKey(), apitest.NewOrigin(t, nil).Files(0, 1203)
	_, rows := readResults(t, app, key, app.QueueBatch(key, apitest.Object{"urlList": urls, "namePrefix": "n"}), "")
	require.Len(t, rows, len(urls))
	for i, row := range rows {
		require.Equal(t, urls[i], row["url"])
	}
	assert.Subset(t, rows[1202], map[string]string{"status": "pending", "name": "n1203"})
}

func TestFailuresAreCountedAndRetriedByCause(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	var mended atomic.Bool
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		switch n := apitest.FileNumber(r); {
		case n >= 10:
			_, _ = w.Write(apitest.File(10))
		case n != 2:
			http.NotFound(w, r)
		case !mended.Load():
			w.WriteHeader(http.StatusGone)
		default:
			apitest.ServeFile(w, r)
		}
	})
	key := app.AdminKey()
	items, final := app.StartBatch(key, apitest.Object{"name": "mugs", "urlList": []any{
		origin.File(0), origin.File(1), apitest.Object{"url": origin.File(2), "line": 15, "externalId": "mug"}, "no URL",
		origin.File(10), origin.File(11), origin.File(12),
	}}).Results()
	batch := "/api/picture/batches/" + final.BatchID

	diagnostics := apitest.Data[ingest.Diagnostics](app.Call(key, "GET", "/api/admin/batches/"+final.BatchID+"/diagnostics", nil))
	counts := map[int]int{}
	for _, failure := range diagnostics.Failures {
		counts[failure.HTTPStatus] = failure.Count
	}
	assert.Equal(t, map[int]int{404: 2, 410: 1, 0: 1}, counts)
	require.Len(t, diagnostics.CommonFiles, 1)
	assert.Equal(t, []int{3, items[4].Index}, []int{diagnostics.CommonFiles[0].Count, diagnostics.CommonFiles[0].Index})

	retry := func(filter apitest.Object) apitest.Response { return app.Call(key, "POST", batch+"/retry", filter) }
	for want, filter := range map[int]apitest.Object{
		1: {"errorCodes": []string{"invalid_url"}}, 2: {"http_statuses": []int{404, 500}}, 3: {"host": "127.0.0.1"}, 4: nil,
	} {
		assert.Equal(t, want, apitest.Data[ingest.Batch](retry(filter)).Total, filter)
	}
	retry(apitest.Object{"host": "127.0.0.1:1"}).Want(http.StatusBadRequest)

	mended.Store(true)
	again := apitest.Data[struct{ ID, Name, ParentID string }](retry(apitest.Object{"httpStatuses": []int{410}, "host": strings.TrimPrefix(origin.URL, "http://")}))
	assert.Equal(t, []string{"mugs", final.BatchID}, []string{again.Name, again.ParentID})
	items, _ = app.Follow(key, again.ID, 0).Results()
	assert.Contains(t, items[0].Data, `"externalId":"mug","line":15`)
	assert.Equal(t, "success", items[0].Status)
}
