package library

import (
	"context"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// BlobsOfUser is SQL for the ids of the blobs of the user $1: those of their
// pictures, trashed ones too, and of their faces' photos.
const BlobsOfUser = `
	SELECT blob_id FROM pictures WHERE user_id = $1
	UNION SELECT blob_id FROM face_photos p JOIN faces f ON f.id = p.face_id WHERE f.user_id = $1`

// BytesStored is the size of a user's files. A file counts once, however often they use it.
func BytesStored(ctx context.Context, q db.Querier, user uuid.UUID) (size int64, err error) {
	err = q.QueryRow(ctx, `SELECT coalesce(sum(size), 0)::bigint FROM blobs WHERE id IN (`+BlobsOfUser+`)`, user).Scan(&size)
	return size, db.ReadError("bytes stored", err)
}

// BytesStored is the size of a user's files, as their quota counts it.
func (s *Store) BytesStored(ctx context.Context, user uuid.UUID) (int64, error) {
	return BytesStored(ctx, s.pool, user)
}

// LockQuota makes the user's other uploads wait until tx ends, and returns
// their quota: their own, or else usual unless that is zero. An admin has none.
func LockQuota(ctx context.Context, tx pgx.Tx, user uuid.UUID, usual int64) (quota *int64, err error) {
	const query = `
		SELECT CASE WHEN role <> 'admin' THEN coalesce(quota_bytes, nullif($2::bigint, 0)) END
		FROM users WHERE id = $1 FOR NO KEY UPDATE`
	err = tx.QueryRow(ctx, query, user, usual).Scan(&quota)
	return quota, db.ReadError("user", err)
}

// OverQuota is the refusal of a file for which a quota has no room.
func OverQuota(quota int64) error {
	return db.Refuse(db.ErrForbidden, "this file would take the account over its quota of %d bytes, which counts the trash and unfinished uploads", quota)
}
