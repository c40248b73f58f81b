package ingest

import (
	"context"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// Arrival is an item of a batch, with its picture.
type Arrival struct {
	Item
	Picture *library.Picture // nil if it has none, or that has been trashed since, or is not the actor's to see
}

// Arrivals returns a page of a batch's successes, the latest first. The caller
// has checked who may see the batch.
func (s *Store) Arrivals(ctx context.Context, actor accounts.Actor, batchID int64, page db.Page) ([]Arrival, error) {
	const latest = `
		SELECT ` + itemColumns + ` FROM ingests WHERE batch_id = $1 AND event IS NOT NULL AND state = 'done'
		ORDER BY event DESC LIMIT $2 OFFSET $3`
	items, err := db.All[Item](ctx, s.pool, latest, batchID, page.Limit, page.Offset)
	if err != nil {
		return nil, db.ReadError("items", err)
	}
	return s.WithPictures(ctx, actor, items)
}

// WithPictures looks up the pictures of items.
func (s *Store) WithPictures(ctx context.Context, actor accounts.Actor, items []Item) (_ []Arrival, err error) {
	var ids []int64
	for _, item := range items {
		if item.PictureID != 0 {
			ids = append(ids, item.PictureID)
		}
	}
	var pictures []library.Picture
	if len(ids) > 0 {
		pictures, err = library.VisiblePictures(ctx, s.pool, actor, ids)
	}
	byID := map[int64]*library.Picture{}
	for _, picture := range pictures {
		byID[picture.ID] = &picture
	}
	arrivals := make([]Arrival, len(items))
	for i, item := range items {
		arrivals[i] = Arrival{Item: item, Picture: byID[item.PictureID]}
	}
	return arrivals, db.ReadError("pictures", err)
}
