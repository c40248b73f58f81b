package pairing

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

const (
	renewEvery = 30 * time.Second
	// probation outlasts two renewals by the real owner, after which a snapshot's tokens are both stale.
	probation = 90 * time.Second
)

// record is the row of the table installation.
type record struct {
	Installation string
	Marked       bool // a bucket has had its marker
	Database     string
	Token        string
	// NextToken is stored a turn before the marker gets it, so that a replica that lags has it too.
	NextToken   string
	RenewalDue  bool
	NewServer   bool
	OnProbation bool
}

// A dump carries none of the numbers that name the database, not even when it is restored in place.
const selectRecord = `
	SELECT id, marked, concat_ws('/', (SELECT system_identifier FROM pg_control_system()),
	           (SELECT oid FROM pg_database WHERE datname = current_database()), 'installation'::regclass::oid),
	       token, next_token, renewed_at < now() - $1::interval,
	       server_started_at <> pg_postmaster_start_time(), trusted_from > now()
	FROM installation`

func readRecord(ctx context.Context, q db.Querier) (record, error) {
	r, err := db.One[record](ctx, q, selectRecord, renewEvery)
	return r, db.ReadError("the installation's identity", err)
}

// locked runs change while no other process of this database may write the marker.
func (b *Bucket) locked(ctx context.Context, change func(context.Context, pgx.Tx, record, *marker) error) error {
	ctx, cancel := context.WithTimeout(ctx, checkLimit)
	defer cancel()
	return pgx.BeginFunc(ctx, b.pool, func(tx pgx.Tx) error {
		r, err := db.One[record](ctx, tx, selectRecord+` FOR UPDATE OF installation`, renewEvery)
		if err != nil {
			return fmt.Errorf("lock the installation's identity: %w", err)
		}
		m, err := readMarker(ctx, b.Bucket)
		if err != nil {
			return err
		}
		return change(ctx, tx, r, m)
	})
}

// takeOwnership writes the next token into the marker, and makes that the database's own.
func (b *Bucket) takeOwnership(ctx context.Context, tx pgx.Tx, r record) error {
	if err := (marker{r.Installation, r.Database, r.NextToken}).write(ctx, b.Bucket); err != nil {
		return err
	}
	const renew = `
		UPDATE installation SET marked = true, token = next_token, next_token = gen_random_uuid(), renewed_at = now(),
			server_started_at = pg_postmaster_start_time(), trusted_from = '-infinity'`
	_, err := tx.Exec(ctx, renew)
	return err
}

// renew moves the owner's token on, if that is due.
func (b *Bucket) renew(ctx context.Context) error {
	if r, err := readRecord(ctx, b.pool); err != nil || !r.RenewalDue {
		return err
	}
	return b.locked(ctx, func(ctx context.Context, tx pgx.Tx, r record, m *marker) error {
		if !r.RenewalDue || judge(r, m) != Owner {
			return nil
		}
		return b.takeOwnership(ctx, tx, r)
	})
}

func (b *Bucket) startProbation(ctx context.Context) error {
	const start = `
		UPDATE installation SET server_started_at = pg_postmaster_start_time(), trusted_from = now() + $1
		WHERE server_started_at <> pg_postmaster_start_time()`
	_, err := b.pool.Exec(ctx, start, probation)
	return err
}
