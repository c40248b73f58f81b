package storage

import "context"

// Arrival is an item of a batch that succeeded, with its picture.
type Arrival struct {
	Item
	Picture *Picture // nil if it has been trashed since, or is not the actor's to see
}

// Arrivals returns a page of a batch's successes, the latest first. The caller
// has checked who may see the batch.
func (s *Store) Arrivals(ctx context.Context, actor Actor, batchID int64, page Page) ([]Arrival, error) {
	const latest = `
		SELECT ` + itemColumns + ` FROM ingests WHERE batch_id = $1 AND event IS NOT NULL AND state = 'done'
		ORDER BY event DESC LIMIT $2 OFFSET $3`
	items, err := all[Item](ctx, s.pool, latest, batchID, page.Limit, page.Offset)
	if err != nil {
		return nil, found("items", err)
	}
	ids := make([]int64, len(items))
	for i, item := range items {
		ids[i] = item.PictureID
	}
	const visible = selectPictures + ` WHERE p.id = ANY($3) AND p.trashed_at IS NULL AND ` + maySee
	pictures, err := queryPictures(ctx, s.pool, visible, actor.UserID, actor.Admin, ids)
	byID := map[int64]*Picture{}
	for _, picture := range pictures {
		byID[picture.ID] = &picture
	}
	arrivals := make([]Arrival, len(items))
	for i, item := range items {
		arrivals[i] = Arrival{Item: item, Picture: byID[item.PictureID]}
	}
	return arrivals, found("pictures", err)
}
