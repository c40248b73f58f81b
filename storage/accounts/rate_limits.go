package accounts

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// RateLimit allows a Subject so many Calls within any stretch of time as long
// as Per, across every front.
type RateLimit struct {
	Subject string
	Calls   int
	Per     time.Duration
}

// nextCall gives the number of subject $1's next call, and how long it must wait
// until the call $2 places before it stops counting. That is two index look-ups,
// however high the limit.
const nextCall = `
	SELECT next.number, greatest(earlier.expires_at - clock_timestamp(), interval '0') AS wait
	FROM (SELECT coalesce(max(number), 0) + 1 AS number FROM rate_limit_calls WHERE subject = $1) next
	LEFT JOIN rate_limit_calls earlier ON earlier.subject = $1 AND earlier.number = next.number - $2`

// TakeCall counts a call and returns zero, or, if the limit is reached, counts
// nothing and returns the time until a call is allowed.
func (s *Store) TakeCall(ctx context.Context, limit RateLimit) (wait time.Duration, err error) {
	_, wait, err = s.TakeCountedCall(ctx, limit)
	return wait, err
}

// TakeCountedCall is TakeCall, and also returns how many more calls the limit allows now.
func (s *Store) TakeCountedCall(ctx context.Context, limit RateLimit) (left int, wait time.Duration, err error) {
	const take = `
		WITH call AS (` + nextCall + `), counted AS (
			INSERT INTO rate_limit_calls (subject, number, expires_at)
			SELECT $1, number, clock_timestamp() + $3 FROM call WHERE wait = interval '0')
		SELECT greatest($2 - 1 - (call.number - coalesce(oldest.number, call.number)), 0), wait
		FROM call LEFT JOIN (
			SELECT number FROM rate_limit_calls WHERE subject = $1 AND expires_at > (SELECT clock_timestamp())
			ORDER BY expires_at LIMIT 1) oldest ON true`
	// A batch is one transaction and one round trip. The lock is a statement of
	// its own, so that the next sees what the last holder counted.
	var batch pgx.Batch
	batch.Queue(`SELECT pg_advisory_xact_lock(hashtextextended($1, 0))`, limit.Subject)
	batch.Queue(take, limit.Subject, limit.Calls, limit.Per).QueryRow(func(row pgx.Row) error { return row.Scan(&left, &wait) })
	if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
		return 0, 0, fmt.Errorf("count a call: %w", err)
	}
	return left, wait, nil
}

// CallWait returns what TakeCall would, and counts nothing.
func (s *Store) CallWait(ctx context.Context, limit RateLimit) (wait time.Duration, err error) {
	err = s.pool.QueryRow(ctx, `SELECT wait FROM (`+nextCall+`) call`, limit.Subject, limit.Calls).Scan(&wait)
	return wait, db.ReadError("rate limit", err)
}
