package main

import (
	"fmt"
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"

	"github.com/picdock/picdock/api/apitest"
)

func TestSourceCommandsTakeAFeed(t *testing.T) {
	t.Parallel()
	app, origin := apitest.New(t, apitest.Options{}), apitest.NewOrigin(t, nil)
	feed := apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) {
		fmt.Fprintf(w, `<rss><channel><item><title>Fox</title><enclosure url=%q/></item><item><enclosure url=%q/></item></channel></rss>`, origin.File(1), origin.File(2))
	})
	env := clientEnv(app, app.AdminKey())
	run := func(status int, args string) clientRun {
		return runClient(t, env, "", strings.Fields("source "+args)...).exits(t, status)
	}

	assert.Equal(t, fmt.Sprintf(`{"url":%q,"name":"Fox","line":1}`+"\n", origin.File(1)), run(0, "add --dry-run --limit 1 "+feed.URL).stdout)
	assert.Empty(t, run(0, "list --json").stdout)
	assert.Contains(t, run(0, "add News --run --limit 1 --schedule @yearly --url "+feed.URL).stdout, "1 stored, 0 duplicate, 0 failed")
	assert.Contains(t, run(0, "run news --dry-run").stdout, origin.File(2))
	assert.Contains(t, run(0, "run news").stdout, "stored     "+origin.File(2))
	assert.Equal(t, "nothing new\n", run(0, "run news").stderr)
	assert.Equal(t, 2, origin.Requests())

	assert.Regexp(t, `News +list +paused .* done: nothing new\n`, run(0, "pause news").stdout)
	assert.NotContains(t, run(0, "resume news").stdout, "paused")
	run(0, "remove news")
	assert.Contains(t, run(exitUsage, "run news").stderr, "no source is named")
	assert.Contains(t, run(exitFailure, "add --run "+origin.URL+"/gone").stderr, "the run failed: the server answered 404")
}
