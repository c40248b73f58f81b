package ingest

import (
	"context"
	"fmt"
	"time"
)

// JobTag marks picdock's jobs, since another program may keep its own in the same table.
const JobTag = "picdock"

// isOwnJob holds for such a row of river_job. The first release tagged none, so its kinds are named.
const isOwnJob = `('` + JobTag + `' = ANY(tags) OR (
	queue IN ('fetch', 'render', 'render_large', 'promote', 'webhooks', 'maintenance') AND kind IN (
		'fetch_url', 'dedupe', 'render', 'promote', 'prepare_likeness', 'deliver_webhook', 'resume_webhooks', 'expire_requests', 'sweep')))`

// PruneJobs deletes picdock's jobs that ended over keep ago, and after a week those that ran out of attempts.
// River's own cleaner would take other programs' too.
func (s *Store) PruneJobs(ctx context.Context, keep time.Duration) error {
	const prune = `
		DELETE FROM river_job WHERE id = ANY(ARRAY(
			SELECT id FROM river_job
			WHERE (state IN ('completed', 'cancelled') AND finalized_at < now() - $1::interval
			       OR state = 'discarded' AND finalized_at < now() - interval '7 days') AND ` + isOwnJob + `
			LIMIT 10000))`
	for {
		tag, err := s.pool.Exec(ctx, prune, keep)
		if err != nil {
			return fmt.Errorf("prune jobs: %w", err)
		}
		if tag.RowsAffected() == 0 {
			return nil
		}
	}
}
