package jobs_test

import (
	"crypto/md5"
	"crypto/sha1"
	"crypto/sha256"
	"fmt"
	"io"
	"log/slog"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/internal/origintest"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/storagetest"
)

// summaries gives each item's error code, or its message if it has none.
func summaries(items []apitest.Event) (all []string) {
	for _, item := range items {
		if all = append(all, item.ErrorCode); item.ErrorCode == "" {
			all[len(all)-1] = item.Message
		}
	}
	return all
}

func TestWhatABatchAsksOfItsDownloads(t *testing.T) {
	t.Parallel()
	logFile, err := os.Create(t.TempDir() + "/log")
	require.NoError(t, err)
	app := apitest.New(t, apitest.Options{Log: slog.New(slog.NewJSONHandler(logFile, &slog.HandlerOptions{Level: slog.LevelDebug}))})
	key := app.AdminKey()
	send := func(body apitest.Object) []apitest.Event {
		items, _ := app.StartBatch(key, body).Results()
		return items
	}

	t.Run("headers reach their host and nothing else", func(t *testing.T) {
		const token = "hunter2-for-one-host"
		other := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
			assert.Empty(t, r.Header.Get("X-Token"))
			apitest.ServeFile(w, r)
		})
		origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
			switch {
			case r.Header.Get("X-Token") != token, apitest.FileNumber(r) == 2:
				w.WriteHeader(http.StatusUnauthorized)
			case apitest.FileNumber(r) == 1:
				http.Redirect(w, r, other.File(1), http.StatusFound)
			}
			apitest.ServeFile(w, r)
		})
		items := send(apitest.Object{"urlList": origin.Files(0, 3), "headers": fetch.Headers{"*": {"X-Token": token}}})
		require.Equal(t, []string{"stored", "stored", "http_status"}, summaries(items))
		assert.Equal(t, []any{"", other.File(1), 0, 401}, []any{items[0].FinalURL, items[1].FinalURL, items[1].HTTPStatus, items[2].HTTPStatus})

		log, err := os.ReadFile(logFile.Name())
		require.NoError(t, err)
		shown := []string{string(log), storagetest.Dump(t, app.Store)}
		batch := "/batches/" + items[0].BatchID
		for _, path := range []string{
			"picture/batches", "picture" + batch, "picture" + batch + "/items", "picture" + batch + "/events",
			"picture" + batch + "/results", "admin" + batch + "/diagnostics",
		} {
			shown = append(shown, string(app.Call(key, "GET", "/api/"+path, nil).Want(http.StatusOK).Body))
		}
		for _, text := range shown {
			require.NotEmpty(t, text)
			assert.False(t, strings.Contains(text, token), "it is in %.100s", text)
		}
	})

	t.Run("a known URL is asked for only if it has changed", func(t *testing.T) {
		var version, bodies atomic.Int32
		origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
			n := apitest.FileNumber(r) + int(version.Load())
			if origintest.Versioned(strconv.Quote(strconv.Itoa(n)), apitest.File(n))(w, r); w.Header().Get("Content-Length") != "" {
				bodies.Add(1)
			}
		})
		first, again := app.Ingest(key, origin.File(10)), app.Ingest(key, origin.File(10))
		assert.Equal(t, []any{"already stored", first[0].PictureID, 1}, []any{again[0].Message, again[0].PictureID, int(bodies.Load())})
		version.Add(1)
		assert.Equal(t, []string{"stored"}, summaries(app.Ingest(key, origin.File(10))))
	})

	t.Run("skipKnown makes no request, even for a trashed picture", func(t *testing.T) {
		origin := apitest.NewOrigin(t, nil)
		first := app.Ingest(key, origin.Files(20, 2)...)
		app.Call(key, "POST", "/api/picture/"+first[1].PictureID+"/trash", nil).Want(http.StatusOK)
		again := send(apitest.Object{"urlList": origin.Files(20, 3), "skipKnown": true})
		assert.Equal(t, []string{"already stored", "already stored", "stored"}, summaries(again))
		assert.Equal(t, []any{first[1].PictureID, 3}, []any{again[1].PictureID, origin.Requests()})
	})

	t.Run("respectRobots", func(t *testing.T) {
		origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
			switch apitest.FileNumber(r) {
			case -1:
				_, _ = io.WriteString(w, "User-agent: picdock\nDisallow: /31")
				return
			case 32:
				w.Header().Set("X-Robots-Tag", "noimageai")
			}
			apitest.ServeFile(w, r)
		})
		urls := origin.Files(30, 3)
		assert.Equal(t, []string{"stored", "opted_out", "opted_out"}, summaries(send(apitest.Object{"urlList": urls, "respectRobots": true})))
		assert.Equal(t, 3, origin.Requests(), "robots.txt, and the two files that it allows")
		assert.Equal(t, []string{"already stored", "stored", "stored"}, summaries(app.Ingest(key, urls...)))
	})

	t.Run("a checksum is checked, even for a known URL", func(t *testing.T) {
		file := apitest.File(40)
		url := apitest.NewOrigin(t, origintest.Versioned(`"1"`, file)).File(40)
		for _, c := range [][2]string{
			{fmt.Sprintf("sha256:%x", sha256.Sum256(nil)), "hash_mismatch"},
			{fmt.Sprintf("md5:%X", md5.Sum(file)), "stored"},
			{fmt.Sprintf("md5:%x", md5.Sum(nil)), "hash_mismatch"},
			{fmt.Sprintf("sha1:%x", sha1.Sum(file)), "already stored"},
			{fmt.Sprintf("sha256:%x", sha256.Sum256(file)), "already stored"},
		} {
			assert.Equal(t, c[1:], summaries(send(apitest.Object{"urlList": []apitest.Object{{"url": url, "checksum": c[0]}}})), c[0])
		}
	})

	t.Run("a streamed batch asks only once more for an empty file", func(t *testing.T) {
		origin := apitest.NewOrigin(t, func(http.ResponseWriter, *http.Request) {})
		assert.Equal(t, []string{"not_an_image"}, summaries(app.Ingest(key, origin.File(0))))
		assert.Equal(t, 2, origin.Requests())
	})

	t.Run("a batch says which host it waits for", func(t *testing.T) {
		for reason, retryAfter := range map[ingest.WaitReason]string{ingest.WaitHostPaused: "1000", ingest.WaitHostDown: ""} {
			origin := apitest.NewOrigin(t, func(w http.ResponseWriter, _ *http.Request) {
				w.Header().Set("Retry-After", retryAfter)
				w.WriteHeader(http.StatusServiceUnavailable)
			})
			path := "/api/picture/batches/" + app.QueueBatch(key, apitest.Object{"urlList": origin.Files(0, 20)})
			app.Eventually("all of its items wait", func() bool {
				waits := apitest.Data[struct{ Waiting []ingest.Wait }](app.Call(key, "GET", path, nil)).Waiting
				return slices.ContainsFunc(waits, func(w ingest.Wait) bool {
					return w.Reason == reason && "http://"+*w.Host == origin.URL && w.Count == 20 && w.Until.After(time.Now())
				})
			})
			app.Call(key, "POST", path+"/cancel", nil).Want(http.StatusOK)
		}
	})
}

func TestAHostsRateHoldsAcrossWorkersAndRedirects(t *testing.T) {
	t.Parallel()
	target := apitest.NewOrigin(t, http.NotFound)
	detour := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) { http.Redirect(w, r, target.URL, http.StatusFound) })
	rates, err := fetch.ParseHostRates(strings.TrimPrefix(target.URL, "http://") + "=4")
	require.NoError(t, err)
	app := apitest.New(t, apitest.Options{Worker: func(cfg *jobs.Config) { cfg.HostRates = rates }})
	app.StartWorker()
	key := app.AdminKey()

	began := time.Now()
	app.Ingest(key, slices.Concat(target.Files(0, 5), detour.Files(0, 5))...)
	require.Equal(t, 10, target.Requests())
	require.Greater(t, time.Since(began), 2*time.Second)
}

func TestABatchSaysThatItWaitsForTheBucket(t *testing.T) {
	t.Parallel()
	var works atomic.Bool
	app := onS3(t, func(w http.ResponseWriter, _ *http.Request) bool {
		if works.Load() {
			return false
		}
		w.WriteHeader(http.StatusForbidden)
		return true
	})
	key := app.AdminKey()
	id := app.QueueBatch(key, apitest.Object{"urlList": apitest.NewOrigin(t, nil).Files(0, 3)})
	app.Eventually("all of its items wait", func() bool {
		waits := apitest.Data[struct{ Waiting []ingest.Wait }](app.Call(key, "GET", "/api/picture/batches/"+id, nil)).Waiting
		return len(waits) == 1 && waits[0].Reason == ingest.WaitStorage && waits[0].Count == 3
	})
	works.Store(true)
	items, _ := app.Follow(key, id, 0).Results()
	require.Equal(t, []string{"stored", "stored", "stored"}, summaries(items))
}
