package client

import (
	"bufio"
	"bytes"
	"cmp"
	"context"
	"encoding/json"
	"errors"
	"fmt"
	"net/http"
	"strings"
)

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
		req := c.apiRequest(http.MethodGet, batchPath(id)+"/events", header, nil)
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
