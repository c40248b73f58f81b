package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/health"
)

// Admit is a round of admission with no limit on any host's rate.
//
// Deprecated: Use AdmitItems.
func (s *Store) Admit(ctx context.Context, hostLimit func(host string) int, queue Queue) (Admission, error) {
	round, err := s.AdmitItems(ctx, HostRules{Downloads: hostLimit, Rate: noRate}, queue)
	return round.Admission, err
}

func noRate(string) float64 { return 0 }

// PauseHost keeps every worker from starting a request to host for the given time.
//
// Deprecated: Use Report.
func (s *Store) PauseHost(ctx context.Context, host string, pause time.Duration) error {
	cause := health.Cause{Answer: health.Throttled, Code: "http_status", Message: host + " is limiting its rate of requests"}
	_, err := s.Report(ctx, []HostReport{{Host: host, Outcome: health.Outcome{Cause: cause, RetryAfter: pause, Probe: true}}})
	return err
}

// MoveSlot trades a download's slot for one at host, or returns how long that is paused.
//
// Deprecated: Use EnterHost.
func (s *Store) MoveSlot(ctx context.Context, in Ingest, host string, limit int) (moved bool, pause time.Duration, err error) {
	entry, err := s.EnterHost(ctx, in, host, HostRules{Downloads: func(string) int { return limit }, Rate: noRate})
	return entry.Entered, entry.ClosedFor, err
}

// RetryFetch counts a failed download, frees its slot and has it tried again after wait.
//
// Deprecated: Use Report.
func (s *Store) RetryFetch(ctx context.Context, in Ingest, wait time.Duration) error {
	return s.DoubtDownload(ctx, in, wait)
}

// ThrottleFetch is RetryFetch for a download that was asked to wait, which costs it no try.
//
// Deprecated: Use Report.
func (s *Store) ThrottleFetch(ctx context.Context, in Ingest, wait time.Duration) error {
	const update = `
		UPDATE ingests SET state = 'delayed', not_before = now() + $3, throttled_since = coalesce(throttled_since, now())
		WHERE id = $1 AND state = $2`
	return moveIngest(ctx, s.pool, update, in.ID, in.State, wait)
}

// Deprecated: Use FindBatches.
func (s *Store) Batches(ctx context.Context, actor accounts.Actor, page db.Page) ([]Batch, int, error) {
	return s.FindBatches(ctx, actor, BatchFilter{}, page)
}

// Deprecated: Use RetryFailures.
func (s *Store) RetryBatch(ctx context.Context, actor accounts.Actor, id int64) (Batch, error) {
	return s.RetryFailures(ctx, actor, id, FailureFilter{})
}

// Deprecated: Use ReserveStaging, which counts the file's size.
func (s *Store) IssueStagingKey(ctx context.Context, actor accounts.Actor, ext string) (string, error) {
	return s.ReserveStaging(ctx, actor, Reservation{Ext: ext})
}

// StartDecode counts a decode before it starts, unless the count is already
// over most, and reports whether it did. A decode that returns is taken off the
// count again, so what stays on it are those that a worker died in.
//
// Deprecated: Use EnterDecoder. Workers no longer read this count.
func (s *Store) StartDecode(ctx context.Context, in Ingest, most int) (bool, error) {
	// The count must outlive a worker, not Postgres, so the commit need not wait for the disk.
	const update = `
		UPDATE ingests SET render_starts = render_starts + 1 WHERE id = $1 AND render_starts <= $2
		RETURNING set_config('synchronous_commit', 'off', true)`
	tag, err := s.pool.Exec(ctx, update, in.ID, most)
	if err != nil {
		return false, fmt.Errorf("count decode: %w", err)
	}
	return tag.RowsAffected() == 1, nil
}

// DecodeReturned says that the worker survived the ingest's file.
//
// Deprecated: Use LeaveDecoder.
func (s *Store) DecodeReturned(ctx context.Context, in Ingest) error {
	if _, err := s.pool.Exec(ctx, `UPDATE ingests SET render_starts = 0 WHERE id = $1`, in.ID); err != nil {
		return fmt.Errorf("clear decode count: %w", err)
	}
	return nil
}

// Finish ends one ingest whose File is stored, or which is promoting.
//
// Deprecated: Use FinishAll.
func (s *Store) Finish(ctx context.Context, in Ingest, sourceURL string, price accounts.Money, queue Queue) (Outcome, error) {
	return s.finishOne(ctx, Finishing{Ingest: in, SourceURL: sourceURL, Written: in.State == Promoting}, price, queue)
}

// Fail ends one ingest with a reason.
//
// Deprecated: Use FinishAll.
func (s *Store) Fail(ctx context.Context, in Ingest, failure Failure, queue Queue) error {
	_, err := s.finishOne(ctx, Finishing{Ingest: in, Refusal: Outcome{Failure: failure}}, 0, queue)
	return err
}

func (s *Store) finishOne(ctx context.Context, in Finishing, price accounts.Money, queue Queue) (Outcome, error) {
	results, err := s.FinishAll(ctx, []Finishing{in}, price, queue)
	if err != nil {
		return Outcome{}, err
	}
	return results[0].Outcome, results[0].Err
}
