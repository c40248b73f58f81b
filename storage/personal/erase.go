// Package personal gathers or erases all that the other families keep about one
// user. It owns no table. A new table that can hold something of a user's needs a place in both.
package personal

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgxpool"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/consent"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/webhooks"
)

// Store reads and erases what is kept about a user. It is safe for concurrent use.
type Store struct{ pool *pgxpool.Pool }

// New returns a Store on the pool.
func New(pool *pgxpool.Pool) *Store { return &Store{pool: pool} }

// EraseAccount deletes a user and all that is theirs, in one transaction. sweep
// enqueues the removal of their files. The last admin is ErrConflict.
func (s *Store) EraseAccount(ctx context.Context, id uuid.UUID, deliver webhooks.EnqueueDeliveries, sweep func(context.Context, pgx.Tx) error) error {
	ctx = context.WithoutCancel(ctx) // a large account may outlast a proxy's patience
	err := db.RetryDeadlocks(ctx, s.pool, func(tx pgx.Tx) error {
		if isLast, err := accounts.IsLastAdmin(ctx, tx, id); err != nil {
			return err
		} else if isLast {
			return db.Refuse(db.ErrConflict, "the last admin cannot be erased; make another admin first")
		}
		if err := erase(ctx, tx, id, deliver); err != nil {
			return err
		}
		return sweep(ctx, tx)
	})
	if err != nil {
		return fmt.Errorf("erase account: %w", err)
	}
	return nil
}

func erase(ctx context.Context, tx pgx.Tx, id uuid.UUID, deliver webhooks.EnqueueDeliveries) error {
	// A job locks its ingest before the user, so ingests go first. Once the user
	// is locked no more can begin, and those that just did go too.
	if err := eraseIngests(ctx, tx, id); err != nil {
		return err
	}
	user, businesses, err := accounts.LockUser(ctx, tx, id)
	if err != nil {
		return err
	}
	if err := eraseIngests(ctx, tx, id); err != nil {
		return err
	}
	if err := consent.EraseUser(ctx, tx, user, businesses, deliver); err != nil {
		return err
	}
	spaces, err := library.EraseUser(ctx, tx, id)
	if err != nil {
		return err
	}
	if err := ingest.DeleteSpaces(ctx, tx, spaces); err != nil {
		return err
	}
	if err := webhooks.EraseOwners(ctx, tx, append(businesses, id)); err != nil {
		return err
	}
	return accounts.EraseUser(ctx, tx, id)
}

func eraseIngests(ctx context.Context, tx pgx.Tx, id uuid.UUID) error {
	if err := consent.GiveUpPhotos(ctx, tx, id); err != nil {
		return err
	}
	return ingest.EraseUser(ctx, tx, id)
}
