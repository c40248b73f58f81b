package apitest

import (
	"bufio"
	"encoding/json"
	"io"
	"net/http"
	"strconv"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/auth"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/ingest"
)

// Event is any event of a batch's stream.
type Event struct {
	ID   int    `json:"-"`
	Name string `json:"-"`
	Data string `json:"-"`

	Index                                            int
	URL, Status, Message, ErrorCode, Stage           string
	BatchID, PictureID                               string
	Duplicate, Done                                  bool
	FinalURL                                         string
	HTTPStatus                                       int
	Total, SuccessCount, DuplicateCount, FailedCount int
}

// Stream is an open stream of events.
type Stream struct {
	Header http.Header
	io.Closer

	lines *bufio.Reader
	t     testing.TB
}

// AdminKey returns a key with every scope, of a new admin.
func (a *App) AdminKey() string { return a.Key(a.User(accounts.RoleAdmin), auth.Everything) }

// OpenStream sends a request that is answered with a stream.
func (a *App) OpenStream(request *http.Request) *Stream {
	a.t.Helper()
	response, err := client.Do(request)
	require.NoError(a.t, err)
	a.t.Cleanup(func() { response.Body.Close() })
	if response.StatusCode != http.StatusOK {
		body, _ := io.ReadAll(response.Body)
		require.Failf(a.t, "no stream", "%s: %s", response.Status, body)
	}
	require.Contains(a.t, response.Header.Get("Content-Type"), "text/event-stream")
	return &Stream{Header: response.Header, Closer: response.Body, lines: bufio.NewReader(response.Body), t: a.t}
}

// StartBatch starts a streamed batch.
func (a *App) StartBatch(token string, body Object) *Stream {
	a.t.Helper()
	return a.OpenStream(a.NewRequest(token, "POST", "/api/picture/upload/batch/selected", body))
}

// Ingest streams a batch to its end, and returns its items' events in the order of urls.
func (a *App) Ingest(token string, urls ...string) []Event {
	a.t.Helper()
	items, _ := a.StartBatch(token, Object{"urlList": urls}).Results()
	return items
}

// QueueBatch starts a queued batch, and returns its id.
func (a *App) QueueBatch(token string, body Object) string {
	a.t.Helper()
	return Data[struct{ ID string }](a.Call(token, "POST", "/api/picture/batches", body).Want(http.StatusAccepted)).ID
}

// Follow opens a batch's stream after the given event, or with zero from its start.
func (a *App) Follow(token, batchID string, after int) *Stream {
	a.t.Helper()
	request := a.NewRequest(token, "GET", "/api/picture/batches/"+batchID+"/events", nil)
	if after > 0 {
		request.Header.Set("Last-Event-ID", strconv.Itoa(after))
	}
	return a.OpenStream(request)
}

// Batch returns how a batch stands.
func (a *App) Batch(token, batchID string) ingest.Batch {
	a.t.Helper()
	return Data[ingest.Batch](a.Call(token, "GET", "/api/picture/batches/"+batchID, nil))
}

// Next returns the next event, or false when the stream has ended or broken.
func (s *Stream) Next() (event Event, ok bool) {
	s.t.Helper()
	for {
		line, err := s.lines.ReadString('\n')
		if err != nil {
			return Event{}, false
		}
		switch field, value, _ := strings.Cut(strings.TrimSuffix(line, "\n"), ": "); {
		case field == "id":
			event.ID, err = strconv.Atoi(value)
		case field == "event":
			event.Name = value
		case field == "data":
			event.Data, err = value, json.Unmarshal([]byte(value), &event)
		case line == "\n" && event.Data != "":
			return event, true
		}
		require.NoError(s.t, err)
	}
}

// Rest reads events until the stream ends.
func (s *Stream) Rest() (events []Event) {
	s.t.Helper()
	for event, ok := s.Next(); ok; event, ok = s.Next() {
		events = append(events, event)
	}
	return events
}

// Results reads a whole stream, and returns what CheckEvents does.
func (s *Stream) Results() (items []Event, final Event) {
	s.t.Helper()
	return CheckEvents(s.t, s.Rest())
}

// CheckEvents requires that a batch's events are numbered without a gap, tell
// of each item once and end in a true summary. It returns the items by index.
func CheckEvents(t testing.TB, events []Event) (items []Event, final Event) {
	t.Helper()
	require.NotEmpty(t, events)
	final = events[len(events)-1]
	require.True(t, final.Done, "the stream ended without its final event")
	require.Len(t, events, final.Total+1)
	items = make([]Event, final.Total)
	var successes, duplicates int
	for i, event := range events[:final.Total] {
		require.Equal(t, i+1, event.ID)
		require.Zero(t, items[event.Index].ID, "item %d has two events", event.Index)
		items[event.Index] = event
		if event.Status == "success" {
			successes++
		}
		if event.Duplicate {
			duplicates++
		}
	}
	require.Equal(t, []int{final.Total + 1, successes, duplicates, final.Total - successes},
		[]int{final.ID, final.SuccessCount, final.DuplicateCount, final.FailedCount})
	return items, final
}
