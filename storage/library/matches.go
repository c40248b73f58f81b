package library

import (
	"context"
	"fmt"
	"maps"
	"slices"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// Match is an item of a batch whose file already was a picture.
type Match struct {
	BatchID   int64
	PictureID int64
	Details   Details
}

type matchKey struct{ batchID, pictureID int64 }

// matchRow is a row of picture_matches.
type matchRow struct {
	BatchID   int64    `json:"batch_id"`
	PictureID int64    `json:"picture_id"`
	Added     *Details `json:"added"`
}

// AddMatches makes each picture belong to the batch that matched it, adds the
// item's tags to it and fills its empty fields, in the order given. It overwrites
// nothing, and rewrites only the pictures that gain something.
func AddMatches(ctx context.Context, tx pgx.Tx, matches []Match) error {
	if len(matches) == 0 {
		return nil
	}
	pictures, err := lockMatched(ctx, tx, matches)
	if err != nil {
		return fmt.Errorf("lock matched pictures: %w", err)
	}
	rows, err := earlierMatches(ctx, tx, matches)
	if err != nil {
		return fmt.Errorf("read matches: %w", err)
	}
	edited, unsaved := map[int64]*draft{}, map[matchKey]*matchRow{}
	for _, match := range matches {
		picture, key := pictures[match.PictureID], matchKey{match.BatchID, match.PictureID}
		if picture == nil {
			continue // it has been deleted since
		}
		added, changed := picture.add(match.Details)
		if changed {
			edited[picture.id] = picture
		}
		if picture.batchID == match.BatchID {
			continue // the batch made it, so undo trashes it whole
		}
		if rows[key] == nil {
			rows[key] = &matchRow{BatchID: match.BatchID, PictureID: match.PictureID}
			unsaved[key] = rows[key]
		}
		if changed {
			rows[key].remember(added)
			unsaved[key] = rows[key]
		}
	}
	if err := saveDrafts(ctx, tx, slices.Collect(maps.Values(edited)), asEdit); err != nil || len(unsaved) == 0 {
		return err
	}
	const save = `
		INSERT INTO picture_matches (batch_id, picture_id, added)
		SELECT batch_id, picture_id, added FROM jsonb_populate_recordset(NULL::picture_matches, $1)
		ON CONFLICT (batch_id, picture_id) DO UPDATE SET added = excluded.added`
	if _, err := tx.Exec(ctx, save, slices.Collect(maps.Values(unsaved))); err != nil {
		return fmt.Errorf("save matches: %w", err)
	}
	return nil
}

func (m *matchRow) remember(added Details) {
	if m.Added == nil {
		m.Added = new(Details)
	}
	m.Added.add(added)
}

func lockMatched(ctx context.Context, tx pgx.Tx, matches []Match) (map[int64]*draft, error) {
	ids := make([]int64, len(matches))
	for i, match := range matches {
		ids[i] = match.PictureID
	}
	drafts, err := lockDrafts(ctx, tx, ids)
	byID := make(map[int64]*draft, len(drafts))
	for _, d := range drafts {
		byID[d.id] = d
	}
	return byID, err
}

func earlierMatches(ctx context.Context, tx pgx.Tx, matches []Match) (map[matchKey]*matchRow, error) {
	batchIDs, pictureIDs := make([]int64, len(matches)), make([]int64, len(matches))
	for i, match := range matches {
		batchIDs[i], pictureIDs[i] = match.BatchID, match.PictureID
	}
	// LIMIT keeps each lookup on the primary key, however stale the table's statistics are.
	const query = `
		SELECT m.* FROM unnest($1::bigint[], $2::bigint[]) given (batch_id, picture_id), LATERAL (
			SELECT batch_id, picture_id, added FROM picture_matches
			WHERE batch_id = given.batch_id AND picture_id = given.picture_id LIMIT 1) m`
	rows, err := db.All[matchRow](ctx, tx, query, batchIDs, pictureIDs)
	byKey := make(map[matchKey]*matchRow, len(rows))
	for _, row := range rows {
		byKey[matchKey{row.BatchID, row.PictureID}] = &row
	}
	return byKey, err
}

// removeMatches undoes AddMatches for some of a batch's pictures.
func removeMatches(ctx context.Context, tx pgx.Tx, batchID int64, pictureIDs []int64) error {
	const remove = `DELETE FROM picture_matches WHERE batch_id = $1 AND picture_id = ANY($2) RETURNING batch_id, picture_id, added`
	rows, err := db.All[matchRow](ctx, tx, remove, batchID, pictureIDs)
	if err != nil {
		return fmt.Errorf("remove matches: %w", err)
	}
	added := map[int64]Details{}
	for _, row := range rows {
		if row.Added != nil {
			added[row.PictureID] = *row.Added
		}
	}
	drafts, err := lockDrafts(ctx, tx, slices.Collect(maps.Keys(added)))
	if err != nil {
		return fmt.Errorf("lock matched pictures: %w", err)
	}
	for _, d := range drafts {
		d.takeBack(added[d.id])
	}
	return saveDrafts(ctx, tx, drafts, asEdit)
}
