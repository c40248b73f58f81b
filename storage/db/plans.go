package db

import "github.com/jackc/pgx/v5"

// ByIndex begins a batch whose transaction reaches rows only by plain index scans, with plans made once.
//
// The busy tables grow a thousandfold between two runs of ANALYZE, and their partial
// indexes are mostly dead entries, so the statistics mislead the planner. Only a plain
// index scan marks dead entries, so that the next scan skips them.
func ByIndex() *pgx.Batch {
	batch := new(pgx.Batch)
	batch.Queue(`
		SELECT set_config('enable_seqscan', 'off', true), set_config('enable_bitmapscan', 'off', true),
		       set_config('enable_hashjoin', 'off', true), set_config('enable_mergejoin', 'off', true),
		       set_config('jit', 'off', true), set_config('plan_cache_mode', 'force_generic_plan', true)`)
	return batch
}

// CommitWithoutWaiting is a statement that spares its transaction the wait for the disk.
// A crash of Postgres may then undo it, but only with all that was committed after it.
const CommitWithoutWaiting = `SELECT set_config('synchronous_commit', 'off', true)`
