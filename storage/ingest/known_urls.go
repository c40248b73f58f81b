package ingest

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// KnownURL is what a URL gave last time. It is the zero value unless that file is still stored.
type KnownURL struct {
	SHA256       string
	Size         int64
	ETag         string
	LastModified string
	Target       string // where its redirects led, without the query
	Checksum     string // that the file was seen to have
}

// These fragments read the KnownURL of an ingest i.
const (
	joinKnown = `
		LEFT JOIN LATERAL (
			SELECT k.*, size FROM known_urls k JOIN blobs USING (sha256)
			WHERE url_hash = sha256(i.url) AND state = 'ready' LIMIT 1) k ON true`
	knownColumns = `coalesce(k.sha256, ''), coalesce(k.size, 0), coalesce(k.etag, ''), coalesce(k.last_modified, ''),
		coalesce(k.target, ''), coalesce(k.checksum, '')`
)

// pictureFromURL is SQL for the oldest picture that the URL of an ingest i has given in the
// space of its batch b, a live one if there is any. source is SQL for the URL as a picture records it.
func pictureFromURL(source string) string {
	return `
		SELECT p.id FROM (
			SELECT id, blob_id, space_id, trashed_at FROM pictures WHERE source_url = ` + source + ` AND source_url <> ''
			UNION ALL
			SELECT id, blob_id, space_id, trashed_at FROM pictures
			WHERE blob_id = (SELECT id FROM blobs WHERE sha256 = (SELECT sha256 FROM known_urls WHERE url_hash = sha256(i.url)))) p
		WHERE p.space_id IS NOT DISTINCT FROM b.space_id AND (SELECT state FROM blobs WHERE id = p.blob_id) = 'ready'
		ORDER BY p.trashed_at IS NOT NULL, p.id LIMIT 1`
}

// setKnownAside takes the items that skipKnown will skip out of their hosts'
// lanes, so that they wait for no host's limit, rate or outage.
func setKnownAside(ctx context.Context, tx pgx.Tx, batchID int64) error {
	update := `
		UPDATE ingests i SET host = '' FROM batches b
		WHERE b.id = $1 AND b.skip_known AND i.batch_id = $1 AND (` + pictureFromURL(`encode(i.url, 'escape')`) + `) IS NOT NULL`
	if _, err := tx.Exec(ctx, update, batchID); err != nil {
		return fmt.Errorf("look for known URLs: %w", err)
	}
	return nil
}

// SkipKnownURL ends an item as a duplicate if its URL has already given a picture
// in its target, live or trashed. If not, the Outcome is the zero value.
func (s *Store) SkipKnownURL(ctx context.Context, in Ingest, sourceURL string, queue Queue) (outcome Outcome, err error) {
	query := `SELECT coalesce((` + pictureFromURL(`$2`) + `), 0) FROM ingests i JOIN batches b ON b.id = i.batch_id WHERE i.id = $1`
	if err := s.pool.QueryRow(ctx, query, in.ID, sourceURL).Scan(&outcome.PictureID); err != nil || outcome.PictureID == 0 {
		return Outcome{}, db.ReadError("known URL", err)
	}
	outcome.Duplicate = true
	return outcome, pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := Lock(ctx, tx, in); err != nil {
			return err
		}
		if err := library.AddMatches(ctx, tx, []library.Match{{BatchID: in.BatchID, PictureID: outcome.PictureID, Details: in.Details}}); err != nil {
			return err
		}
		return End(ctx, tx, in, outcome, queue)
	})
}
