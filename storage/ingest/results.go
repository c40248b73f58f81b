package ingest

import (
	"cmp"
	"context"
	"slices"
	"strconv"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

const resultsChunk = 500

// Result is an item with all that its list said of it, and its picture.
type Result struct {
	Item
	Creator    string
	License    string
	SourcePage string
	Meta       map[string]string
	Checksum   string

	// These three include what the batch gave to every item.
	Introduction string
	Category     string
	Tags         []string

	Picture *library.Picture `db:"-"` // as in Arrival
}

// Results reads some of a batch's items in order. It holds no connection between calls.
type Results struct {
	store     *Store
	actor     accounts.Actor
	batch     Batch
	common    library.Details // its Name is the prefix of the items' names
	condition string
	next      int // the position to go on from
}

// OpenResults returns ErrConflict for a batch whose items are no longer kept.
func (s *Store) OpenResults(ctx context.Context, actor accounts.Actor, batchID int64, filter ItemFilter) (results *Results, err error) {
	results = &Results{store: s, actor: actor}
	if results.batch, err = s.Batch(ctx, actor, batchID); err != nil {
		return nil, err
	}
	if results.condition, _, err = filter.of(results.batch); err != nil {
		return nil, err
	}
	var pruned bool
	common := &results.common
	const query = `SELECT name_prefix, introduction, category, tags, items_pruned FROM batches WHERE id = $1`
	if err := s.pool.QueryRow(ctx, query, batchID).Scan(&common.Name, &common.Introduction, &common.Category, &common.Tags, &pruned); err != nil {
		return nil, db.ReadError("batch", err)
	}
	if pruned {
		return nil, db.Refuse(db.ErrConflict, "batch %d is too old to have results: its items are no longer kept; list its pictures by batchId", batchID)
	}
	return results, nil
}

// MetaKeys returns up to limit of the keys that the items' meta has, in order.
func (r *Results) MetaKeys(ctx context.Context, limit int) ([]string, error) {
	query := `
		SELECT DISTINCT key COLLATE "C" FROM ingests, jsonb_object_keys(meta) key
		WHERE batch_id = $1 AND jsonb_typeof(meta) = 'object' AND ` + r.condition + ` ORDER BY 1 LIMIT $2`
	keys, err := db.Column[string](ctx, r.store.pool, query, r.batch.ID, limit)
	return keys, db.ReadError("items", err)
}

// More reports whether Next has more of the batch to read.
func (r *Results) More() bool { return r.next < r.batch.Total }

// Next returns the results among the next few hundred items, which may be none.
func (r *Results) Next(ctx context.Context) ([]Result, error) {
	query := `
		SELECT ` + itemColumns + `, creator, license, source_page, meta, checksum, introduction, category, tags FROM ingests
		WHERE batch_id = $1 AND position >= $2 AND position < $3 AND ` + r.condition + ` ORDER BY position`
	results, err := db.All[Result](ctx, r.store.pool, query, r.batch.ID, r.next, r.next+resultsChunk)
	if err != nil {
		return nil, db.ReadError("items", err)
	}
	r.next += resultsChunk
	items := make([]Item, len(results))
	for i, result := range results {
		items[i] = result.Item
	}
	arrivals, err := r.store.WithPictures(ctx, r.actor, items)
	for i, arrival := range arrivals {
		result := &results[i]
		result.Picture = arrival.Picture
		if result.Name == "" && r.common.Name != "" {
			result.Name = r.common.Name + strconv.Itoa(result.Index+1)
		}
		result.Introduction = cmp.Or(result.Introduction, r.common.Introduction)
		result.Category = cmp.Or(result.Category, r.common.Category)
		result.Tags = slices.Concat(r.common.Tags, result.Tags)
	}
	return results, err
}
