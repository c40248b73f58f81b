package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// PruneIngests forgets the items, and so the events, of batches that ended more
// than keep ago, and uploads as old. Each batch's totals stay.
func (s *Store) PruneIngests(ctx context.Context, keep time.Duration) error {
	// One batch at a time bounds a transaction at 100,000 rows.
	const batchItems = `
		WITH old AS (
			UPDATE batches SET items_pruned = true
			WHERE id = (SELECT min(id) FROM batches WHERE NOT items_pruned AND finished_at < now() - $1::interval)
			RETURNING id
		), gone AS (DELETE FROM ingests WHERE batch_id = (SELECT id FROM old))
		SELECT FROM old`
	const uploads = `
		DELETE FROM ingests WHERE id IN (
			SELECT id FROM ingests WHERE batch_id IS NULL AND finished_at < now() - $1::interval LIMIT 10000)`
	const stagingKeys = `
		DELETE FROM staging_keys WHERE key IN (SELECT key FROM staging_keys WHERE created_at < now() - $1::interval LIMIT 10000)`
	const hosts = `DELETE FROM hosts WHERE updated_at < now() - $1::interval`
	// A URL is known from its download on, which is a moment before its blob exists.
	const knownURLs = `
		DELETE FROM known_urls WHERE url_hash IN (
			SELECT url_hash FROM known_urls k WHERE NOT EXISTS (SELECT FROM blobs WHERE sha256 = k.sha256)
			  AND NOT EXISTS (SELECT FROM ingests WHERE sha256 = k.sha256 AND ` + library.IngestIsActive + `) LIMIT 10000)`
	const lanes = `DELETE FROM lanes WHERE batch_id NOT IN (SELECT id FROM batches WHERE status = 'running')`
	const workers = `DELETE FROM workers WHERE seen_at < now() - $1::interval`

	for statement, args := range map[string][]any{
		batchItems: {keep}, uploads: {keep}, stagingKeys: {StagingLifetime}, hosts: {hostsKept}, workers: {time.Hour},
		knownURLs: nil, lanes: nil,
	} {
		for more := true; more; {
			tag, err := s.pool.Exec(ctx, statement, args...)
			if err != nil {
				return fmt.Errorf("prune ingests: %w", err)
			}
			more = tag.RowsAffected() > 0
		}
	}
	return nil
}

// ObjectsInUse returns the staging and work keys that active ingests still need.
func (s *Store) ObjectsInUse(ctx context.Context) (stagingKeys []string, ingestIDs []int64, err error) {
	const query = `SELECT array_agg(staging_key) FILTER (WHERE state = 'hashing'), array_agg(id) FROM ingests WHERE ` + library.IngestIsActive
	err = s.pool.QueryRow(ctx, query).Scan(&stagingKeys, &ingestIDs)
	return stagingKeys, ingestIDs, db.ReadError("active ingests", err)
}
