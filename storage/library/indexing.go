package library

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

const (
	indexChunk = 2000
	// The order keeps the planner to the small index of such rows.
	unindexed = ` FROM pictures p WHERE indexed_at IS DISTINCT FROM updated_at ORDER BY id`
)

// IndexOlderPictures writes the search terms of the pictures that an older release has made or
// changed, before an upgrade or during one. Postgres cannot, since its idea of case depends
// on its locale. With no such picture it costs one look at an empty index.
func (s *Store) IndexOlderPictures(ctx context.Context) error {
	for {
		if waiting, err := db.Column[int64](ctx, s.pool, `SELECT id`+unindexed+` LIMIT 1`); err != nil || len(waiting) == 0 {
			return db.ReadError("pictures", err)
		}
		err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
			drafts, err := queryDrafts(ctx, tx, `SELECT `+draftColumns+unindexed+` LIMIT $1 FOR NO KEY UPDATE`, indexChunk)
			if err != nil {
				return err
			}
			if err := completeFromIngests(ctx, tx, drafts); err != nil {
				return err
			}
			return saveDrafts(ctx, tx, drafts, silently)
		})
		if err != nil {
			return fmt.Errorf("index pictures: %w", err)
		}
	}
}

// completeFromIngests gives pictures what an older worker did not know to copy from their ingests.
func completeFromIngests(ctx context.Context, tx pgx.Tx, drafts []*draft) error {
	ids, byID := make([]int64, len(drafts)), map[int64]*draft{}
	for i, d := range drafts {
		ids[i], byID[d.id] = d.id, d
	}
	// No index leads from a picture to its ingest, so only the batches that ran at the time are read.
	const query = `
		WITH made AS (SELECT id, created_at FROM pictures WHERE id = ANY($1) AND indexed_at IS NULL)
		SELECT picture_id, coalesce(batch_id, 0), external_id, creator, license, source_page, meta FROM ingests
		WHERE NOT duplicate AND picture_id IN (SELECT id FROM made) AND (batch_id IS NULL OR batch_id = ANY(ARRAY(
			SELECT id FROM batches WHERE created_at <= (SELECT max(created_at) FROM made)
			   AND coalesce(finished_at + interval '10 minutes', 'infinity') >= (SELECT min(created_at) FROM made))))`
	var sent draft
	rows, _ := tx.Query(ctx, query, ids)
	fields := []any{&sent.id, &sent.batchID, &sent.ExternalID, &sent.Creator, &sent.License, &sent.SourcePage, &sent.Meta}
	_, err := pgx.ForEachRow(rows, fields, func() error {
		byID[sent.id].batchID = sent.batchID
		byID[sent.id].add(sent.Details)
		sent.Meta = nil // or the next row's keys would join these
		return nil
	})
	if err != nil {
		return err
	}
	// Until now nothing told a newer worker that a picture was its own batch's, and no match.
	batchIDs := make([]int64, len(drafts))
	for i, d := range drafts {
		batchIDs[i] = d.batchID
	}
	_, err = tx.Exec(ctx, `DELETE FROM picture_matches WHERE (batch_id, picture_id) IN (SELECT * FROM unnest($1::bigint[], $2::bigint[]))`, batchIDs, ids)
	return err
}
