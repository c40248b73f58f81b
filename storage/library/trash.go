package library

import (
	"cmp"
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

const purgeChunk = 1000

// ManagedPicture returns a picture, trashed or not, that the actor may manage, or ErrNotFound.
func (s *Store) ManagedPicture(ctx context.Context, actor accounts.Actor, id int64) (Picture, error) {
	pictures, err := queryPictures(ctx, s.pool, actor, selectPictures+` WHERE p.id = $3 AND `+MayManage(actor), actor.UserID, actor.Admin, id)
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
		const update = `UPDATE pictures SET trashed_at = CASE WHEN $2 THEN coalesce(trashed_at, now()) END WHERE id = $1`
		_, err := tx.Exec(ctx, update, id, trashed)
		return err
	})
}

// PurgeTrash deletes the pictures that were trashed at least age ago, a chunk
// at a time, and returns how many. sweep enqueues the removal of the files that
// have lost their last reference.
func (s *Store) PurgeTrash(ctx context.Context, age time.Duration, sweep func(context.Context, pgx.Tx) error) (int, error) {
	for purged := 0; ; {
		var blobIDs []int64
		err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) (err error) {
			const purge = `
				DELETE FROM pictures WHERE id IN (
					SELECT id FROM pictures WHERE trashed_at <= now() - $1::interval ORDER BY id LIMIT $2 FOR UPDATE)
				RETURNING blob_id`
			if blobIDs, err = db.Column[int64](ctx, tx, purge, age, purgeChunk); err != nil || len(blobIDs) == 0 {
				return err
			}
			if err := RecountBlobs(ctx, tx, blobIDs); err != nil {
				return err
			}
			return sweep(ctx, tx)
		})
		if err != nil {
			return purged, fmt.Errorf("purge trash: %w", err)
		}
		if purged += len(blobIDs); len(blobIDs) < purgeChunk {
			return purged, nil
		}
	}
}
