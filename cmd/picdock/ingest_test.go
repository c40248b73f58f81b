package main

import (
	"fmt"
	"net/http"
	"regexp"
	"slices"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding/unicode"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/accounts"
)

func TestIngestReportsEachURL(t *testing.T) {
	t.Parallel()
	app, origin := apitest.New(t, apitest.Options{}), apitest.NewOrigin(t, nil)
	key := app.AdminKey()
	env := clientEnv(app, key)
	list := saveAs(t, t.TempDir()+"/list.csv", fmt.Appendf(nil, "url,name,tags\n%s,Red fox,snow\n%s/gone,,\n", origin.File(1), origin.URL))

	run := runClient(t, env, origin.File(2), "ingest", "--tags", "a, b", "--name-prefix", "may-", "--category", "wild", list, "-", origin.File(3)).exits(t, exitFailure)
	assert.Contains(t, run.stdout, "failed     "+origin.URL+"/gone: the server answered 404 Not Found (http_status)\n")
	assert.True(t, strings.HasSuffix(run.stdout, "\n3 stored, 0 duplicate, 1 failed\n"), run.stdout)
	var pictures []string
	for _, picture := range app.Pictures(key, "category=wild").Records {
		assert.Contains(t, run.stdout, "stored     "+picture.SourceURL+" (picture "+picture.ID+")\n")
		pictures = append(pictures, fmt.Sprint(picture.Name, slices.Sorted(slices.Values(picture.Tags))))
	}
	assert.ElementsMatch(t, []string{"Red fox[a b snow]", "may-3[a b]", "may-4[a b]"}, pictures)

	id := strings.TrimSpace(runClient(t, env, origin.File(1), "ingest", "--detach").exits(t, 0).stdout)
	var stream string
	for _, event := range app.Follow(key, id, 0).Rest() {
		stream += event.Data + "\n"
	}
	assert.Equal(t, stream, runClient(t, env, "", "ingest", "--json", "--batch", id).exits(t, 0).stdout)
	assert.Contains(t, stream, `"duplicate":true`)
}

// The server gives an idempotency key its first batch again only if the request means the same.
func TestIngestMakesOneBatchOfEverySavingOfAList(t *testing.T) {
	t.Parallel()
	app, origin := apitest.New(t, apitest.Options{NoWorker: true}), apitest.NewOrigin(t, nil)
	env := clientEnv(app, app.AdminKey())
	a, b := origin.URL+"/café 1.jpg", origin.URL+"/w_1,h_2/b.jpg?x=1&y=2"
	utf16, err := unicode.UTF16(unicode.LittleEndian, unicode.UseBOM).NewEncoder().String("Pictures of May\t\r\nname\tURL\r\n\t" + a + "\r\n\t" + b + "\r\n")
	require.NoError(t, err)
	jsonl := fmt.Sprintf("{\"url\":%q}\n{\"url\":%q}\n", a, b)

	for _, saving := range []string{a + "\n" + b, "\uFEFFUrl;Name\r\n" + a + ";\r\n" + b + ";\r\n;\r\n", utf16, jsonl} {
		list := saveAs(t, t.TempDir()+"/list", []byte(saving))
		read := runClient(t, nil, "", "ingest", "--dry-run", list).exits(t, 0).stdout
		assert.Equal(t, jsonl, regexp.MustCompile(`,"line":\d`).ReplaceAllString(read, ""))
		assert.Equal(t, "1\n", runClient(t, env, "", "ingest", "--detach", "--idempotency-key", "may", list).exits(t, 0).stdout)
	}
	runClient(t, env, a, "ingest", "--detach", "--idempotency-key", "may").exits(t, exitUsage)
}

func TestIngestExitsTwoOnBadUsage(t *testing.T) {
	t.Parallel()
	app, origin := apitest.New(t, apitest.Options{NoWorker: true}), apitest.NewOrigin(t, nil)
	key, url := app.AdminKey(), origin.File(1)
	for _, tc := range []struct{ key, stdin, args, want string }{
		{key, "", "", "standard input: there are no URLs"},
		{key, "url,name\n" + url + ",a,b", "-", "standard input: line 2"},
		{key, "", "missing.csv", "neither a file nor a URL"},
		{key, "", "--dry-run --detach " + url, "can't be used together"},
		{key, "", "--batch 1 " + url, "takes no URLs"},
		{key, "", "--detach --out a.csv " + url, "can't be used together"},
		{key, "", "--out absent/a.csv " + url, "--out"},
		{key, "", "--column colour=a " + url, "is not a field"},
		{key, "", "--patience soon " + url, "--patience"},
		{key, "", "--header secret " + url, "--header should be"},
		{key, "", "--space nowhere " + url, "nowhere"},
		{key, "", "--batch 99", "not found"},
		{key, "", "--webhook nowhere " + url, "webhookUrl"},
		{"", "", url, "PICDOCK_API_KEY"},
		{"iph_live_wrong", "", url, "PICDOCK_API_KEY"},
		{app.Key(app.User(accounts.RoleUser), "picture:upload"), "", url, "admin"},
	} {
		run := runClient(t, clientEnv(app, tc.key), tc.stdin, strings.Fields("ingest "+tc.args)...).exits(t, exitUsage)
		assert.Contains(t, run.stderr, tc.want)
		assert.Empty(t, run.stdout)
	}
}

func TestIngestSurvivesRestartsOfTheFront(t *testing.T) {
	t.Parallel()
	gates := []chan struct{}{make(chan struct{}), make(chan struct{}), make(chan struct{})}
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-gates[apitest.FileNumber(r)/2]:
			apitest.ServeFile(w, r)
		case <-r.Context().Done():
		}
	})
	r := rig.New(t, "")
	r.Worker()
	urls := origin.Files(0, 6)
	ingest := r.Start(append([]string{"ingest"}, urls...)...)

	close(gates[0])
	for i, signal := range []syscall.Signal{syscall.SIGKILL, syscall.SIGTERM} {
		ingest.AwaitOutput(urls[2*i])
		ingest.AwaitOutput(urls[2*i+1])
		r.Front.Signal(signal)
		close(gates[i+1])
		r.Serve()
	}

	require.Zero(t, ingest.Wait())
	for _, url := range urls {
		assert.Equal(t, 1, strings.Count(ingest.Output(), url), url)
	}
	assert.Contains(t, ingest.Output(), "trying again")
	assert.Contains(t, ingest.Output(), "6 stored, 0 duplicate, 0 failed")
}

func TestInterruptedIngestLeavesItsBatchRunning(t *testing.T) {
	t.Parallel()
	app, origin := apitest.New(t, apitest.Options{NoWorker: true}), apitest.NewOrigin(t, nil)
	env := clientEnv(app, app.AdminKey())
	ingest := rig.Start(t, env, "ingest", origin.File(1))
	ingest.AwaitOutput("1 URL waiting for a worker, since none is running")
	assert.Equal(t, exitFailure, ingest.Signal(syscall.SIGINT))
	assert.Contains(t, ingest.Output(), "picdock ingest --batch 1")

	app.StartWorker()
	assert.Contains(t, runClient(t, env, "", "ingest", "--batch", "1").exits(t, 0).stdout, "1 stored")
}
