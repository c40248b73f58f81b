package main

import (
	"encoding/json"
	"net/http"
	"os"
	"slices"
	"strconv"
	"strings"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/imaging/corpustest"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestAFrontAndTwoWorkersApart(t *testing.T) {
	t.Parallel()
	r := rig.New(t, "")
	origin := apitest.NewOrigin(t, nil)
	metricsAddr := rig.FreeAddr(t)
	stream := r.StartBatch(r.Key, apitest.Object{"urlList": append(origin.Files(0, 20), strings.Replace(origin.URL, "//", "//me:hunter2@", 1))})
	require.Zero(t, origin.Requests())

	workers := []*rig.Process{r.Worker("PICDOCK_METRICS_ADDR=" + metricsAddr), r.Worker()}
	_, final := stream.Results()
	require.Equal(t, 20, final.SuccessCount)
	require.Contains(t, r.Run("fsck"), "blobs: 20")
	var metrics string
	r.Eventually("both workers count", func() bool {
		metrics = string(r.Download("http://" + metricsAddr + "/metrics"))
		return strings.Contains(metrics, "picdock_workers 2")
	})
	for _, line := range []string{`picdock_queue_depth{queue="render"} 0`, `picdock_queue_oldest_age_seconds{queue="admission"} 0`, "picdock_webhook_lag_seconds 0", "picdock_job_duration_seconds_count"} {
		assert.Contains(t, metrics, line)
	}
	r.Call("", "GET", "/metrics", nil).Want(http.StatusNotFound)

	var ended int
	for _, process := range append(workers, r.Front) {
		require.Zero(t, process.Signal(syscall.SIGTERM))
		require.NotContains(t, process.Output(), "hunter2")
		require.NotContains(t, process.Output(), r.Key)
		for line := range strings.Lines(process.Output()) {
			var entry struct {
				JobID   int `json:"job_id"`
				BatchID int `json:"batch_id"`
			}
			require.NoError(t, json.Unmarshal([]byte(line), &entry), line)
			if entry.JobID > 0 && strconv.Itoa(entry.BatchID) == final.BatchID {
				ended++
			}
		}
	}
	require.Equal(t, 21, ended)
}

func TestAWorkerRefusesLoopbackUnlessAllowed(t *testing.T) {
	t.Parallel()
	r := rig.New(t, "", "PICDOCK_ALLOW_NETS=")
	r.Worker()
	origin := apitest.NewOrigin(t, nil)
	byName := strings.Replace(origin.File(1), "127.0.0.1", "localhost", 1)
	mapped := strings.Replace(origin.File(1), "127.0.0.1", "[::ffff:127.0.0.1]", 1)
	for _, item := range r.Ingest(r.Key, origin.File(1), byName, mapped) {
		assert.Equal(t, "blocked_address", item.ErrorCode, item.URL)
	}
	require.Zero(t, origin.Requests())
}

func TestABatchCompletesThroughATransactionPooler(t *testing.T) {
	t.Parallel()
	databaseURL := storagetest.EmptyDatabaseURL(t)
	r := rig.New(t, storagetest.Pooler(t, databaseURL), "PICDOCK_POOLED=true")
	r.Worker()
	r.Worker()
	origin := apitest.NewOrigin(t, nil)
	receiver := r.Receiver(nil)
	id := r.QueueBatch(r.Key, apitest.Object{"urlList": origin.Files(0, 30), "webhookUrl": receiver.URL})
	_, final := r.Follow(r.Key, id, 0).Results()
	require.Equal(t, 30, final.SuccessCount)
	r.Upload(r.Key, apitest.File(30), apitest.Object{"name": "pooled"})
	require.Equal(t, 1, r.Pictures(r.Key, "q=pooled").Total)
	r.Eventually("the webhook arrives", func() bool { return len(receiver.Posts()) == 1 })
	require.Contains(t, r.Run("fsck"), "blobs: 31")
	require.Zero(t, storagetest.Listeners(t, storagetest.Open(t, databaseURL)))
}

func TestTheCorpusThroughTheAPI(t *testing.T) {
	t.Parallel()
	rows := corpustest.AllRows(t)
	r := rig.New(t, "")
	worker := r.Worker("LD_LIBRARY_PATH=" + os.Getenv("LD_LIBRARY_PATH"))
	origin := apitest.NewOrigin(t, http.FileServer(http.Dir(corpustest.Dir(t))).ServeHTTP)
	var urls []string
	for _, row := range rows {
		urls = append(urls, origin.URL+"/"+row.Path)
	}
	items, _ := r.Follow(r.Key, r.QueueBatch(r.Key, apitest.Object{"urlList": urls}), 0).Results()

	for i, row := range rows {
		t.Run(row.Path, func(t *testing.T) {
			if item := items[i]; item.Status != "success" {
				require.NotEqual(t, corpustest.Accept, row.Expect, item.Message)
				require.True(t, slices.Contains([]string{"not_an_image", "unsupported_format", "corrupt_image", "too_many_pixels"}, item.ErrorCode), item.Data)
				return
			}
			require.NotEqual(t, corpustest.Refuse, row.Expect)
			picture := r.Picture(r.Key, items[i].PictureID)
			require.True(t, slices.Equal(row.Read(t), r.Download(picture.OriginalURL)), "the original differs")
			require.Equal(t, strings.HasSuffix(row.Path, "/last-rows-missing.jpg"), picture.Warning != "", picture.Warning)
			if row.Expect == corpustest.Accept {
				require.Equal(t, []int{row.Width, row.Height}, []int{picture.PicWidth, picture.PicHeight})
				row.CheckRenditions(t, r.Download(picture.ThumbnailURL), r.Download(picture.URL))
			}
		})
	}
	require.False(t, worker.Exited())
}
