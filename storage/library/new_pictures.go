package library

import (
	"context"
	"fmt"
	"slices"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// NewPicture is a picture that is yet to be made.
type NewPicture struct {
	BlobID  int64
	UserID  uuid.UUID
	SpaceID int64
	Details
	SourceURL string
	BatchID   int64 // zero unless a batch makes it
}

// InsertPictures adds pictures and their references to locked blobs whose objects
// all exist, and returns their ids in the same order.
func InsertPictures(ctx context.Context, tx pgx.Tx, pictures ...NewPicture) ([]int64, error) {
	type row struct {
		detailsRow
		BlobID  int64     `json:"blob_id"`
		UserID  uuid.UUID `json:"user_id"`
		SpaceID int64     `json:"space_id,omitempty"`
	}
	if len(pictures) == 0 {
		return nil, nil
	}
	blobIDs, rows := make([]int64, len(pictures)), make([]row, len(pictures))
	for i, p := range pictures {
		details := draft{batchID: p.BatchID, sourceURL: p.SourceURL, Details: p.Details}.row()
		blobIDs[i], rows[i] = p.BlobID, row{details, p.BlobID, p.UserID, p.SpaceID}
	}
	const columns = `blob_id, user_id, space_id, batch_id, name, introduction, category, tags,
		external_id, creator, license, source_page, meta, source_url, search_text, tag_keys, category_key`
	const insert = `
		WITH counted AS (
			UPDATE blobs SET state = 'ready', ref_count = ref_count + cardinality(array_positions($1::bigint[], id)) WHERE id = ANY($1))
		INSERT INTO pictures (indexed_at, plain_links, ` + columns + `)
		SELECT now(), ` + firstReleaseRuns + `, ` + columns + ` FROM json_populate_recordset(NULL::pictures, $2) WITH ORDINALITY ORDER BY ordinality
		RETURNING id`
	ids, err := db.Column[int64](ctx, tx, insert, blobIDs, rows)
	if err != nil {
		return nil, fmt.Errorf("insert pictures: %w", err)
	}
	slices.Sort(ids) // they were drawn in order
	return ids, nil
}
