package jobs_test

import (
	"bytes"
	"context"
	"encoding/binary"
	"image"
	"image/jpeg"
	"io"
	"net/http"
	"runtime"
	"slices"
	"strings"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/storagetest"
)

// grayJPEG repeats the coded blocks of a small flat picture, which is far quicker than encoding a
// large one. Its width is a multiple of 32, and its height of 8.
func grayJPEG(t *testing.T, width, height int) []byte {
	const fourBlocks, endMarker = 3, 2 // bytes
	flat := image.NewGray(image.Rect(0, 0, 32, 8))
	copy(flat.Pix, bytes.Repeat([]byte{128}, len(flat.Pix)))
	var encoded bytes.Buffer
	require.NoError(t, jpeg.Encode(&encoded, flat, nil))
	file := encoded.Bytes()
	size := file[bytes.Index(file, []byte{0xff, 0xc0})+5:]
	binary.BigEndian.PutUint32(size, uint32(height<<16|width))
	end := len(file) - endMarker
	return slices.Concat(file[:end-fourBlocks], bytes.Repeat(file[end-fourBlocks:end], width/32*height/8), file[end:])
}

// stallingBucket holds up each job that reads a large work file again, as a slow decode would.
type stallingBucket struct {
	objects.Bucket
	large   int64 // bytes
	read    sync.Map
	release chan struct{}
}

func (b *stallingBucket) Open(ctx context.Context, key string) (io.ReadSeekCloser, objects.Info, error) {
	body, info, err := b.Bucket.Open(ctx, key)
	if _, again := b.read.LoadOrStore(key, true); again && info.Size >= b.large && strings.HasPrefix(key, library.WorkPrefix) {
		select {
		case <-b.release:
		case <-ctx.Done():
		}
	}
	return body, info, err
}

func TestASmallPicturePassesMoreLargeOnesThanThereAreSlots(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{NoWorker: true})
	large, count := grayJPEG(t, 12000, 3400), 2*runtime.GOMAXPROCS(0)+1
	bucket := &stallingBucket{Bucket: app.Bucket, large: int64(len(large)), release: make(chan struct{})}
	app.Bucket = bucket
	app.StartWorker()
	origin := apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		_, _ = w.Write(slices.Concat(large, []byte(r.URL.Path)))
	})
	key := app.AdminKey()
	stream := app.StartBatch(key, apitest.Object{"urlList": origin.Files(0, count)})
	app.Eventually("all are in their own queue", func() bool {
		return storagetest.Jobs(t, app.Store, "render_large", "running")+storagetest.Jobs(t, app.Store, "render_large", "available") == count
	})

	require.Equal(t, "success", app.Ingest(key, apitest.NewOrigin(t, nil).File(0))[0].Status)
	queue, err := jobs.NewQueue(app.Store, storagetest.Logger(t))
	require.NoError(t, err)
	restarted, _, err := app.Store.Reconcile(t.Context(), queue)
	require.NoError(t, err)
	require.Zero(t, restarted, "an ingest whose job has moved is not stranded")

	close(bucket.release)
	_, final := stream.Results()
	require.Equal(t, count, final.SuccessCount)
}

func TestAPictureThatLacksItsLastRowsCarriesAWarning(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	whole := grayJPEG(t, 320, 1600)
	require.Empty(t, app.Upload(app.AdminKey(), whole, nil).Warning)
	require.Contains(t, app.Upload(app.AdminKey(), whole[:len(whole)-20], nil).Warning, "last 8 of its 1600 rows")
}
