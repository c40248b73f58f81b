package jobs_test

import (
	"crypto/sha256"
	"fmt"
	"net/http"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/storagetest"
)

// onS3 starts an app whose calls for files pass through intercept, which says whether it has answered.
func onS3(t *testing.T, intercept func(http.ResponseWriter, *http.Request) (answered bool)) *apitest.App {
	server := s3test.New(t)
	url := server.Proxy(func(s3 http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
			if name := r.URL.Path[strings.LastIndex(r.URL.Path, "/")+1:]; (len(name) < 64 && r.Method != http.MethodPost) || !intercept(w, r) {
				s3.ServeHTTP(w, r)
			}
		})
	})
	bucket, err := objects.Open(t.Context(), url, server.Env.Get)
	require.NoError(t, err)
	return apitest.New(t, apitest.Options{Bucket: bucket})
}

func TestASmallFileCostsThreeWritesAndNoRead(t *testing.T) {
	t.Parallel()
	var writes, others atomic.Int32
	var refusesConditions atomic.Bool
	app := onS3(t, func(w http.ResponseWriter, r *http.Request) bool {
		if r.Header.Get("If-None-Match") != "" && refusesConditions.Load() {
			w.WriteHeader(http.StatusNotImplemented)
			return true
		}
		if r.Method == http.MethodPut {
			writes.Add(1)
		} else {
			others.Add(1)
		}
		return false
	})
	key, origin := app.AdminKey(), apitest.NewOrigin(t, nil)
	app.Ingest(key, origin.Files(0, 5)...)
	require.Equal(t, []int32{15, 0}, []int32{writes.Load(), others.Load()})

	refusesConditions.Store(true)
	app.Ingest(key, origin.Files(5, 5)...)
	require.Equal(t, []int32{30, 5}, []int32{writes.Load(), others.Load()}, "such a server has to be asked first")
	require.Equal(t, 10, app.RequireConsistent())
}

func TestACancelRemovesOnlyTheOriginalsThatItsBatchWrote(t *testing.T) {
	t.Parallel()
	var held atomic.Int32
	gate := make(chan struct{})
	app := onS3(t, func(_ http.ResponseWriter, r *http.Request) bool {
		if r.Method == http.MethodPut && strings.Contains(r.URL.Path, string(library.Thumbs)) {
			held.Add(1)
			<-gate
		}
		return false
	})
	// This one has no row, as after a restore.
	older := apitest.File(0)
	olderKey := library.Originals.Key(fmt.Sprintf("%x", sha256.Sum256(older)))
	require.NoError(t, app.Bucket.Put(t.Context(), olderKey, strings.NewReader(string(older)), int64(len(older))))

	key := app.AdminKey()
	id := app.QueueBatch(key, apitest.Object{"urlList": apitest.NewOrigin(t, nil).Files(0, 2)})
	app.Eventually("both are being written", func() bool { return held.Load() == 2 })
	app.Call(key, "POST", "/api/picture/batches/"+id+"/cancel", nil).Want(http.StatusOK)
	close(gate)
	app.Eventually("their jobs have ended", func() bool { return storagetest.Jobs(t, app.Store, "fetch", "running") == 0 })
	_, err := app.Store.SweepBlobs(t.Context(), app.Bucket.Delete)
	require.NoError(t, err)
	app.Eventually("only the older original is left", func() bool { return len(app.Objects(string(library.Originals))) == 1 })
	require.Equal(t, []string{olderKey}, app.Objects(string(library.Originals)))
}

func TestAFileThatSeemsCutShortIsFetchedOnceMore(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	whole := grayJPEG(t, 320, 1600)
	half, nearly := whole[:len(whole)/2], whole[:len(whole)-20]
	cases := []struct {
		lengthGiven bool
		bodies      [][]byte
		code        string
	}{
		{false, [][]byte{half, whole}, ""},
		{false, [][]byte{half, half}, "corrupt_image"},
		{true, [][]byte{half}, "corrupt_image"},
		{true, [][]byte{nearly, whole}, ""},
		{true, [][]byte{nearly, nearly}, ""},
	}
	requests := make([]atomic.Int32, len(cases))
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		n := apitest.FileNumber(r)
		body := cases[n].bodies[min(int(requests[n].Add(1)), len(cases[n].bodies))-1]
		if w.Header().Set("Transfer-Encoding", "identity"); cases[n].lengthGiven {
			w.Header().Set("Content-Length", fmt.Sprint(len(body)))
		}
		_, _ = w.Write(body)
	})
	for n, item := range app.Ingest(app.AdminKey(), origin.Files(0, len(cases))...) {
		require.Equal(t, cases[n].code, item.ErrorCode, "case %d", n)
		require.Len(t, cases[n].bodies, int(requests[n].Load()), "case %d", n)
	}
	require.Equal(t, 2, app.RequireConsistent())
}
