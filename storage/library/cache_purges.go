package library

import (
	"context"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// CachePurge is a picture that has left the gallery, by any way, and that a CDN may still hold.
type CachePurge struct {
	ID      int64
	Picture Picture // with only what its links are made from
}

// HasCachePurges reports whether any is waiting.
func (s *Store) HasCachePurges(ctx context.Context) (waiting bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM cache_purges)`).Scan(&waiting)
	return waiting, db.ReadError("cache purges", err)
}

// CachePurges returns the oldest of those whose plain links have been purged, or of those whose have not.
func (s *Store) CachePurges(ctx context.Context, linksPurged bool, limit int) ([]CachePurge, error) {
	const query = `
		SELECT id, picture_id, picture_created_at, sha256, format, preview_format
		FROM cache_purges WHERE links_purged = $1 ORDER BY id LIMIT $2`
	rows, _ := s.pool.Query(ctx, query, linksPurged, limit)
	purges, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (purge CachePurge, err error) {
		p := &purge.Picture
		err = row.Scan(&purge.ID, &p.ID, &p.CreatedAt, &p.Blob.SHA256, &p.Blob.Format, &p.Blob.PreviewFormat)
		return purge, err
	})
	return purges, db.ReadError("cache purges", err)
}

// AdvanceCachePurges records one stage of each: first that its plain links are purged, and then that it is done.
func (s *Store) AdvanceCachePurges(ctx context.Context, linksPurged bool, ids []int64) error {
	advance := `UPDATE cache_purges SET links_purged = true WHERE id = ANY($1)`
	if linksPurged {
		advance = `DELETE FROM cache_purges WHERE id = ANY($1)`
	}
	if _, err := s.pool.Exec(ctx, advance, ids); err != nil {
		return fmt.Errorf("record cache purges: %w", err)
	}
	return nil
}

// PruneCachePurges forgets those that have waited this long, as all do where there is no CDN.
func (s *Store) PruneCachePurges(ctx context.Context, age time.Duration) error {
	if _, err := s.pool.Exec(ctx, `DELETE FROM cache_purges WHERE created_at < now() - $1::interval`, age); err != nil {
		return fmt.Errorf("prune cache purges: %w", err)
	}
	return nil
}
