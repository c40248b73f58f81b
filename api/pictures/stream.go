package pictures

import (
	"context"
	"fmt"
	"net/http"
	"strconv"
	"sync/atomic"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
)

const (
	eventsPerRead = 200
	// stagePoll is how often a stream looks for stage changes, which notify nobody.
	stagePoll = 200 * time.Millisecond

	// However many streams are open, they use this many database connections,
	// and each reads the less often the more of them there are.
	streamReaders = 2
	leastReadGap  = 20 * time.Millisecond
	gapPerStream  = 500 * time.Microsecond
)

// streamPacer keeps a front's streams from crowding out its other work.
type streamPacer struct {
	open    atomic.Int64
	reading chan struct{}
}

func (p *streamPacer) gap() time.Duration {
	return leastReadGap + time.Duration(p.open.Load())*gapPerStream
}

// streamPosition is what a client has seen, and wants to.
type streamPosition struct {
	after      int
	withStages bool
}

func readStreamPosition(r *http.Request) (streamPosition, error) {
	stages := r.URL.Query().Get("stages")
	position := streamPosition{withStages: stages == "1" || stages == "true"}
	if last := r.Header.Get("Last-Event-ID"); last != "" {
		after, err := strconv.ParseUint(last, 10, 31)
		if err != nil {
			return position, web.Invalid.Errorf("Last-Event-ID should be the id of an event")
		}
		position.after = int(after)
	}
	return position, nil
}

func (h *handlers) streamBatch(w http.ResponseWriter, r *http.Request) error {
	position, err := readStreamPosition(r)
	if err != nil {
		return err
	}
	batch, err := h.getBatch(r)
	if err != nil {
		return err
	}
	if position.after > batch.Total {
		w.WriteHeader(http.StatusNoContent) // it has had the final event; this stops an EventSource
		return nil
	}
	return h.stream(w, r, batch.ID, position)
}

// stream sends a batch's events up to the final one. It only reads the tables,
// so it can be cut and resumed anywhere, and a client that leaves stops no work.
func (h *handlers) stream(w http.ResponseWriter, r *http.Request, batchID int64, position streamPosition) error {
	h.streams.open.Add(1)
	defer h.streams.open.Add(-1)
	watcher := h.progress.Watch(ingest.BatchTopic(batchID))
	defer watcher.Close()

	w.Header().Set("X-Batch-Id", web.ID(batchID).String())
	s := &batchStream{out: web.NewEventStream(w), batchID: batchID, streamPosition: position, stagesTold: map[int]int{}}
	// When the front stops, a GET ends at once, since its client can repeat it
	// elsewhere. A POST cannot be repeated, so it lasts while the Listener does.
	waiting, stopWaiting := context.WithCancel(r.Context())
	defer stopWaiting()
	if r.Method == http.MethodGet {
		defer context.AfterFunc(web.Serving(r), stopWaiting)()
	}
	poll := web.KeepAliveEvery
	if position.withStages {
		poll = stagePoll
	}
	for {
		news, events, err := h.readNews(r, s)
		if err != nil && !db.IsOutage(err) { // an outage is waited out
			return err
		}
		behind := len(news.Events) == eventsPerRead
		ended := err == nil && !behind && news.Batch.Status != ingest.BatchRunning
		s.tell(news, events, ended)
		if s.out.Flush() != nil || ended {
			return nil //nolint:nilerr // a client that has left or stopped reading is no fault
		}
		if behind {
			continue
		}
		nextRead := time.Now().Add(h.streams.gap())
		if err := watcher.Wait(waiting, poll); err != nil {
			s.out.Comment(fmt.Sprintf("This server is stopping, and the batch goes on. To resume, GET %s with the header Last-Event-ID: %d",
				h.signer.URL(fmt.Sprintf("/api/picture/batches/%d/events", batchID)), s.after))
			_ = s.out.Flush()
			return nil //nolint:nilerr // the front is stopping, or the client has left
		}
		time.Sleep(time.Until(nextRead))
	}
}

// readNews also returns each of the news's Events as it is to be sent.
func (h *handlers) readNews(r *http.Request, s *batchStream) (ingest.News, []itemEvent, error) {
	h.streams.reading <- struct{}{}
	defer func() { <-h.streams.reading }()
	ctx, cancel := context.WithTimeout(r.Context(), web.KeepAliveEvery)
	defer cancel()
	news, err := h.ingests.News(ctx, s.batchID, s.after, eventsPerRead, s.withStages)
	if err != nil {
		return ingest.News{}, nil, err
	}
	events, err := h.itemEvents(ctx, actorOf(r), s.batchID, news.Events)
	if err != nil {
		return ingest.News{}, nil, err
	}
	return news, events, nil
}

type batchStream struct {
	out     *web.EventStream
	batchID int64
	streamPosition
	stagesTold map[int]int // by the index of an item that has not ended
}

func (s *batchStream) tell(news ingest.News, events []itemEvent, ended bool) {
	for _, item := range news.Active {
		s.tellStages(item)
	}
	for i, item := range news.Events {
		s.tellStages(item)
		delete(s.stagesTold, item.Index)
		s.out.Send(item.Event, events[i])
		s.after = item.Event
	}
	if ended {
		s.out.Send(news.Batch.Total+1, newFinalEvent(news.Batch))
	}
}

func (s *batchStream) tellStages(item ingest.Item) {
	for s.withStages && s.stagesTold[item.Index] < item.Steps {
		s.out.SendNamed("stage", stageEvent{item.Index, string(item.URL), stages[s.stagesTold[item.Index]], web.ID(s.batchID)})
		s.stagesTold[item.Index]++
	}
}
