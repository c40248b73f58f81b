package library

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// DeleteSpaces deletes locked spaces with their pictures and members. The next
// sweep removes the files that nothing else refers to.
func DeleteSpaces(ctx context.Context, tx pgx.Tx, ids []int64) error {
	if err := deletePictures(ctx, tx, `space_id = ANY($1)`, ids); err != nil {
		return err
	}
	return db.ExecEach(ctx, tx, ids,
		`DELETE FROM label_counts WHERE space_id = ANY($1)`,
		`DELETE FROM space_members WHERE space_id = ANY($1)`,
		`DELETE FROM spaces WHERE id = ANY($1)`)
}

// EraseUser deletes a user's pictures and memberships. A space of theirs that
// still has others' pictures passes to its highest member, or with none to the
// owner of its oldest picture. It returns the other spaces, locked, for DeleteSpaces.
func EraseUser(ctx context.Context, tx pgx.Tx, user uuid.UUID) (emptySpaces []int64, err error) {
	if err := db.ExecEach(ctx, tx, user, `SELECT FROM spaces WHERE owner_id = $1 ORDER BY id FOR UPDATE`); err != nil {
		return nil, err
	}
	if err := deletePictures(ctx, tx, `user_id = $1`, user); err != nil {
		return nil, err
	}
	const passOn = `
		WITH passed AS (
			UPDATE spaces s SET owner_id = coalesce(
				(SELECT user_id FROM space_members WHERE space_id = s.id
				 ORDER BY array_position(ARRAY['admin', 'editor', 'viewer'], role), user_id LIMIT 1),
				(SELECT user_id FROM pictures WHERE space_id = s.id ORDER BY id LIMIT 1))
			WHERE owner_id = $1 AND EXISTS (SELECT FROM pictures WHERE space_id = s.id)
			RETURNING id, owner_id)
		INSERT INTO space_members (space_id, user_id, role) SELECT id, owner_id, 'admin' FROM passed
		ON CONFLICT (user_id, space_id) DO UPDATE SET role = 'admin'`
	if err := db.ExecEach(ctx, tx, user, `DELETE FROM space_members WHERE user_id = $1`, passOn); err != nil {
		return nil, err
	}
	emptySpaces, err = db.Column[int64](ctx, tx, `SELECT id FROM spaces WHERE owner_id = $1`, user)
	return emptySpaces, db.ReadError("spaces", err)
}

func deletePictures(ctx context.Context, tx pgx.Tx, condition string, value any) error {
	blobIDs, err := db.Column[int64](ctx, tx, `DELETE FROM pictures WHERE `+condition+` RETURNING blob_id`, value)
	if err != nil {
		return fmt.Errorf("delete pictures: %w", err)
	}
	return RecountBlobs(ctx, tx, blobIDs)
}

// PicturesOf returns the next of a user's own pictures after an id, trashed ones too, wherever they are.
func (s *Store) PicturesOf(ctx context.Context, user uuid.UUID, afterID int64) ([]Picture, error) {
	query := selectPictures + ` WHERE p.user_id = $1 AND p.id > $2 ORDER BY p.id LIMIT 1000`
	pictures, err := queryPictures(ctx, s.pool, accounts.Actor{UserID: user}, query, user, afterID)
	return pictures, db.ReadError("pictures", err)
}
