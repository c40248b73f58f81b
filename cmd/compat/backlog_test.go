//go:build compat

package compat

import (
	"context"
	"fmt"
	"net/http"
	"slices"
	"strings"
	"sync/atomic"
	"syscall"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

const backlogBatchSize = 3

// backlog is a tenant's unfinished work, with some of it stopped at each step.
type backlog struct {
	*tenant
	batches  map[string][]int // the files of each batch
	uploads  map[string]upload
	canceled apitest.ConsentRequest
}

type upload struct {
	file   []byte
	claim  object
	putURL string // if the file has yet to be put
}

// leaveBacklog needs a front that serves metrics at metricsAddr, and no worker.
// It goes from the last step to the first, with workers that serve only the earlier ones.
func leaveBacklog(r *rig.Rig, n *tenant, metricsAddr string) *backlog {
	b := &backlog{tenant: n, batches: map[string][]int{}, uploads: map[string]upload{}}
	awaitDepth := func(queue string, depth int) {
		line := fmt.Sprintf("picdock_queue_depth{queue=%q} %d\n", queue, depth)
		r.Eventually("the metrics show "+line, func() bool {
			return strings.Contains(string(r.Download("http://"+metricsAddr+"/metrics")), line)
		})
	}
	workUntil := func(queues, queue string, depth int) {
		worker := r.Start("worker", "--queues", queues)
		worker.AwaitOutput(`"working"`)
		awaitDepth(queue, depth)
		require.Zero(n.t, worker.Signal(syscall.SIGTERM))
	}
	// These requests would wait for a worker, so their client hangs up once the job is there.
	abandon := func(request *http.Request) {
		ctx, hangUp := context.WithCancel(request.Context())
		defer hangUp()
		go func() {
			if response, err := http.DefaultClient.Do(request.WithContext(ctx)); err == nil {
				response.Body.Close()
			}
		}()
		awaitDepth("fetch", 1)
	}

	b.queueBatch(r, n.origin)
	workUntil("fetch,render", "promote", backlogBatchSize)

	// A photo whose file is already stored goes straight to prepare_likeness, on the render queue.
	abandon(n.photoRequest(r, n.privateFile))
	b.queueBatch(r, n.origin)
	workUntil("fetch", "render", backlogBatchSize+1)

	// This worker dies in mid-download, so its jobs have to be rescued.
	var died atomic.Bool
	stalling := apitest.NewOrigin(n.t, func(w http.ResponseWriter, request *http.Request) {
		if !died.Load() {
			<-request.Context().Done()
		}
		apitest.ServeFile(w, request)
	})
	b.queueBatch(r, stalling)
	doomed := r.Start("worker", "--queues", "fetch")
	r.Eventually("the downloads are open", func() bool { return stalling.Open() == backlogBatchSize })
	doomed.Kill()
	died.Store(true)

	for _, stage := range []string{"checked", "staged", "finalized"} {
		file := apitest.File(nextFile())
		checked := r.Check(n.key, file)
		u := upload{file: file, claim: apitest.Claim(file, object{"stagingKey": checked.StagingKey, "name": stage}), putURL: checked.PutURL}
		if stage != "checked" {
			u.put(r)
		}
		b.uploads[stage] = u
	}
	abandon(r.NewRequest(n.key, "POST", "/api/picture/upload/r2/finalize", b.uploads["finalized"].claim))

	b.queueBatch(r, n.origin)
	awaitDepth("admission", backlogBatchSize)

	b.canceled = r.Ask(n.business, object{"webhook_url": n.receiver.URL})
	r.Call(n.business.Key, "POST", "/api/v1/external/requests/"+b.canceled.ID+"/cancel", nil).Want(http.StatusOK)
	awaitDepth("webhooks", 1)
	return b
}

func (u *upload) put(r *rig.Rig) {
	if u.putURL != "" {
		r.Call("", "PUT", u.putURL, u.file).Want(http.StatusOK)
		u.putURL = ""
	}
}

func (b *backlog) queueBatch(r *rig.Rig, origin *apitest.Origin) {
	var files []int
	var urls []string
	for range backlogBatchSize {
		file := nextFile()
		files, urls = append(files, file), append(urls, origin.File(file))
	}
	b.batches[r.QueueBatch(b.key, object{"urlList": urls, "webhookUrl": b.receiver.URL})] = files
}

// requireFinished waits until r's workers have finished all of it.
func (b *backlog) requireFinished(r *rig.Rig) {
	for id, files := range b.batches {
		for i, item := range requireStored(b.t, r, b.key, id) {
			picture := r.Picture(b.key, item.PictureID)
			require.True(b.t, slices.Equal(apitest.File(files[i]), r.Download(picture.OriginalURL)), "the original of %s differs", item.URL)
			r.Download(picture.ThumbnailURL)
		}
		b.awaitWebhook(r, "batch.completed", "id", id, b.webhookSecret)
	}
	b.awaitWebhook(r, "request.canceled", "request_id", b.canceled.ID, b.business.WebhookSecret)
	r.Eventually("the queued photo is added", func() bool {
		return len(apitest.Decode[struct{ Photos []identified }](r.Call(b.customer.Token, "GET", "/v1/faces/me", nil)).Photos) == 2
	})
	r.Eventually("the finalized upload is a picture", func() bool { return r.Pictures(b.key, "q=finalized").Total == 1 })
	for stage, u := range b.uploads {
		u.put(r)
		picture := apitest.Data[apitest.Picture](r.Finalize(b.key, u.claim))
		require.True(b.t, slices.Equal(u.file, r.Download(picture.OriginalURL)), "the upload that was %s differs", stage)
		require.Equal(b.t, 1, r.Pictures(b.key, "q="+stage).Total)
	}
}
