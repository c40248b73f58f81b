package ingest

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// Item is one URL of a batch, as its owner sees it.
type Item struct {
	Event        int // its place among those that have ended, from 1; zero until then
	Index        int
	URL          []byte
	State        State
	PictureID    int64
	Duplicate    bool
	ErrorCode    string
	ErrorMessage string
	Steps        int    // how many of fetching, rendering and promoting it has begun
	Name         string // that its entry gave it
	ExternalID   string
	Line         int    // in its user's list; zero if unknown
	HTTPStatus   int    // if the origin refused
	FinalURL     string // if it was redirected
}

const itemColumns = `coalesce(event, 0), position, url, state, coalesce(picture_id, 0), duplicate, error_code, error_message,
	num_nonnulls(started_at, received_at, rendered_at), name, external_id, line, ` + refusedWith + `, final_url`

// ItemFilter selects a batch's items by how they stand.
type ItemFilter string

// The filters. The empty one selects every item.
const (
	ItemsSucceeded ItemFilter = "success"
	ItemsDuplicate ItemFilter = "duplicate"
	ItemsFailed    ItemFilter = "failed"
	ItemsPending   ItemFilter = "pending"
)

// of returns the filter as SQL, and how many of the batch's items it selects.
func (f ItemFilter) of(batch Batch) (condition string, count int, err error) {
	switch f {
	case "":
		return `true`, batch.Total, nil
	case ItemsSucceeded:
		return `state = 'done'`, batch.SuccessCount, nil
	case ItemsDuplicate:
		return `duplicate`, batch.DuplicateCount, nil
	case ItemsFailed:
		return `state = 'failed'`, batch.FailedCount, nil
	case ItemsPending:
		return `event IS NULL`, batch.PendingCount, nil
	}
	return "", 0, db.Refuse(db.ErrInvalid, "status should be success, duplicate, failed or pending")
}

// Items returns a page of a batch's items, in the order that they were sent, and their number.
func (s *Store) Items(ctx context.Context, actor accounts.Actor, batchID int64, filter ItemFilter, page db.Page) ([]Item, int, error) {
	batch, err := s.Batch(ctx, actor, batchID)
	if err != nil {
		return nil, 0, err
	}
	condition, total, err := filter.of(batch)
	if err != nil {
		return nil, 0, err
	}
	if page.Offset >= total {
		return nil, total, nil
	}
	// The batch's counts spare a scan of every item, and stop it at the last that matches.
	query := `SELECT ` + itemColumns + ` FROM ingests WHERE batch_id = $1 AND ` + condition + ` ORDER BY position LIMIT $2 OFFSET $3`
	items, err := db.All[Item](ctx, s.pool, query, batchID, min(page.Limit, total-page.Offset), page.Offset)
	if len(items) == 0 && batch.Status != BatchRunning {
		total = 0 // they have been pruned
	}
	return items, total, db.ReadError("items", err)
}

// News is what a batch's stream has yet to tell.
type News struct {
	Active []Item // read first, so any of them may be among the Events too
	Batch  Batch  // read next: if it has ended, no event is yet to come
	Events []Item
}

// News returns up to limit of a batch's events after the given one, and if asked
// its active items. The caller has checked who may see the batch.
func (s *Store) News(ctx context.Context, batchID int64, after, limit int, withActive bool) (News, error) {
	var news News
	collect := func(items *[]Item) func(pgx.Rows) error {
		return func(rows pgx.Rows) (err error) {
			*items, err = pgx.CollectRows(rows, pgx.RowToStructByPos[Item])
			return err
		}
	}
	var batch pgx.Batch
	if withActive {
		// OFFSET 0 keeps the planner to the small index of active ingests, not the batch's every item.
		const active = `SELECT ` + itemColumns + ` FROM (SELECT * FROM ingests WHERE ` + library.IngestIsActive + ` OFFSET 0) i WHERE batch_id = $1`
		batch.Queue(active, batchID).Query(collect(&news.Active))
	}
	batch.Queue(`SELECT `+batchColumns+` FROM batches WHERE id = $1`, batchID).Query(func(rows pgx.Rows) (err error) {
		news.Batch, err = pgx.CollectExactlyOneRow(rows, pgx.RowToStructByPos[Batch])
		return err
	})
	const events = `SELECT ` + itemColumns + ` FROM ingests WHERE batch_id = $1 AND event > $2 ORDER BY event LIMIT $3`
	batch.Queue(events, batchID, after, limit).Query(collect(&news.Events))
	err := s.pool.SendBatch(ctx, &batch).Close()
	return news, db.ReadError("batch", err)
}
