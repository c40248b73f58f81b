package main

import (
	"encoding/csv"
	"fmt"
	"net/http"
	"os"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/jobs/lists"
)

// readSheet gives each row of a CSV file by its headers.
func readSheet(t *testing.T, path string) (rows []map[string]string) {
	t.Helper()
	file, err := os.Open(path)
	require.NoError(t, err)
	defer file.Close()
	records, err := csv.NewReader(file).ReadAll()
	require.NoError(t, err)
	for _, record := range records[1:] {
		row := map[string]string{}
		for i, header := range records[0] {
			row[header] = record[i]
		}
		rows = append(rows, row)
	}
	return rows
}

func TestASpreadsheetGoesInAndItsResultsComeOut(t *testing.T) {
	t.Parallel()
	var mended atomic.Bool
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		if apitest.FileNumber(r) == 3 && !mended.Load() {
			w.WriteHeader(http.StatusGone)
			return
		}
		apitest.ServeFile(w, r)
	})
	app := apitest.New(t, apitest.Options{})
	key, dir := app.AdminKey(), t.TempDir()
	env := clientEnv(app, key)
	run := func(status int, args ...string) clientRun { return runClient(t, env, "", args...).exits(t, status) }
	shop := saveAs(t, dir+"/shop.csv", fmt.Appendf(nil, "Ref;Title;Photo;status;=cmd\nM1;=1+1;%s, %s;new;@x\n\nM2;Bowl;%s;old;\nM3;Cup;%s/gone;;\n",
		origin.File(1), origin.File(2), origin.File(3), origin.URL))

	assert.Contains(t, run(exitUsage, "ingest", shop, "--out", dir+"/./shop.csv").stderr, "write over the list")
	first := run(exitFailure, "ingest", shop, "--column", "externalId=Ref", "--out", dir+"/results.csv")
	assert.Contains(t, first.stderr, `shop.csv: 4 URLs, read as CSV: url from "Photo"; name from "Title"; externalId from "Ref"; 2 columns in meta`)
	rows := readSheet(t, dir+"/results.csv")
	var summary []string
	for _, row := range rows {
		summary = append(summary, strings.Join([]string{row["index"], row["line"], row["status"], row["httpStatus"], row["externalId"], row["name"], row["meta.status"], row["'=cmd"]}, " "))
	}
	require.Equal(t, []string{"0 2 success  M1 '=1+1 new '@x", "1 2 success  M1 '=1+1 new '@x", "2 4 failed 410 M2 Bowl old ", "3 5 failed 404 M3 Cup  "}, summary)
	assert.Equal(t, apitest.File(2), app.Download(rows[1]["originalUrl"]))

	assert.Regexp(t, `\n1 .* done +4 +2 +0 +2 +shop.csv\n$`, run(0, "batch", "list").stdout)
	assert.Empty(t, run(0, "batch", "list", "--status", "running", "--json").stdout)
	assert.Regexp(t, `\n1 +127.0.0.1:\d+ +http_status +410 +line 4: the server answered 410 Gone\n`, run(0, "batch", "show", "1").stdout)

	mended.Store(true)
	assert.Contains(t, run(0, "batch", "retry", "1", "--http-status", "410").stdout, "1 stored, 0 duplicate, 0 failed")
	assert.Equal(t, "1", jsonLines[client.Batch](t, run(0, "batch", "show", "2", "--json").stdout)[0].ParentID)

	type result struct{ Index, Line int }
	assert.Equal(t, []result{{0, 2}, {1, 2}, {4, 4}}, jsonLines[result](t, run(0, "batch", "results", "1", "2", "--format", "jsonl", "--status", "success").stdout))
	run(0, "batch", "results", "2,1", "--out", dir+"/both.csv", "--bom")
	assert.Subset(t, readSheet(t, dir+"/both.csv")[1], map[string]string{"\uFEFFindex": "1", "'=cmd": "'@x", "meta.status": "new"})

	undone := run(0, "batch", "undo", "1")
	assert.Equal(t, "2 pictures moved to the trash\n", undone.stdout)
	assert.Contains(t, undone.stderr, "picdock batch undo 2 also trashes")
	assert.Equal(t, 1, app.Pictures(key, "").Total)
	assert.Empty(t, run(0, "batch", "undo", "1", "2").stderr)
	assert.Zero(t, app.Pictures(key, "").Total)
	assert.Contains(t, run(exitUsage, "batch", "retry", "2").stderr, "no failed items")
}

func TestFailedRowsAreSentAgainWithNothingLost(t *testing.T) {
	t.Parallel()
	app, origin, dir := apitest.New(t, apitest.Options{}), apitest.NewOrigin(t, nil), t.TempDir()
	env := clientEnv(app, app.AdminKey())
	run := func(status int, args ...string) clientRun { return runClient(t, env, "", args...).exits(t, status) }
	keywords := make([]string, 50)
	for i := range keywords {
		keywords[i] = fmt.Sprint("k", i)
	}
	checksum := "md5:" + strings.Repeat("ab", 16)
	shop := saveAs(t, dir+"/shop.csv", fmt.Appendf(nil, "SKU,Title,Caption,Keywords,Photo,checksum,Description,Status,message,=Note\n\nM1,Cup,- blue; big,%s,%s/gone,%s,Long,draft,hi,x\n",
		strings.Join(keywords, "|"), origin.URL, checksum))
	assert.Contains(t, run(exitFailure, "ingest", shop, "--tags", "shop", "--category", "Kitchen").stderr, "only the first 49 tags")

	want := lists.Entry{
		URL: origin.URL + "/gone", Name: "Cup", Introduction: "- blue; big", Category: "Kitchen", Tags: append([]string{"shop"}, keywords[:49]...),
		ExternalID: "M1", Checksum: checksum, Meta: map[string]string{"Description": "Long", "Status": "draft", "message": "hi", "=Note": "x"}, Line: 3,
	}
	for _, failed := range []string{dir + "/failed.csv", dir + "/failed.jsonl"} {
		run(0, "batch", "results", "1", "--status", "failed", "--out", failed)
		assert.Equal(t, []lists.Entry{want}, jsonLines[lists.Entry](t, run(0, "ingest", "--dry-run", failed).stdout), failed)
	}
}

func TestBatchCancelEndsABatch(t *testing.T) {
	t.Parallel()
	app, origin := apitest.New(t, apitest.Options{NoWorker: true}), apitest.NewOrigin(t, nil)
	env := clientEnv(app, app.AdminKey())
	runClient(t, env, "", "ingest", "--detach", "--name", "May", origin.File(1)).exits(t, 0)
	assert.Regexp(t, `(?s)^batch +1 May\nstatus +canceled\n.*1 failed, 0 pending`, runClient(t, env, "", "batch", "cancel", "1").exits(t, 0).stdout)
}

func TestHeaderFlagsNameTheirHost(t *testing.T) {
	t.Parallel()
	file := saveAs(t, t.TempDir()+"/headers", []byte("\uFEFFCookie: a=b: c\r\n\r\n[::1]:81=X-Key:k\r\n"))
	headers, err := parseHeaders([]string{"Referer: https://a.example/?x=1", "cdn.example:8080=Authorization: Bearer x==", "@" + file})
	require.NoError(t, err)
	assert.Equal(t, map[string]map[string]string{
		"*":                {"Referer": "https://a.example/?x=1", "Cookie": "a=b: c"},
		"cdn.example:8080": {"Authorization": "Bearer x=="},
		"[::1]:81":         {"X-Key": "k"},
	}, headers)
}
