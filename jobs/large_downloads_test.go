package jobs_test

import (
	"net/http"
	"slices"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
)

func TestOnlyAFewLargeFilesAreDownloadedAtOnce(t *testing.T) {
	t.Parallel()
	const places, hostLimit, files = 16, 24, 60
	file, finish := slices.Concat(apitest.File(0), make([]byte, 1<<20)), make(chan struct{})
	large := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		w.Header().Set("Content-Length", strconv.Itoa(len(file)))
		_ = http.NewResponseController(w).Flush()
		select {
		case <-finish:
			_, _ = w.Write(file)
		case <-r.Context().Done():
		}
	})
	limits, err := fetch.ParseHostLimits(strings.TrimPrefix(large.URL, "http://") + "=" + strconv.Itoa(hostLimit))
	require.NoError(t, err)
	app := apitest.New(t, apitest.Options{Worker: func(cfg *jobs.Config) { cfg.Downloads, cfg.HostLimits = 8*places, limits }})
	key := app.AdminKey()
	stored := func(id string) int {
		_, final := app.Follow(key, id, 0).Results()
		return final.SuccessCount
	}

	id := app.QueueBatch(key, apitest.Object{"urlList": large.Files(0, files)})
	app.Eventually("the others have hung up, or not asked", func() bool { return large.Requests() > places && large.Open() == places })
	small := apitest.NewOrigin(t, nil)
	require.Equal(t, files, stored(app.QueueBatch(key, apitest.Object{"urlList": small.Files(1, files)})), "small files pass them")
	require.Equal(t, places, large.Open())

	close(finish)
	require.Equal(t, files, stored(id))
}
