package jobs_test

import (
	"fmt"
	"net/http"
	"os"
	"path/filepath"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/storagetest"
)

// stockedApp has one picture, no running worker, and a bucket whose files a test can tamper with.
type stockedApp struct {
	*apitest.App
	key, dir string
	batchID  string
	picture  apitest.Picture
	idle     *jobs.Worker
	t        *testing.T
}

func newStockedApp(t *testing.T) stockedApp {
	t.Parallel()
	l := stockedApp{dir: t.TempDir(), t: t}
	bucket, err := objects.Open(t.Context(), "file://"+l.dir, os.Getenv)
	require.NoError(t, err)
	l.App = apitest.New(t, apitest.Options{NoWorker: true, Bucket: bucket})
	l.key = l.AdminKey()
	defer l.StartWorker("fetch", "render", "promote")()
	item := l.Ingest(l.key, apitest.NewOrigin(t, nil).File(1))[0]
	l.batchID, l.picture = item.BatchID, l.Picture(l.key, item.PictureID)
	l.idle, err = jobs.NewWorker(jobs.Config{
		Store: l.Store, Bucket: bucket, Log: storagetest.Logger(t), Limits: imaging.Limits{MaxPixels: 1e6, DecodeMemory: 1e8},
	})
	require.NoError(t, err)
	return l
}

func (l stockedApp) plant(key string, age time.Duration) {
	require.NoError(l.t, l.Bucket.Put(l.t.Context(), key, strings.NewReader("x"), 1))
	require.NoError(l.t, os.Chtimes(filepath.Join(l.dir, key), time.Time{}, time.Now().Add(-age)))
}

func hashOf(n int) string { return fmt.Sprintf("%064x", n) }

func TestSweepsClearWhatIsStale(t *testing.T) {
	l := newStockedApp(t)
	l.plant("staging/fresh.jpg", time.Hour)
	l.plant("staging/stale.jpg", 25*time.Hour)
	l.plant(library.WorkKey(1, hashOf(1)), time.Hour)
	storagetest.AgeIngests(t, l.Store, 2*time.Hour)
	l.StartWorker()

	l.Eventually("the sweeps have run", func() bool {
		items := apitest.Data[apitest.Page[apitest.Event]](l.Call(l.key, "GET", "/api/picture/batches/"+l.batchID+"/items", nil))
		return items.Total == 0 && len(l.Objects(library.WorkPrefix)) == 0 && len(l.Objects(library.StagingPrefix)) == 1
	})
	require.Equal(t, []string{"staging/fresh.jpg"}, l.Objects(library.StagingPrefix))
	events := l.Follow(l.key, l.batchID, 0).Rest()
	require.Equal(t, []int{1, 1}, []int{len(events), events[0].SuccessCount}, "the totals stay")
	require.Equal(t, 1, l.RequireConsistent())
}

func TestNoSweepTakesAnOriginalThatHasNoRow(t *testing.T) {
	l := newStockedApp(t)
	l.plant(library.Thumbs.Key(hashOf(1)), 25*time.Hour)
	l.plant(library.Thumbs.Key(hashOf(2)), time.Hour)
	require.NoError(t, l.idle.SweepOrphans(t.Context()))
	require.Equal(t, []string{library.Thumbs.Key(hashOf(2)), library.Thumbs.Key(l.picture.SHA256)}, l.Objects(string(library.Thumbs)))

	l.plant(library.Originals.Key(hashOf(2)), 25*time.Hour)
	l.plant(library.Thumbs.Key(hashOf(2)), 25*time.Hour)
	require.NoError(t, l.idle.SweepOrphans(t.Context()))
	require.Len(t, l.Objects(string(library.Originals)), 2)
	require.Len(t, l.Objects(string(library.Thumbs)), 2)
}

func TestAWrongCountNeverCostsAPictureItsFiles(t *testing.T) {
	l := newStockedApp(t)
	storagetest.SetRefCounts(t, l.Store, 0)
	deleted, err := l.Store.SweepBlobs(t.Context(), l.Bucket.Delete)
	require.NoError(t, err)
	require.Zero(t, deleted)
}

func TestFsckFindsAndRepairs(t *testing.T) {
	l := newStockedApp(t)
	hash := l.picture.SHA256
	require.NoError(t, l.Bucket.Delete(t.Context(), library.Thumbs.Key(hash)))
	l.plant(library.Previews.Key(hashOf(1)), 0)
	l.plant("originals/stray.txt", 0)
	storagetest.SetRefCounts(t, l.Store, 0)

	var problems []string
	_, err := l.idle.Fsck(t.Context(), func(finding jobs.Finding) {
		problems = append(problems, finding.Problem)
		require.NoError(t, finding.Repair(t.Context()))
	})
	require.NoError(t, err)
	require.Equal(t, []string{
		"blob " + hash + " has ref_count 0, and 1 references",
		`"originals/stray.txt" belongs to no blob`,
		library.Thumbs.Key(hash) + " is missing",
		`"` + library.Previews.Key(hashOf(1)) + `" belongs to no blob`,
	}, problems)
	require.Equal(t, 1, l.RequireConsistent())
	require.Equal(t, "image/webp", http.DetectContentType(l.Download(l.picture.ThumbnailURL)))
}

func TestFsckLeavesADamagedOriginalToTheOperator(t *testing.T) {
	l := newStockedApp(t)
	l.plant(library.Originals.Key(l.picture.SHA256), 0)
	var repairs []error
	_, err := l.idle.Fsck(t.Context(), func(finding jobs.Finding) { repairs = append(repairs, finding.Repair(t.Context())) })
	require.NoError(t, err)
	require.Len(t, repairs, 1)
	require.ErrorContains(t, repairs[0], "put the file back")
	require.Len(t, l.Objects(""), 3)
}
