package library

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// DamagedBlob is a file that the bucket has lost or altered.
type DamagedBlob struct {
	SHA256    string
	Size      int64
	Since     time.Time
	PictureID int64 // its oldest, or zero
}

// MarkDamaged makes a stored file count as not stored. If that is news, mend enqueues the job that looks into it.
func (s *Store) MarkDamaged(ctx context.Context, sha256 string, mend func(context.Context, pgx.Tx) error) error {
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		const mark = `UPDATE blobs SET state = 'damaged', damaged_at = now(), mend_at = now() WHERE sha256 = $1 AND state = 'ready'`
		if tag, err := tx.Exec(ctx, mark, sha256); err != nil || tag.RowsAffected() == 0 {
			return err
		}
		return mend(ctx, tx)
	})
	if err != nil {
		return fmt.Errorf("mark a file as damaged: %w", err)
	}
	return nil
}

// MarkMended makes a damaged blob ready. All of its objects must be whole again.
func MarkMended(ctx context.Context, q db.Querier, sha256 string) error {
	if _, err := q.Exec(ctx, `UPDATE blobs SET state = 'ready' WHERE sha256 = $1 AND state = 'damaged'`, sha256); err != nil {
		return fmt.Errorf("mark a file as mended: %w", err)
	}
	return nil
}

// MarkMended is the function of that name, outside any transaction.
func (s *Store) MarkMended(ctx context.Context, sha256 string) error {
	return MarkMended(ctx, s.pool, sha256)
}

// DamagedBlobs counts the damaged files, and returns those that have been so the longest.
func (s *Store) DamagedBlobs(ctx context.Context, limit int) (total int, oldest []DamagedBlob, err error) {
	const query = `
		SELECT sha256, size, damaged_at, coalesce((SELECT min(id) FROM pictures WHERE blob_id = b.id), 0)
		FROM blobs b WHERE state = 'damaged' ORDER BY damaged_at, id LIMIT $1`
	if oldest, err = db.All[DamagedBlob](ctx, s.pool, query, limit); err == nil {
		err = s.pool.QueryRow(ctx, `SELECT count(*) FROM blobs WHERE state = 'damaged'`).Scan(&total)
	}
	return total, oldest, db.ReadError("damaged files", err)
}

// NextToMend returns a damaged blob whose turn has come, or ErrNotFound. Its next
// turn comes when it has been damaged for twice as long, but within a day.
func (s *Store) NextToMend(ctx context.Context) (Blob, error) {
	const take = `
		UPDATE blobs b SET mend_at = now() + least(greatest(now() - damaged_at, '1 minute'), '1 day')
		WHERE id = (
			SELECT id FROM blobs WHERE state = 'damaged' AND mend_at <= now() AND ref_count > 0
			ORDER BY mend_at LIMIT 1 FOR NO KEY UPDATE SKIP LOCKED)
		RETURNING ` + blobColumns
	var blob Blob
	err := s.pool.QueryRow(ctx, take).Scan(blob.fields()...)
	return blob, db.ReadError("damaged file", err)
}

// SourceURLs returns the last few URLs that gave a blob's file.
func (s *Store) SourceURLs(ctx context.Context, blobID int64) ([]string, error) {
	const query = `SELECT source_url FROM pictures WHERE blob_id = $1 AND source_url <> '' GROUP BY 1 ORDER BY max(id) DESC LIMIT 3`
	urls, err := db.Column[string](ctx, s.pool, query, blobID)
	return urls, db.ReadError("sources", err)
}
