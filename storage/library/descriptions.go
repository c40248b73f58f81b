package library

import (
	"context"
	"fmt"
	"time"

	"github.com/picdock/picdock/storage/db"
)

// Description is what a camera wrote into a file, and the file's placeholder.
type Description struct {
	TakenAt     time.Time // zero if unknown
	TakenOffset int       // of the camera's zone, in seconds east of UTC
	Camera      string
	Copyright   string
	HasLocation bool
	ThumbHash   string // base64; empty until the file has been read for all of these
}

const descriptionColumns = `coalesce(b.taken_at, '0001-01-01Z'), b.taken_offset, b.camera, b.copyright, b.has_location, coalesce(b.thumb_hash, '')`

// TakenTime is when the picture was taken, by the camera's clock, or nil.
func (d Description) TakenTime() *time.Time {
	if d.TakenAt.IsZero() {
		return nil
	}
	return new(d.TakenAt.In(time.FixedZone("", d.TakenOffset)))
}

// UndescribedBlobs returns up to limit stored blobs that an older release made, newest first, from below an id.
func (s *Store) UndescribedBlobs(ctx context.Context, before int64, limit int) ([]Blob, error) {
	const query = `SELECT ` + blobColumns + ` FROM blobs b WHERE thumb_hash IS NULL AND state = 'ready' AND id < $1 ORDER BY id DESC LIMIT $2`
	blobs, err := db.All[Blob](ctx, s.pool, query, before, limit)
	return blobs, db.ReadError("blobs", err)
}

// DescribeBlob records a blob's description, unless it has one by now. Even an empty one takes it out of UndescribedBlobs.
func (s *Store) DescribeBlob(ctx context.Context, blobID int64, d Description) error {
	const update = `
		UPDATE blobs SET taken_at = $2, taken_offset = $3, camera = $4, copyright = $5, has_location = $6, thumb_hash = $7
		WHERE id = $1 AND thumb_hash IS NULL`
	if _, err := s.pool.Exec(ctx, update, blobID, d.TakenTime(), d.TakenOffset, d.Camera, d.Copyright, d.HasLocation, d.ThumbHash); err != nil {
		return fmt.Errorf("describe blob: %w", err)
	}
	return nil
}
