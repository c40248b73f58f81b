package client

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"crypto/rand"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"net/url"
	"strings"

	"github.com/picdock/picdock/api/urllist"
)

// The server's limits. It may hang up on a body past them, which would look like an outage.
const (
	maxBatchURLs  = 100_000
	maxBatchBytes = 64 << 20
)

// Details describe every picture of a batch or an upload.
type Details struct {
	Tags         []string `json:"tags,omitempty"`
	Category     string   `json:"category,omitempty"`
	Introduction string   `json:"introduction,omitempty"`
	SpaceID      int64    `json:"spaceId,omitempty,string"`
}

// BatchRequest asks for a queued batch.
type BatchRequest struct {
	Details
	URLs       []urllist.Entry `json:"urlList"`
	NamePrefix string          `json:"namePrefix,omitempty"`
	WebhookURL string          `json:"webhookUrl,omitempty"`
	// IdempotencyKey is made up if empty, so that a retry starts no second batch.
	IdempotencyKey string `json:"-"`
}

// Batch is a batch that the server has accepted.
type Batch struct {
	ID    string `json:"id"`
	Total int    `json:"total"`
	// JSON is the whole batch as the server sent it.
	JSON json.RawMessage `json:"-"`
}

// Submit queues a batch.
func (c *Client) Submit(ctx context.Context, req BatchRequest) (Batch, error) {
	body, err := json.Marshal(req)
	if err != nil {
		return Batch{}, err
	}
	if len(req.URLs) > maxBatchURLs || len(body) > maxBatchBytes {
		return Batch{}, &Refusal{Status: http.StatusRequestEntityTooLarge, Message: fmt.Sprintf(
			"a batch takes at most %d URLs and %d MiB, and this one has %d URLs and %d MiB; split the list",
			maxBatchURLs, maxBatchBytes>>20, len(req.URLs), len(body)>>20)}
	}
	if strings.ContainsFunc(req.IdempotencyKey, func(r rune) bool { return r < ' ' || r == 0x7f }) {
		return Batch{}, &Refusal{Status: http.StatusBadRequest, Message: "the idempotency key should be printable text"}
	}
	header := http.Header{"Idempotency-Key": {cmp.Or(req.IdempotencyKey, rand.Text())}}
	return c.callForBatch(ctx, http.MethodPost, "/batches", header, body)
}

// Batch looks up a batch that was submitted earlier.
func (c *Client) Batch(ctx context.Context, id string) (Batch, error) {
	return c.callForBatch(ctx, http.MethodGet, "/batches/"+url.PathEscape(id), nil, nil)
}

func (c *Client) callForBatch(ctx context.Context, method, path string, header http.Header, body []byte) (batch Batch, err error) {
	err = c.retry(ctx, func(func()) (err error) {
		batch.JSON, err = callOnce[json.RawMessage](ctx, c, method, path, header, body)
		return err
	})
	if err == nil {
		err = json.Unmarshal(batch.JSON, &batch)
	}
	return batch, err
}

// Event tells how one URL ended or, if Done, how the batch did.
type Event struct {
	URL       string `json:"url"`
	Status    string `json:"status"`
	Message   string `json:"message"`
	ErrorCode string `json:"errorCode"`
	PictureID string `json:"pictureId"`
	Duplicate bool   `json:"duplicate"`
	Done      bool   `json:"done"`
	// JSON is the whole event as the server sent it, on one line.
	JSON []byte `json:"-"`
}

// Follow calls report with each event of a batch, once, from the first to the
// final one, reconnecting as often as it takes. An error of report ends it.
func (c *Client) Follow(ctx context.Context, id string, report func(Event) error) error {
	var lastID string
	return c.retry(ctx, func(recovered func()) error {
		header := http.Header{"Accept": {"text/event-stream"}}
		if lastID != "" {
			header.Set("Last-Event-Id", lastID)
		}
		req := c.apiRequest(http.MethodGet, "/batches/"+url.PathEscape(id)+"/events", header, nil)
		return c.exchange(ctx, req, func(resp *http.Response) error {
			if !strings.HasPrefix(resp.Header.Get("Content-Type"), "text/event-stream") {
				return c.notPicdock(resp)
			}
			return readEvents(bufio.NewScanner(resp.Body), recovered, func(eventID string, event Event) error {
				lastID = eventID
				return report(event)
			})
		})
	})
}

// readEvents returns nil only after the final event. An event counts once the
// blank line after it has come, so one that a broken connection cut is sent again.
func readEvents(lines *bufio.Scanner, alive func(), handle func(id string, event Event) error) error {
	lines.Buffer(nil, 2*maxBatchBytes) // an event quotes its URL, however long
	var id, name string
	var data []byte
	for lines.Scan() {
		if line := lines.Bytes(); len(line) > 0 {
			field, value, _ := bytes.Cut(line, []byte(":"))
			switch value = bytes.TrimPrefix(value, []byte(" ")); string(field) {
			case "":
				alive()
			case "id":
				id = string(value)
			case "event":
				name = string(value)
			case "data":
				data = append(data, value...)
			}
			continue
		}
		if name == "" && data != nil {
			event := Event{JSON: data}
			if err := json.Unmarshal(data, &event); err != nil {
				return lasting{fmt.Errorf("read event %s: %w", id, err)}
			}
			if err := handle(id, event); err != nil {
				return lasting{err}
			}
			if event.Done {
				return nil
			}
			alive()
		}
		name, data = "", nil
	}
	return fmt.Errorf("the stream broke off: %w", cmp.Or(lines.Err(), errors.New("the server closed it")))
}
