package sources

import (
	"context"
	"encoding/json"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// mostFailedRuns ends the tries of an item whose host never gives it.
const mostFailedRuns = 20

// These speak of a failed item i.
const (
	// notItsFault costs the item none of its runs.
	notItsFault = `i.error_code IN ('canceled', 'budget_exhausted')`
	mayPass     = `(` + notItsFault + ` OR i.error_code IN ('unreachable', 'timeout', 'incomplete_body', 'blocked_address', 'internal')
		OR i.error_code = 'http_status' AND (i.http_status >= 500 OR i.http_status IN (401, 403, 408, 425, 429)))`
)

// Unseen returns those of the keys that a source has never taken.
func (s *Store) Unseen(ctx context.Context, t Task, keys []uuid.UUID) ([]uuid.UUID, error) {
	// A subquery for each key keeps to the primary key, however many items the source has.
	const query = `SELECT k FROM unnest($2::uuid[]) k WHERE (SELECT true FROM source_items WHERE source_id = $1 AND key = k) IS NULL`
	unseen, err := db.Column[uuid.UUID](ctx, s.pool, query, t.memoryID, keys)
	return unseen, db.ReadError("a source's items", err)
}

// Retry is an item that failed for a reason that may have passed.
type Retry struct {
	Key   uuid.UUID
	Entry json.RawMessage // shaped as an entry of a batch
}

// SourceRetries returns as many as a run could take, the least tried first.
func (s *Store) SourceRetries(ctx context.Context, t Task) ([]Retry, error) {
	const query = `SELECT key, retry FROM source_items WHERE source_id = $1 AND retry IS NOT NULL ORDER BY failed_runs, key LIMIT $2`
	retries, err := db.All[Retry](ctx, s.pool, query, t.memoryID, t.Limit)
	return retries, db.ReadError("a source's items", err)
}

func remember(ctx context.Context, tx pgx.Tx, sourceID int64, keys []uuid.UUID) error {
	const upsert = `
		INSERT INTO source_items (source_id, key) SELECT $1, unnest($2::uuid[])
		ON CONFLICT (source_id, key) DO UPDATE SET retry = NULL`
	_, err := tx.Exec(ctx, upsert, sourceID, keys)
	return err
}

// settle marks the items of a source's last batch, which has ended, that a later run should try again.
func settle(ctx context.Context, tx pgx.Tx, sourceID int64) error {
	const mark = `
		UPDATE source_items m SET
			failed_runs = failed_runs + (NOT ` + notItsFault + `)::int,
			retry = jsonb_build_object(
				'url', convert_from(i.url, 'UTF8'), 'name', i.name, 'introduction', i.introduction, 'category', i.category, 'tags', i.tags,
				'externalId', i.external_id, 'creator', i.creator, 'license', i.license, 'sourcePage', i.source_page,
				'checksum', i.checksum, 'meta', i.meta, 'line', i.line)
		FROM sources s, unnest(s.run_keys) WITH ORDINALITY taken (key, number), ingests i
		WHERE s.id = $1 AND i.batch_id = s.run_batch_id AND i.position = taken.number - 1 AND i.state = 'failed' AND ` + mayPass + `
		  AND m.source_id = $1 AND m.key = taken.key AND (m.failed_runs + 1 < $2 OR ` + notItsFault + `)`
	if _, err := tx.Exec(ctx, mark, sourceID, mostFailedRuns); err != nil {
		return err
	}
	_, err := tx.Exec(ctx, `UPDATE sources SET run_keys = NULL WHERE id = $1 AND run_keys IS NOT NULL`, sourceID)
	return err
}
