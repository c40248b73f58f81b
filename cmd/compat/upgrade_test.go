//go:build compat

package compat

import (
	"net/http"
	"regexp"
	"syscall"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

func TestTodayServesAndFinishesWhatAReleaseLeft(t *testing.T) {
	forEachRelease(t, func(t *testing.T, source string) {
		old := rig.NewFrom(t, buildRelease(t, source), "")
		worker := old.Worker()
		stored := newTenant(t, old, "stored")
		stop(t, worker, old.Front)

		metricsAddr := rig.FreeAddr(t)
		old.Serve("PICDOCK_METRICS_ADDR=" + metricsAddr)
		unfinished := leaveBacklog(old, stored, metricsAddr)
		before := takeSnapshot(old, stored)
		old.Front.Kill()

		today := old.With(rig.Binary(t), "")
		today.Run("migrate")
		today.Serve()
		today.Call("", "GET", "/readyz", nil).Want(http.StatusOK)
		before.requireKeptBy(t, today, stored)

		worker = today.Worker()
		unfinished.requireFinished(today)
		before.requireLinksServedBy(t, today)
		stored.carryOn(today)
		today.Run("fsck")
		stop(t, worker, today.Front)
	})
}

// The release's front and worker run on through the migration, and are then replaced in either order.
func TestAReleaseRunsBesideToday(t *testing.T) {
	forEachRelease(t, func(t *testing.T, source string) {
		old := rig.NewFrom(t, buildRelease(t, source), "", "PICDOCK_HOST_CONCURRENCY=4")
		oldWorker := old.Worker()
		old.Ingest(old.Key, apitest.NewOrigin(t, nil).File(nextFile())) // so that they hold prepared statements
		today := old.With(rig.Binary(t), rig.FreeAddr(t))
		today.Run("migrate")
		today.Serve()
		old.Call("", "GET", "/readyz", nil).Want(http.StatusOK)

		useBothFronts := func(worker string) {
			for _, fronts := range []struct {
				name           string
				stores, goesOn *rig.Rig
			}{{"old", old, today}, {"new", today, old}} {
				t.Logf("the %s front stores, with the %s worker", fronts.name, worker)
				n := newTenant(t, fronts.stores, fronts.name+"-front-"+worker+"-worker")
				takeSnapshot(old, n).requireKeptBy(t, today, n)
				n.carryOn(fronts.goesOn)
			}
		}
		useBothFronts("old")
		newWorker := today.Worker()
		shareBatches(t, old, today, oldWorker, newWorker)
		stop(t, oldWorker)
		useBothFronts("new")

		today.Run("fsck")
		stop(t, newWorker, old.Front, today.Front)
	})
}

// shareBatches starts batches at each front and follows them at the other, until both workers have had a part.
func shareBatches(t *testing.T, old, today *rig.Rig, workers ...*rig.Process) {
	const size = 30
	origin := apitest.NewSlowOrigin(t, 10*time.Millisecond)
	old.Eventually("both workers have ended items of one batch", func() bool {
		shared := false
		for _, fronts := range [][2]*rig.Rig{{old, today}, {today, old}} {
			var urls []string
			for range size {
				urls = append(urls, origin.File(nextFile()))
			}
			id := fronts[0].QueueBatch(old.Key, object{"urlList": urls, "tags": []string{urls[0]}})
			requireStored(t, fronts[1], old.Key, id)
			require.Equal(t, size, fronts[1].Pictures(old.Key, "tag="+urls[0]).Total)
			logged := regexp.MustCompile(`"batch_id":` + id + `\b`)
			shared = shared || logged.MatchString(workers[0].Output()) && logged.MatchString(workers[1].Output())
		}
		return shared
	})
	require.LessOrEqual(t, origin.MostOpen(), 4, "the workers share the host's limit")
}

// requireStored waits for a batch of new files, and returns its items.
func requireStored(t *testing.T, r *rig.Rig, key, batchID string) []apitest.Event {
	items := awaitBatch(r, key, batchID)
	for _, item := range items {
		require.Equal(t, "stored", item.Message, item.Data)
	}
	return items
}

// awaitBatch polls first, because a stream would wait for minutes on jobs that keep failing.
func awaitBatch(r *rig.Rig, key, batchID string) []apitest.Event {
	r.Eventually("batch "+batchID+" ends", func() bool {
		return apitest.Data[struct{ Status string }](r.Call(key, "GET", "/api/picture/batches/"+batchID, nil)).Status != "running"
	})
	items, _ := r.Follow(key, batchID, 0).Results()
	return items
}

// Postgres's codes for a statement that does not fit the schema: a stale plan, a
// missing value, a failed check, and class 42, such as an unknown column.
var schemaError = regexp.MustCompile(`.*SQLSTATE (0A000|23502|23514|42...).*`)

// stop drains processes. Their logs show the failures that no request sees, such as a sweep's.
func stop(t *testing.T, processes ...*rig.Process) {
	t.Helper()
	for _, process := range processes {
		assert.Zero(t, process.Signal(syscall.SIGTERM))
		assert.Empty(t, schemaError.FindString(process.Output()))
	}
}
