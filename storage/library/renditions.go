package library

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// Revised adds a blob's Revision to the name of something that is made from its pixels.
func Revised(name string, revision int) string {
	if revision == 0 {
		return name
	}
	return fmt.Sprintf("%s-r%d", name, revision)
}

// HashesRenderedBefore returns, in order, up to limit hashes of the stored blobs whose RenderVersion
// is below version. It starts after a hash, or at the first if that is empty.
func (s *Store) HashesRenderedBefore(ctx context.Context, version int, after string, limit int) ([]string, error) {
	const query = `SELECT sha256 FROM blobs WHERE render_version < $1 AND state = 'ready' AND sha256 > $2 ORDER BY sha256 LIMIT $3`
	hashes, err := db.Column[string](ctx, s.pool, query, version, after, limit)
	return hashes, db.ReadError("blobs", err)
}

// KeepRenditions records that a version has found a blob's renditions right.
func (s *Store) KeepRenditions(ctx context.Context, blobID int64, version int) error {
	if _, err := s.pool.Exec(ctx, `UPDATE blobs SET render_version = greatest(render_version, $2) WHERE id = $1`, blobID, version); err != nil {
		return fmt.Errorf("record render version: %w", err)
	}
	return nil
}

// ReviseBlob comes after a stored blob's renditions have been written anew. It records what their
// decode found, and retires all that was made from the old ones: ETags, variants and a CDN's copies.
// It returns db.ErrNotFound if the blob has been deleted meanwhile, or is being deleted.
func (s *Store) ReviseBlob(ctx context.Context, blob Blob) error {
	// This comes first, since the cached links end in the old preview's format.
	const purge = `
		INSERT INTO cache_purges (picture_id, picture_created_at, sha256, format, preview_format)
		SELECT p.id, p.created_at, b.sha256, b.format, b.preview_format
		FROM blobs b JOIN pictures p ON p.blob_id = b.id
		WHERE b.sha256 = $1 AND p.trashed_at IS NULL AND p.space_id IS NULL`
	const revise = `
		UPDATE blobs SET revision = revision + 1, render_version = $2, preview_format = $3, width = $4, height = $5,
			color = $6, phash = $7, warning = $8,
			taken_at = $9, taken_offset = $10, camera = $11, copyright = $12, has_location = $13, thumb_hash = $14
		WHERE sha256 = $1 AND state <> 'deleting'
		RETURNING id`
	// The sweep takes these for the variants of a deleted blob, and waits for any that is being written.
	const disownVariants = `UPDATE variants SET blob_id = NULL WHERE blob_id = $1`
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if _, err := tx.Exec(ctx, purge, blob.SHA256); err != nil {
			return err
		}
		var id int64
		err := tx.QueryRow(ctx, revise, blob.SHA256, blob.RenderVersion, blob.PreviewFormat, blob.Width, blob.Height,
			blob.Color, blob.Hash, blob.Warning,
			blob.TakenTime(), blob.TakenOffset, blob.Camera, blob.Copyright, blob.HasLocation, blob.ThumbHash).Scan(&id)
		if err != nil {
			return db.IfNoRows(err, db.ErrNotFound)
		}
		_, err = tx.Exec(ctx, disownVariants, id)
		return err
	})
	if err != nil {
		return fmt.Errorf("revise blob: %w", err)
	}
	return nil
}
