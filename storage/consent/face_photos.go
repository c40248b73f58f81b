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
	photo, err := db.One[FacePhoto](ctx, s.pool, selectPhotos+where, args...)
	return photo, db.ReadError("photo", err)
}

// FacePhoto returns a photo, whoever's it is, or ErrNotFound.
func (s *Store) FacePhoto(ctx context.Context, id uuid.UUID) (FacePhoto, error) {
	return s.onePhoto(ctx, `WHERE p.id = $1`, id)
}

// IngestedPhoto returns the photo that an ingest added, or ErrNotFound.
func (s *Store) IngestedPhoto(ctx context.Context, in ingest.Ingest) (FacePhoto, error) {
	return s.onePhoto(ctx, `WHERE p.face_id = $1 AND b.sha256 = $2 AND p.angle = $3`, in.FaceID, in.File.SHA256, in.Angle)
}

// FacePhotos lists a face's photos, oldest first.
func (s *Store) FacePhotos(ctx context.Context, face uuid.UUID) ([]FacePhoto, error) {
	photos, err := db.All[FacePhoto](ctx, s.pool, selectPhotos+`WHERE p.face_id = $1 ORDER BY p.created_at, p.id`, face)
	if err != nil {
		return nil, fmt.Errorf("list photos: %w", err)
	}
	return photos, nil
}

// AddFacePhoto ends an ingest whose likeness is in the bucket: photo, ref_count
// and outcome commit together. If the face is gone it returns ErrNotFound.
func (s *Store) AddFacePhoto(ctx context.Context, in ingest.Ingest, likeness Likeness, queue ingest.Queue) error {
	const add = `
		WITH photo AS (
			INSERT INTO face_photos (face_id, blob_id, file_name, angle, format, width, height, sharpness, exposure)
			VALUES ($1, (SELECT id FROM blobs WHERE sha256 = $2 AND state = 'ready' FOR NO KEY UPDATE), $3, $4, $5, $6, $7, $8, $9)
			ON CONFLICT (face_id, blob_id, angle) DO NOTHING
			RETURNING blob_id)
		UPDATE blobs SET ref_count = ref_count + 1 WHERE id = (SELECT blob_id FROM photo)`
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := ingest.Lock(ctx, tx, in); err != nil {
			return err
		}
		if err := holdFace(ctx, tx, in.FaceID); err != nil {
			return err
		}
		_, err := tx.Exec(ctx, add, in.FaceID, in.File.SHA256, in.File.Name, in.Angle,
			likeness.Format, likeness.Width, likeness.Height, likeness.Sharpness, likeness.Exposure)
		if err != nil {
			return fmt.Errorf("add photo: %w", err)
		}
		return ingest.End(ctx, tx, in, ingest.Outcome{}, queue)
	})
}

// DeleteFacePhoto removes one of a face's photos, or returns ErrNotFound.
func (s *Store) DeleteFacePhoto(ctx context.Context, face, id uuid.UUID) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		deleted, err := deletePhotos(ctx, tx, face, &id)
		if err != nil {
			return err
		}
		if deleted == 0 {
			return db.Refuse(db.ErrNotFound, "photo not found")
		}
		return forgetPhotos(ctx, tx, &face)
	})
}

// deletePhotos removes one photo of a face or, if only is nil, all of them, and
// gives up their references. The sweep then removes their likenesses, and the blobs that have none left.
func deletePhotos(ctx context.Context, tx pgx.Tx, face uuid.UUID, only *uuid.UUID) (int, error) {
	// The blobs are locked first, as AddFacePhoto does, or the two could deadlock over the same photo.
	const remove = `
		DELETE FROM face_photos WHERE face_id = $1 AND id = coalesce($2, id) AND blob_id = ANY(ARRAY(
			SELECT id FROM blobs WHERE id IN (SELECT blob_id FROM face_photos WHERE face_id = $1) ORDER BY id FOR NO KEY UPDATE))
		RETURNING blob_id`
	blobs, err := db.Column[int64](ctx, tx, remove, face, only)
	if err != nil {
		return 0, fmt.Errorf("delete photos: %w", err)
	}
	if _, err := tx.Exec(ctx, `INSERT INTO stale_likenesses (blob_id) SELECT unnest($1::bigint[]) ON CONFLICT DO NOTHING`, blobs); err != nil {
		return 0, fmt.Errorf("mark likenesses: %w", err)
	}
	return len(blobs), library.RecountBlobs(ctx, tx, blobs)
}
