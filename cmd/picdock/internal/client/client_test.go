package client

import (
	"context"
	"fmt"
	"io"
	"net/http"
	"net/http/httptest"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"github.com/tidwall/gjson"

	"github.com/picdock/picdock/jobs/lists"
)

// These tests play what stands between the client and a front: proxies and
// broken connections. The commands' own tests run against the real server.

// serveInTurn answers each request with the next handler, and then the last one.
func serveInTurn(t *testing.T, turns ...http.HandlerFunc) *Client {
	var calls atomic.Int32
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		turns[min(int(calls.Add(1)), len(turns))-1](w, r)
	}))
	t.Cleanup(server.Close)
	c, err := New(server.URL+"/api/", "key")
	require.NoError(t, err)
	return c
}

func answer(status int, body string) http.HandlerFunc {
	return func(w http.ResponseWriter, _ *http.Request) {
		w.Header().Set("Location", map[int]string{301: "https://pictures.example/api"}[status])
		w.WriteHeader(status)
		_, _ = io.WriteString(w, body)
	}
}

func TestFollowReportsEachEventOnce(t *testing.T) {
	t.Parallel()
	event := func(id int) string { return fmt.Sprintf("id: %d\ndata: {\"url\":\"u%[1]d\"}\n\n", id) }
	stream := func(after, text string, hang bool) http.HandlerFunc {
		return func(w http.ResponseWriter, r *http.Request) {
			assert.Equal(t, "/api/picture/batches/7/events", r.URL.Path)
			assert.Equal(t, after, r.Header.Get("Last-Event-ID"))
			w.Header().Set("Content-Type", "text/event-stream")
			_, _ = io.WriteString(w, text)
			_ = http.NewResponseController(w).Flush()
			if hang {
				<-r.Context().Done()
			}
		}
	}
	c := serveInTurn(t,
		stream("", ": hello\n\n"+event(1)+"id: 2\ndata: {\"ur", false),
		answer(http.StatusBadGateway, "<html>"),
		stream("1", event(2)+"event: stage\ndata: {}\n\nid: 3\ndata: {\"url\":\"u3\"}\n", true),
		stream("2", event(3)+"id: 4\r\ndata:{\"done\":true}\r\n\r\n", true),
	)
	c.silence = time.Second
	outages := 0
	c.OnRetry = func(error) { outages++ }

	var lines []string
	require.NoError(t, c.Follow(t.Context(), "7", func(e Event) error {
		lines = append(lines, string(e.JSON))
		return nil
	}))
	assert.Equal(t, []string{`{"url":"u1"}`, `{"url":"u2"}`, `{"url":"u3"}`, `{"done":true}`}, lines)
	assert.Equal(t, 2, outages)
}

func TestSubmitKeepsItsKeyWhenTheAnswerIsLost(t *testing.T) {
	t.Parallel()
	keys := make(chan string, 2)
	c := serveInTurn(t,
		func(_ http.ResponseWriter, r *http.Request) {
			keys <- r.Header.Get("Idempotency-Key")
			panic(http.ErrAbortHandler)
		},
		func(w http.ResponseWriter, r *http.Request) {
			keys <- r.Header.Get("Idempotency-Key")
			answer(http.StatusAccepted, `{"code":0,"data":{"id":"7","total":1}}`)(w, r)
		},
	)
	var list List
	require.NoError(t, list.Add(lists.Entry{URL: "a"}))
	batches, err := c.Submit(t.Context(), BatchFields{}, &list, "")
	require.NoError(t, err)
	assert.Equal(t, "7", batches[0].ID)
	first := <-keys
	assert.NotEmpty(t, first)
	assert.Equal(t, first, <-keys)
}

func TestWrongServersAreNamedAtOnce(t *testing.T) {
	t.Parallel()
	for want, server := range map[string]http.HandlerFunc{
		"does not answer as picdock does":                answer(http.StatusOK, "<html>"),
		"should PICDOCK_URL be https://pictures.example": answer(http.StatusMovedPermanently, ""),
		"answered 404 Not Found":                         answer(http.StatusNotFound, "nothing here"),
	} {
		_, err := serveInTurn(t, server).Batch(t.Context(), "7")
		assert.ErrorContains(t, err, want)
	}
}

func TestAnOutageEndsWithPatienceOrTheContext(t *testing.T) {
	t.Parallel()
	c := serveInTurn(t, answer(http.StatusServiceUnavailable, `{"code":50300,"message":"the database is away"}`))
	c.patience = 50 * time.Millisecond
	_, err := c.Batch(t.Context(), "7")
	require.ErrorIs(t, err, ErrUnavailable)
	assert.ErrorContains(t, err, "the database is away")

	ctx, cancel := context.WithCancel(t.Context())
	c.patience, c.OnRetry = time.Hour, func(error) { cancel() }
	_, err = c.Batch(ctx, "7")
	assert.ErrorIs(t, err, context.Canceled)
}

func TestALongListIsCutIntoBatches(t *testing.T) {
	t.Parallel()
	var got []string
	c := serveInTurn(t, func(w http.ResponseWriter, r *http.Request) {
		body, err := io.ReadAll(r.Body)
		assert.NoError(t, err)
		assert.True(t, gjson.ValidBytes(body))
		got = append(got, r.Header.Get("Idempotency-Key")+gjson.GetBytes(body, "[name,urlList.#,urlList.0]").Raw)
		answer(http.StatusAccepted, `{"code":0,"data":{"id":"7"}}`)(w, r)
	})
	list := List{NamePrefix: "p-"}
	defer list.Close()
	for line := range maxBatchURLs + 2 {
		require.NoError(t, list.Add(lists.Entry{URL: "u", Line: line + 1}))
	}
	batches, err := c.Submit(t.Context(), BatchFields{Name: "shop.csv"}, &list, "may")
	require.NoError(t, err)
	assert.Len(t, batches, 2)
	assert.Equal(t, []string{
		`may["shop.csv (1 of 2)",100000,{"url":"u","line":1}]`,
		`may/2["shop.csv (2 of 2)",2,{"url":"u","name":"p-100001","line":100001}]`,
	}, got)
}

func TestAPartAlsoEndsBeforeTheLimitOfABody(t *testing.T) {
	t.Parallel()
	var list List
	defer list.Close()
	require.NoError(t, list.Add(lists.Entry{URL: "u"}))
	list.parts[0].size = maxPartBytes - 20
	require.NoError(t, list.Add(lists.Entry{URL: "u"}))
	require.NoError(t, list.Add(lists.Entry{URL: "u"}))
	assert.Equal(t, []part{{2, maxPartBytes - 8}, {1, 12}}, list.parts)
}
