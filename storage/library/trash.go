package library

import (
	"cmp"
	"context"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// ManagedPicture returns a picture, trashed or not, that the actor may manage, or ErrNotFound.
func (s *Store) ManagedPicture(ctx context.Context, actor accounts.Actor, id int64) (Picture, error) {
	pictures, err := queryPictures(ctx, s.pool, actor, selectPictures+` WHERE p.id = $3 AND `+mayManage(actor), actor.UserID, actor.Admin, id)
	if err != nil || len(pictures) == 0 {
		return Picture{}, db.ReadError("picture", cmp.Or(err, pgx.ErrNoRows))
	}
	return pictures[0], nil
}

// SetTrashed moves a picture that the actor may manage into the trash, or out
// of it. Doing either twice changes nothing.
func (s *Store) SetTrashed(ctx context.Context, actor accounts.Actor, id int64, trashed bool) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := lockToManage(ctx, tx, actor, id); err != nil {
			return err
		}
		change := Restore
		if trashed {
			change = Trash
		}
		_, err := change(ctx, tx, []int64{id})
		return err
	})
}

// Trash is the Change that moves live pictures into the trash.
func Trash(ctx context.Context, tx pgx.Tx, ids []int64) (int, error) {
	trashed, err := tx.Exec(ctx, `UPDATE pictures SET trashed_at = now() WHERE id = ANY($1) AND trashed_at IS NULL`, ids)
	return int(trashed.RowsAffected()), err
}

// Restore is the Change that undoes Trash.
func Restore(ctx context.Context, tx pgx.Tx, ids []int64) (int, error) {
	restored, err := tx.Exec(ctx, `UPDATE pictures SET trashed_at = NULL WHERE id = ANY($1) AND trashed_at IS NOT NULL`, ids)
	return int(restored.RowsAffected()), err
}

// Delete deletes trashed pictures for good. sweep enqueues the removal of the
// files that have lost their last reference.
func Delete(sweep func(context.Context, pgx.Tx) error) Change {
	return func(ctx context.Context, tx pgx.Tx, ids []int64) (int, error) {
		blobIDs, err := db.Column[int64](ctx, tx, `DELETE FROM pictures WHERE id = ANY($1) AND trashed_at IS NOT NULL RETURNING blob_id`, ids)
		if err != nil || len(blobIDs) == 0 {
			return 0, err
		}
		if err := RecountBlobs(ctx, tx, blobIDs); err != nil {
			return 0, err
		}
		return len(blobIDs), sweep(ctx, tx)
	}
}

// PurgeTrash deletes everyone's pictures that were trashed at least age ago, and returns how many.
func (s *Store) PurgeTrash(ctx context.Context, age time.Duration, sweep func(context.Context, pgx.Tx) error) (int, error) {
	admin := accounts.Actor{Admin: true}
	old, err := s.newSearch(ctx, admin, Selection{Trashed: true})
	if err != nil {
		return 0, err
	}
	old.require(`p.trashed_at <= now() - ?::interval`, age)
	return s.changeFound(ctx, admin, old, Delete(sweep))
}
