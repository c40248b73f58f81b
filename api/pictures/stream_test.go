package pictures_test

import (
	"io"
	"net/http"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/storagetest"
)

// gatedOrigin answers one request for each value sent to the gate, and all once it is closed.
func gatedOrigin(t *testing.T) (*apitest.Origin, chan struct{}) {
	gate := make(chan struct{})
	return apitest.NewOrigin(t, func(w http.ResponseWriter, r *http.Request) {
		select {
		case <-gate:
			apitest.ServeFile(w, r)
		case <-r.Context().Done():
		}
	}), gate
}

func TestAStreamResumesOnAnotherFrontWithNoGapOrRepeat(t *testing.T) {
	app, key := start(t, apitest.Options{NoWorker: true})
	origin, gate := gatedOrigin(t)
	stream := app.StartBatch(key, object{"urlList": origin.Files(0, 6)})
	id := stream.Header.Get("X-Batch-Id")
	require.Equal(t, 6, app.Batch(key, id).PendingCount)
	require.Zero(t, origin.Requests(), "the front fetches nothing")

	app.StartWorker()
	var events []apitest.Event
	for range 2 { // each event comes as its item ends
		gate <- struct{}{}
		event, _ := stream.Next()
		events = append(events, event)
	}
	following, err := http.DefaultClient.Do(app.NewRequest(key, "GET", "/api/picture/batches/"+id+"/events", nil))
	require.NoError(t, err)
	defer following.Body.Close()
	other := app.StartFront()
	go app.StopFront()
	told, err := io.ReadAll(following.Body)
	require.NoError(t, err)
	require.Contains(t, string(told), "GET "+app.URL+"/api/picture/batches/"+id+"/events with the header Last-Event-ID: 2\n")

	close(gate)
	apitest.CheckEvents(t, slices.Concat(events, stream.Rest())) // the POST had time to finish
	apitest.CheckEvents(t, slices.Concat(events, other.Follow(key, id, 2).Rest()))

	request := other.NewRequest(key, "GET", "/api/picture/batches/"+id+"/events", nil)
	request.Header.Set("Last-Event-ID", "7")
	other.Do(request).Want(http.StatusNoContent)
	request.Header.Set("Last-Event-ID", "soon")
	refusal(t, other.Do(request), 40000)

	request = other.NewRequest(key, "POST", "/api/picture/upload/batch/selected", object{"urlList": origin.Files(0, 2)})
	request.Header.Set("Last-Event-ID", "1")
	other.OpenStream(request).Results() // a new batch is told whole
}

func TestAStreamSurvivesLostConnectionsToPostgres(t *testing.T) {
	app, key := start(t, apitest.Options{})
	origin, gate := gatedOrigin(t)
	stream := app.StartBatch(key, object{"urlList": origin.Files(0, 4)})
	app.Eventually("the downloads are open", func() bool { return origin.Open() == 4 })
	app.Eventually("the front's listener is cut off", func() bool { return storagetest.CutListeners(t, app.Store) > 0 })
	close(gate)
	_, final := stream.Results()
	require.Equal(t, 4, final.SuccessCount)
}

func TestStagesComeBeforeTheirItemsEvent(t *testing.T) {
	app, key := start(t, apitest.Options{})
	origin, gate := gatedOrigin(t)
	id := app.QueueBatch(key, object{"urlList": origin.Files(0, 1)})
	stream := app.OpenStream(app.NewRequest(key, "GET", "/api/picture/batches/"+id+"/events?stages=1", nil))

	live, _ := stream.Next()
	close(gate)
	var told []string
	for _, event := range append([]apitest.Event{live}, stream.Rest()...) {
		told = append(told, event.Name+" "+event.Stage+event.Status)
	}
	require.Equal(t, []string{"stage fetching", "stage rendering", "stage promoting", " success", " "}, told)
}

func TestALongStreamIsWhole(t *testing.T) {
	app, key := start(t, apitest.Options{NoWorker: true})
	id := app.QueueBatch(key, object{"urlList": make([]string, 2500)})
	app.Call(key, "POST", "/api/picture/batches/"+id+"/cancel", nil).Want(http.StatusOK)
	_, final := app.Follow(key, id, 0).Results()
	require.Equal(t, 2500, final.FailedCount)
}
