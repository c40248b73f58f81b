package ingest

import (
	"bytes"
	"context"
	"errors"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/webhooks"
)

// BatchStatus is where a batch stands.
type BatchStatus string

// The statuses of a batch.
const (
	BatchRunning  BatchStatus = "running"
	BatchDone     BatchStatus = "done"
	BatchCanceled BatchStatus = "canceled"
)

// analyzeAfter is the size of batch that makes the planner's statistics wrong
// for longer than it is worth waiting for autovacuum.
const analyzeAfter = 1000

// Batch is a list of URLs and how far it has got. Its JSON is what the API and
// the completion webhook both show.
type Batch struct {
	ID             int64       `json:"id,string"`
	Name           string      `json:"name"`
	ParentID       *int64      `json:"parentId,string"` // the batch whose failures it retries
	Status         BatchStatus `json:"status"`
	Total          int         `json:"total"`
	SuccessCount   int         `json:"successCount"`
	DuplicateCount int         `json:"duplicateCount"`
	FailedCount    int         `json:"failedCount"`
	PendingCount   int         `json:"pendingCount"`
	CreateTime     time.Time   `json:"createTime"`
	FinishTime     *time.Time  `json:"finishTime"`
}

const batchColumns = `id, name, parent_id, status, total, success_count, duplicate_count, failed_count,
	total - success_count - failed_count, created_at, finished_at`

// NewBatch is a batch to be started.
type NewBatch struct {
	Name       string
	SpaceID    int64
	Details    library.Details // for every item; its Name is the prefix of theirs
	WebhookURL string
	BaseURL    string // picdock's own, for the link to the results in the webhook
	Items      []NewItem

	Patience      time.Duration // how long items wait for a paused or down host; zero for the default
	Streamed      bool          // its caller waits on the request that started it
	SkipKnown     bool
	RespectRobots bool
	SealedHeaders []byte

	IdempotencyKey string
	RequestHash    []byte
}

// NewItem is one URL of a NewBatch. Its Details go before the batch's, and its
// tags are added to the batch's.
type NewItem struct {
	URL     string
	Host    string // empty if the URL has none; the item will fail and say why
	Details library.Details

	Line     int        // where it stood in its user's list; zero if unknown
	Checksum string     // as in Ingest
	Expires  *time.Time // of a signed link
}

// CreateBatch stores a batch for the workers to admit. If a concurrent call
// has taken its idempotency key, it answers as RepeatedBatch does.
func (s *Store) CreateBatch(ctx context.Context, actor accounts.Actor, b NewBatch) (Batch, error) {
	var batch Batch
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) (err error) {
		batch, err = InsertBatch(ctx, tx, actor, b)
		return err
	})
	if errors.Is(err, pgx.ErrNoRows) {
		return s.RepeatedBatch(ctx, actor, b)
	}
	if err != nil {
		return Batch{}, fmt.Errorf("create batch: %w", err)
	}
	return batch, nil
}

// InsertBatch is CreateBatch as part of a transaction. An idempotency key that is taken is pgx.ErrNoRows.
func InsertBatch(ctx context.Context, tx pgx.Tx, actor accounts.Actor, b NewBatch) (batch Batch, err error) {
	if err := library.RequireUpload(ctx, tx, actor, b.SpaceID); err != nil {
		return batch, err
	}
	const insert = `
		INSERT INTO batches (user_id, key_id, space_id, name_prefix, introduction, category, tags,
			webhook_url, idempotency_key, request_hash, total, name, base_url, patience, streamed, skip_known, respect_robots, headers)
		VALUES ($1, nullif($2::bigint, 0), nullif($3::bigint, 0), $4, $5, $6, $7, $8, nullif($9, ''), $10, $11,
			$12, $13, nullif($14::interval, '0'), $15, $16, $17, $18)
		ON CONFLICT (user_id, idempotency_key) DO NOTHING
		RETURNING ` + batchColumns
	batch, err = db.One[Batch](ctx, tx, insert, actor.UserID, actor.KeyID, b.SpaceID, b.Details.Name, b.Details.Introduction,
		b.Details.Category, db.DistinctTags(b.Details.Tags), b.WebhookURL, b.IdempotencyKey, b.RequestHash, len(b.Items),
		b.Name, b.BaseURL, b.Patience, b.Streamed, b.SkipKnown, b.RespectRobots, b.SealedHeaders)
	if err != nil {
		return batch, err
	}
	if err := copyItems(ctx, tx, batch.ID, b.Items); err != nil {
		return batch, err
	}
	return batch, announceBatch(ctx, tx, batch)
}

func copyItems(ctx context.Context, tx pgx.Tx, batchID int64, items []NewItem) error {
	columns := []string{
		"kind", "state", "batch_id", "position", "url", "host", "line", "checksum", "expires_at",
		"name", "introduction", "category", "tags", "external_id", "creator", "license", "source_page", "meta",
	}
	// A host's items are admitted by id, so the links that expire first get the lowest.
	var expiring, lasting []int
	for i, item := range items {
		if item.Expires != nil {
			expiring = append(expiring, i)
		} else {
			lasting = append(lasting, i)
		}
	}
	slices.SortStableFunc(expiring, func(a, b int) int { return items[a].Expires.Compare(*items[b].Expires) })
	order := slices.Concat(expiring, lasting)
	_, err := tx.CopyFrom(ctx, pgx.Identifier{"ingests"}, columns, pgx.CopyFromSlice(len(items), func(turn int) ([]any, error) {
		i := order[turn]
		item, d := items[i], items[i].Details
		return []any{
			string(KindURL), string(Waiting), batchID, i, []byte(item.URL), item.Host, item.Line, item.Checksum, item.Expires,
			d.Name, d.Introduction, d.Category, d.Tags, d.ExternalID, d.Creator, d.License, d.SourcePage, d.Meta,
		}, nil
	}))
	return err
}

func announceBatch(ctx context.Context, tx pgx.Tx, batch Batch) error {
	if err := keepTrace(ctx, tx, batch.ID); err != nil {
		return err
	}
	if batch.Total >= analyzeAfter {
		if _, err := tx.Exec(ctx, `ANALYZE (SKIP_LOCKED) ingests (state, batch_id, event)`); err != nil {
			return fmt.Errorf("analyze items: %w", err)
		}
	}
	if err := setKnownAside(ctx, tx, batch.ID); err != nil {
		return err
	}
	return db.Notify(ctx, tx, AdmissionChannel, AdmissionTopic)
}

// RepeatedBatch returns the batch that the actor started with b's idempotency
// key, ErrInvalid if that was another request, or ErrNotFound.
func (s *Store) RepeatedBatch(ctx context.Context, actor accounts.Actor, b NewBatch) (Batch, error) {
	var id int64
	var hash []byte
	const query = `SELECT id, request_hash FROM batches WHERE user_id = $1 AND idempotency_key = $2`
	if err := s.pool.QueryRow(ctx, query, actor.UserID, b.IdempotencyKey).Scan(&id, &hash); err != nil {
		return Batch{}, db.ReadError("batch", err)
	}
	if !bytes.Equal(hash, b.RequestHash) {
		return Batch{}, db.Refuse(db.ErrInvalid, "this Idempotency-Key was used for batch %d, with another body", id)
	}
	return s.Batch(ctx, actor, id)
}

// Batch returns one of the actor's batches, or anyone's to one who administers.
// A bounded key gets only those into its spaces.
func (s *Store) Batch(ctx context.Context, actor accounts.Actor, id int64) (Batch, error) {
	query := `SELECT ` + batchColumns + ` FROM batches WHERE id = $1 AND (user_id = $2 OR $3) AND ` + actor.Spaces.SQL(`space_id`)
	batch, err := db.One[Batch](ctx, s.pool, query, id, actor.UserID, actor.Administers())
	return batch, db.ReadError("batch", err)
}

// BatchFilter selects batches.
type BatchFilter struct {
	Status    BatchStatus // any, if empty
	Everyones bool        // not only the actor's own, for one who administers
}

// FindBatches returns a page of batches, newest first, and their number.
func (s *Store) FindBatches(ctx context.Context, actor accounts.Actor, filter BatchFilter, page db.Page) ([]Batch, int, error) {
	if !slices.Contains([]BatchStatus{"", BatchRunning, BatchDone, BatchCanceled}, filter.Status) {
		return nil, 0, db.Refuse(db.ErrInvalid, "status should be running, done or canceled")
	}
	if filter.Everyones && !actor.Administers() {
		return nil, 0, db.Refuse(db.ErrForbidden, "everyone's batches are for an admin's session, or an admin's key with the scope admin:*")
	}
	found := ` FROM batches WHERE (user_id = $1 OR $2) AND (status = $3 OR $3 = '') AND ` + actor.Spaces.SQL(`space_id`)
	// Planning each call for its own values lets the conditions that do not apply fall away.
	args := []any{pgx.QueryExecModeCacheDescribe, actor.UserID, filter.Everyones, filter.Status}
	var total int
	if err := s.pool.QueryRow(ctx, `SELECT count(*)`+found, args...).Scan(&total); err != nil {
		return nil, 0, fmt.Errorf("count batches: %w", err)
	}
	query := `SELECT ` + batchColumns + found + ` ORDER BY id DESC LIMIT $4 OFFSET $5`
	batches, err := db.All[Batch](ctx, s.pool, query, append(args, page.Limit, page.Offset)...)
	return batches, total, db.ReadError("batches", err)
}

// completedBatch is the data of the webhook batch.completed.
type completedBatch struct {
	Batch
	ResultsURL string `json:"resultsUrl"`
}

// closeBatch ends a batch whose items have all ended.
func closeBatch(ctx context.Context, tx pgx.Tx, id int64, status BatchStatus, queue Queue) error {
	const update = `UPDATE batches SET status = $2, finished_at = now() WHERE id = $1 RETURNING user_id, webhook_url, base_url, coalesce(trace_parent, ''), ` + batchColumns
	closed, err := db.One[struct {
		UserID                           uuid.UUID
		WebhookURL, BaseURL, TraceParent string
		Batch
	}](ctx, tx, update, id, status)
	if err != nil {
		return fmt.Errorf("close batch: %w", err)
	}
	ctx = WithTraceParent(ctx, closed.TraceParent) // the transaction may be ending items of many batches
	return webhooks.Record(ctx, tx, queue.DeliverWebhooks, webhooks.Event[completedBatch]{
		Owner: closed.UserID, URL: closed.WebhookURL, Type: "batch.completed",
		Data: completedBatch{closed.Batch, fmt.Sprintf("%s/api/picture/batches/%d/results", closed.BaseURL, id)},
	})
}
