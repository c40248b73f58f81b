package storage

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"
)

// Likeness describes the upright copy of a photo, which is what businesses get.
type Likeness struct {
	Format              string
	Width, Height       int
	Sharpness, Exposure float64 // from 0 to 1, and 1 is best
}

// FacePhoto is one photo of a face. Like a picture, it is one reference to its blob.
type FacePhoto struct {
	Likeness
	ID        uuid.UUID
	FaceID    uuid.UUID
	SHA256    string
	FileName  string
	Angle     string
	CreatedAt time.Time
}

const selectPhotos = `
	SELECT p.format, p.width, p.height, p.sharpness, p.exposure, p.id, p.face_id, b.sha256, p.file_name, p.angle, p.created_at
	FROM face_photos p JOIN blobs b ON b.id = p.blob_id `

func (s *Store) onePhoto(ctx context.Context, where string, args ...any) (FacePhoto, error) {
	rows, _ := s.pool.Query(ctx, selectPhotos+where, args...)
	photo, err := pgx.CollectOneRow(rows, pgx.RowToStructByPos[FacePhoto])
	return photo, found("photo", err)
}

// FacePhoto returns a photo, whoever's it is, or ErrNotFound.
func (s *Store) FacePhoto(ctx context.Context, id uuid.UUID) (FacePhoto, error) {
	return s.onePhoto(ctx, `WHERE p.id = $1`, id)
}

// FacePhotos lists a face's photos, oldest first.
func (s *Store) FacePhotos(ctx context.Context, face uuid.UUID) ([]FacePhoto, error) {
	rows, _ := s.pool.Query(ctx, selectPhotos+`WHERE p.face_id = $1 ORDER BY p.created_at, p.id`, face)
	photos, err := pgx.CollectRows(rows, pgx.RowToStructByPos[FacePhoto])
	if err != nil {
		return nil, fmt.Errorf("list photos: %w", err)
	}
	return photos, nil
}

// DeleteFacePhoto removes one of a face's photos, or returns ErrNotFound.
func (s *Store) DeleteFacePhoto(ctx context.Context, face, id uuid.UUID) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		deleted, err := deletePhotos(ctx, tx, face, &id)
		if err == nil && deleted == 0 {
			return refuse(ErrNotFound, "photo not found")
		}
		return err
	})
}

// deletePhotos removes one photo of a face or, if only is nil, all of them, and
// gives up their references. The sweep then removes the blobs that have none left.
func deletePhotos(ctx context.Context, tx pgx.Tx, face uuid.UUID, only *uuid.UUID) (int, error) {
	rows, _ := tx.Query(ctx, `DELETE FROM face_photos WHERE face_id = $1 AND id = coalesce($2, id) RETURNING blob_id`, face, only)
	blobs, err := pgx.CollectRows(rows, pgx.RowTo[int64])
	if err != nil {
		return 0, fmt.Errorf("delete photos: %w", err)
	}
	const release = `
		UPDATE blobs b SET ref_count = ref_count - cardinality(array_positions($1::bigint[], b.id))
		WHERE id = ANY(ARRAY(SELECT id FROM blobs WHERE id = ANY($1) ORDER BY id FOR NO KEY UPDATE))`
	if _, err := tx.Exec(ctx, release, blobs); err != nil {
		return 0, fmt.Errorf("release blobs: %w", err)
	}
	return len(blobs), nil
}
