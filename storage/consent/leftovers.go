package consent

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
)

// A deleted photo leaves two things behind: its ingest, with the file's name and
// hash, and its likeness, if a picture keeps the blob alive.

const (
	removePatience = time.Minute
	// likenessLease outlasts removePatience, since a DELETE that was given up may still arrive.
	likenessLease = 2 * removePatience
)

// forgetPhotos deletes the ended ingests of deleted photos: of one face, or with nil of all.
func forgetPhotos(ctx context.Context, q db.Querier, face *uuid.UUID) error {
	const forget = `
		WITH gone AS (
			DELETE FROM ingests i WHERE face_id IS NOT NULL AND face_id = coalesce($1, face_id) AND finished_at IS NOT NULL AND CASE
				WHEN state = 'failed' THEN NOT EXISTS (SELECT FROM faces WHERE id = i.face_id)
				ELSE NOT EXISTS (
					SELECT FROM face_photos p JOIN blobs b ON b.id = p.blob_id
					WHERE p.face_id = i.face_id AND b.sha256 = i.sha256 AND p.angle = i.angle) END
			RETURNING sha256, staging_key
		), stale AS (
			INSERT INTO stale_likenesses (blob_id) SELECT id FROM blobs WHERE sha256 IN (SELECT sha256 FROM gone) FOR KEY SHARE
			ON CONFLICT DO NOTHING)
		SELECT staging_key FROM gone WHERE staging_key IS NOT NULL`
	staged, err := db.Column[string](ctx, q, forget, face)
	if err != nil {
		return fmt.Errorf("forget photos: %w", err)
	}
	return ingest.DiscardStaged(ctx, q, staged)
}

// ForgetDeletedPhotos catches what a deletion could not: the photos that were still on their way in.
func (s *Store) ForgetDeletedPhotos(ctx context.Context) error { return forgetPhotos(ctx, s.pool, nil) }

// SweepLikenesses has remove delete some of the likenesses that no photo needs, and returns how many.
func (s *Store) SweepLikenesses(ctx context.Context, remove func(ctx context.Context, keys ...string) error) (int, error) {
	removeCtx, cancel := context.WithTimeout(ctx, removePatience) // begun before the lease, so that it ends first
	defer cancel()
	hashes, err := s.leaseLikenesses(ctx)
	if err != nil || len(hashes) == 0 {
		return 0, db.ReadError("stale likenesses", err)
	}
	keys := make([]string, len(hashes))
	for i, hash := range hashes {
		keys[i] = library.Likenesses.Key(hash)
	}
	if err := remove(removeCtx, keys...); err != nil {
		return 0, fmt.Errorf("delete likenesses: %w", err)
	}
	return len(keys), db.ExecEach(ctx, s.pool, hashes, `DELETE FROM stale_likenesses WHERE blob_id IN (SELECT id FROM blobs WHERE sha256 = ANY($1))`)
}

// leaseLikenesses decides under the blobs' locks, which a photo takes on its way
// to being prepared. So either this sees the photo, or the photo sees the lease.
func (s *Store) leaseLikenesses(ctx context.Context) (hashes []string, err error) {
	const (
		isIdle = `NOT EXISTS (SELECT FROM ingests WHERE sha256 = b.sha256 AND ` + library.IngestIsActive + `)`
		lock   = `
			SELECT b.id FROM blobs b JOIN stale_likenesses l ON l.blob_id = b.id
			WHERE l.deleting_until <= now() AND ` + isIdle + ` LIMIT 100 FOR NO KEY UPDATE SKIP LOCKED`
		keep  = `DELETE FROM stale_likenesses WHERE blob_id = ANY($1) AND blob_id IN (SELECT blob_id FROM face_photos)`
		lease = `
			UPDATE stale_likenesses l SET deleting_until = now() + $2 FROM blobs b
			WHERE b.id = l.blob_id AND b.id = ANY($1) AND ` + isIdle + ` RETURNING b.sha256`
	)
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		ids, err := db.Column[int64](ctx, tx, lock)
		if err != nil || len(ids) == 0 {
			return err
		}
		if _, err := tx.Exec(ctx, keep, ids); err != nil {
			return err
		}
		hashes, err = db.Column[string](ctx, tx, lease, ids, likenessLease)
		return err
	})
	return hashes, err
}

// CheckLikenessIsFree returns library.ErrBlobDeleting while a DELETE of the file's likeness may still arrive.
func (s *Store) CheckLikenessIsFree(ctx context.Context, sha256 string) error {
	const leased = `SELECT FROM stale_likenesses l JOIN blobs b ON b.id = l.blob_id WHERE b.sha256 = $1 AND l.deleting_until > now()`
	if err := s.pool.QueryRow(ctx, leased, sha256).Scan(); err != nil {
		return db.IfNoRows(err, nil)
	}
	return library.ErrBlobDeleting
}
