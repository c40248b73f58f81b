package client

import (
	"context"
	"encoding/json"
	"io"
	"net/http"
	"net/url"
	"strconv"
	"time"

	"github.com/picdock/picdock/storage/spool"
)

// pageSize is the most that the server gives.
const pageSize = 100

// Details describe every picture of a batch or an upload.
type Details struct {
	Tags         []string `json:"tags,omitempty"`
	Category     string   `json:"category,omitempty"`
	Introduction string   `json:"introduction,omitempty"`
	SpaceID      int64    `json:"spaceId,omitempty,string"`
}

// BatchFields are all of a new batch but its URLs.
type BatchFields struct {
	Details
	Name          string                       `json:"name,omitempty"`
	NamePrefix    string                       `json:"namePrefix,omitempty"`
	WebhookURL    string                       `json:"webhookUrl,omitempty"`
	Headers       map[string]map[string]string `json:"headers,omitempty"`  // by host
	Patience      *float64                     `json:"patience,omitempty"` // in seconds
	SkipKnown     bool                         `json:"skipKnown,omitempty"`
	RespectRobots bool                         `json:"respectRobots,omitempty"`
}

// Batch is a batch that the server has accepted.
type Batch struct {
	ID             string     `json:"id"`
	Name           string     `json:"name"`
	ParentID       string     `json:"parentId"`
	Status         string     `json:"status"`
	Total          int        `json:"total"`
	SuccessCount   int        `json:"successCount"` // with the duplicates
	DuplicateCount int        `json:"duplicateCount"`
	FailedCount    int        `json:"failedCount"`
	PendingCount   int        `json:"pendingCount"`
	CreateTime     time.Time  `json:"createTime"`
	FinishTime     *time.Time `json:"finishTime"`
	Waiting        []Wait     `json:"waiting"`
	// JSON is the whole batch as the server sent it.
	JSON []byte `json:"-"`
}

// UnmarshalJSON also fills JSON.
func (b *Batch) UnmarshalJSON(data []byte) error {
	type fields Batch // without this method
	b.JSON = append([]byte(nil), data...)
	return json.Unmarshal(data, (*fields)(b))
}

// Wait is one thing that holds some of a batch's URLs up.
type Wait struct {
	Reason string    `json:"reason"`
	Host   string    `json:"host"`
	Count  int       `json:"count"`
	Until  time.Time `json:"until"` // zero if nobody knows
}

func batchPath(id string) string { return "/picture/batches/" + url.PathEscape(id) }

// Batch looks up a batch that was submitted earlier.
func (c *Client) Batch(ctx context.Context, id string) (Batch, error) {
	return call[Batch](ctx, c, http.MethodGet, batchPath(id), nil, nil)
}

// Waits says what holds a batch up now. It makes one try.
func (c *Client) Waits(ctx context.Context, id string) ([]Wait, error) {
	batch, err := callOnce[Batch](ctx, c, http.MethodGet, batchPath(id), nil, nil)
	return batch.Waiting, err
}

// Batches returns up to limit batches, the newest first, and how many there are. An empty status is any.
func (c *Client) Batches(ctx context.Context, status string, everyones bool, limit int) (batches []Batch, total int, err error) {
	query := url.Values{"status": {status}, "pageSize": {strconv.Itoa(min(limit, pageSize))}}
	if everyones {
		query.Set("all", "1")
	}
	for current := 1; ; current++ {
		query.Set("current", strconv.Itoa(current))
		page, err := call[struct {
			Records []Batch `json:"records"`
			Total   int     `json:"total"`
		}](ctx, c, http.MethodGet, "/picture/batches?"+query.Encode(), nil, nil)
		batches = append(batches, page.Records...)
		if err != nil || len(page.Records) == 0 || len(batches) >= min(limit, page.Total) {
			return batches[:min(limit, len(batches))], page.Total, err
		}
	}
}

// Cancel fails what has not ended of a batch.
func (c *Client) Cancel(ctx context.Context, id string) (Batch, error) {
	return call[Batch](ctx, c, http.MethodPost, batchPath(id)+"/cancel", nil, nil)
}

// FailureFilter selects failures. An empty field selects any.
type FailureFilter struct {
	ErrorCodes   []string `json:"errorCodes,omitempty"`
	HTTPStatuses []int    `json:"httpStatuses,omitempty"`
	Host         string   `json:"host,omitempty"`
}

// Retry starts a batch of another's failures. It makes one try, since each would start a batch.
func (c *Client) Retry(ctx context.Context, id string, filter FailureFilter) (Batch, error) {
	body, err := json.Marshal(filter)
	if err != nil {
		return Batch{}, err
	}
	return callOnce[Batch](ctx, c, http.MethodPost, batchPath(id)+"/retry", nil, body)
}

// Undone is the answer to Undo.
type Undone struct {
	TrashedCount int      `json:"trashedCount"`
	RetryIDs     []string `json:"retryIds,omitempty"`
}

// Undo cancels a batch, and trashes the pictures that it made.
func (c *Client) Undo(ctx context.Context, id string) (Undone, error) {
	return call[Undone](ctx, c, http.MethodPost, batchPath(id)+"/undo", nil, nil)
}

// Results hands a batch's results to read once they have all come, so that a retry repeats no row.
// The format is csv or jsonl, and an empty status is any.
func (c *Client) Results(ctx context.Context, id, format, status string, read func(io.Reader) error) error {
	var results spool.File
	defer results.Close()
	path := batchPath(id) + "/results?" + url.Values{"format": {format}, "status": {status}}.Encode()
	err := c.retry(ctx, func(func()) error {
		results.Close()
		return c.exchange(ctx, c.apiRequest(http.MethodGet, path, nil, nil), func(resp *http.Response) error {
			_, err := io.Copy(ownWriter{&results}, resp.Body)
			return err
		})
	})
	if err != nil {
		return err
	}
	return read(results.Reader())
}

// ownWriter keeps a full disk from being taken for an outage.
type ownWriter struct{ io.Writer }

func (w ownWriter) Write(p []byte) (int, error) {
	n, err := w.Writer.Write(p)
	if err != nil {
		return n, lasting{err}
	}
	return n, nil
}
