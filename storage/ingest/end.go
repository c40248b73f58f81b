package ingest

import (
	"context"
	"fmt"
	"maps"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// ending is the Outcome of one locked ingest.
type ending struct {
	ingestID, batchID int64
	Outcome
	writing time.Duration // see Finishing
}

// End records the outcome of a locked ingest and wakes whoever waits for it.
func End(ctx context.Context, tx pgx.Tx, in Ingest, outcome Outcome, queue Queue) error {
	return endAll(ctx, tx, []ending{{ingestID: in.ID, batchID: in.BatchID, Outcome: outcome}}, queue)
}

// endAll is End for ingests of any batches, whose rows it locks in order of id.
func endAll(ctx context.Context, tx pgx.Tx, endings []ending, queue Queue) error {
	byBatch := map[int64][]ending{}
	for _, e := range endings {
		byBatch[e.batchID] = append(byBatch[e.batchID], e)
	}
	var ended []int64
	for _, batchID := range slices.Sorted(maps.Keys(byBatch)) {
		wereLast, err := endInBatch(ctx, tx, batchID, byBatch[batchID])
		if err != nil {
			return err
		}
		if wereLast {
			ended = append(ended, batchID)
		}
	}
	// Closing locks a webhook's owner, which comes after every batch.
	for _, batchID := range ended {
		if err := closeBatch(ctx, tx, batchID, BatchDone, queue); err != nil {
			return err
		}
	}
	return nil
}

// endInBatch ends items of one batch, or with zero uploads. Items take their events'
// numbers under the batch's row lock, so that events become visible in order and without gaps.
func endInBatch(ctx context.Context, tx pgx.Tx, batchID int64, endings []ending) (wereLast bool, err error) {
	var (
		ids, pictureIDs []int64
		duplicates      []bool
		codes, messages []string
		statuses        []int
		writing         []time.Duration
		topics          = []db.Topic{BatchTopic(batchID)}
	)
	if batchID == 0 {
		topics = nil
	}
	for _, e := range endings {
		ids, pictureIDs, duplicates = append(ids, e.ingestID), append(pictureIDs, e.PictureID), append(duplicates, e.Duplicate)
		codes, messages = append(codes, e.Failure.Code), append(messages, db.CleanText(e.Failure.Message))
		statuses, writing = append(statuses, e.HTTPStatus), append(writing, e.writing)
		if batchID == 0 {
			topics = append(topics, uploadTopic(e.ingestID))
		}
	}
	const end = `
		WITH outcomes AS (
			SELECT * FROM unnest($2::bigint[], $3::bigint[], $4::boolean[], $5::text[], $6::text[], $7::int[], $8::interval[])
				WITH ORDINALITY AS o (id, picture_id, duplicate, code, message, status, writing, turn)
		), batch AS (
			UPDATE batches SET
				success_count = success_count + (SELECT count(*) FROM outcomes WHERE code = ''),
				duplicate_count = duplicate_count + (SELECT count(*) FROM outcomes WHERE duplicate),
				failed_count = failed_count + (SELECT count(*) FROM outcomes WHERE code <> '')
			WHERE id = $1
			RETURNING success_count + failed_count AS ended, total
		), items AS (
			UPDATE ingests i SET
				state = CASE WHEN o.code = '' THEN 'done' ELSE 'failed' END,
				event = (SELECT ended FROM batch) - cardinality($2) + o.turn,
				picture_id = nullif(o.picture_id, 0), duplicate = o.duplicate, error_code = o.code, error_message = o.message,
				http_status = o.status, rendered_at = coalesce(now() - nullif(o.writing, '0'), rendered_at), finished_at = now()
			FROM outcomes o WHERE i.id = o.id)
		SELECT coalesce((SELECT ended = total FROM batch), false), (SELECT count(pg_notify($9, topic)) FROM unnest($10::text[]) topic)`
	batch := db.ByIndex()
	batch.Queue(end, batchID, ids, pictureIDs, duplicates, codes, messages, statuses, writing, ProgressChannel, topics).
		QueryRow(func(row pgx.Row) error { return row.Scan(&wereLast, nil) })
	if err := tx.SendBatch(ctx, batch).Close(); err != nil {
		return false, fmt.Errorf("end ingests: %w", err)
	}
	return wereLast, nil
}

// failing gives items of one batch the same outcome.
func failing(batchID int64, ingestIDs []int64, outcome Outcome) []ending {
	endings := make([]ending, len(ingestIDs))
	for i, id := range ingestIDs {
		endings[i] = ending{ingestID: id, batchID: batchID, Outcome: outcome}
	}
	return endings
}
