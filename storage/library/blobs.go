package library

import (
	"context"
	"fmt"
	"iter"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// BlobState says which of a blob's objects can be relied on.
type BlobState string

const (
	// BlobReady means that all of its objects exist.
	BlobReady BlobState = "ready"
	// BlobClaimed means that an ingest is writing them.
	BlobClaimed BlobState = "claimed"
	// BlobDamaged means that one was found lost or altered. The same bytes overwrite it, free of charge.
	BlobDamaged  BlobState = "damaged"
	blobDeleting BlobState = "deleting"
)

// Blob is one distinct file.
type Blob struct {
	ID            int64
	SHA256        string
	State         BlobState
	Size          int64
	Format        string
	PreviewFormat string
	Width, Height int
	Color         string
	Hash          int64  // perceptual
	IsLikeness    bool   // a face's photo refers to it
	Warning       string // a flaw of the file that was passed over
	RenderVersion int    // the newest imaging.Version that made or checked its renditions
	Revision      int    // how often its renditions have been replaced
	Description

	// WasInBucket tells ClaimBlobs that the original is there already, or may be. It may be
	// all that is left of a picture, so it stays if the claim is given up.
	WasInBucket bool `db:"-"`
}

const blobColumns = `b.id, b.sha256, b.state, b.size, b.format, b.preview_format, b.width, b.height, b.color, b.phash,
	EXISTS (SELECT FROM blob_references WHERE blob_id = b.id AND is_likeness), b.warning, b.render_version, b.revision, ` + descriptionColumns

func (b *Blob) fields() []any {
	return []any{
		&b.ID, &b.SHA256, &b.State, &b.Size, &b.Format, &b.PreviewFormat, &b.Width, &b.Height, &b.Color, &b.Hash, &b.IsLikeness,
		&b.Warning, &b.RenderVersion, &b.Revision,
		&b.TakenAt, &b.TakenOffset, &b.Camera, &b.Copyright, &b.HasLocation, &b.ThumbHash,
	}
}

// Blob returns the blob of a hash. If there is none, its ID is zero.
func (s *Store) Blob(ctx context.Context, sha256 string) (Blob, error) {
	var blob Blob
	err := s.pool.QueryRow(ctx, `SELECT `+blobColumns+` FROM blobs b WHERE sha256 = $1`, sha256).Scan(blob.fields()...)
	return blob, db.ReadError("blob", db.IfNoRows(err, nil))
}

// Blobs streams every blob in order of hash, holding no transaction open.
func (s *Store) Blobs(ctx context.Context) iter.Seq2[Blob, error] {
	return func(yield func(Blob, error) bool) {
		const query = `SELECT ` + blobColumns + ` FROM blobs b WHERE sha256 > $1 ORDER BY sha256 LIMIT 2000`
		for after := ""; ; {
			blobs, err := db.All[Blob](ctx, s.pool, query, after)
			if err != nil {
				yield(Blob{}, fmt.Errorf("list blobs: %w", err))
			}
			if len(blobs) == 0 {
				return
			}
			for _, blob := range blobs {
				if after = blob.SHA256; !yield(blob, nil) {
					return
				}
			}
		}
	}
}

// Miscount is a blob whose ref_count is not the number of its references.
type Miscount struct {
	BlobID           int64
	SHA256           string
	Recorded, Actual int
}

// Miscounts lists the blobs whose ref_count is wrong.
func (s *Store) Miscounts(ctx context.Context) ([]Miscount, error) {
	const query = `
		SELECT b.id, b.sha256, b.ref_count, coalesce(r.actual, 0)
		FROM blobs b LEFT JOIN (SELECT blob_id, count(*) AS actual FROM blob_references GROUP BY blob_id) r ON r.blob_id = b.id
		WHERE b.ref_count <> coalesce(r.actual, 0)
		ORDER BY b.id`
	miscounts, err := db.All[Miscount](ctx, s.pool, query)
	return miscounts, db.ReadError("reference counts", err)
}

// Recount sets a blob's ref_count to the number of its references.
func (s *Store) Recount(ctx context.Context, blobID int64) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error { return RecountBlobs(ctx, tx, []int64{blobID}) })
}

// RecountBlobs locks blobs and sets each ref_count to the number of its references. It
// counts in a second statement, which sees what the locks' earlier holders committed.
func RecountBlobs(ctx context.Context, tx pgx.Tx, blobIDs []int64) error {
	var batch pgx.Batch
	batch.Queue(`SELECT FROM blobs WHERE id = ANY($1) ORDER BY id FOR NO KEY UPDATE`, blobIDs)
	batch.Queue(`UPDATE blobs b SET ref_count = (SELECT count(*) FROM blob_references WHERE blob_id = b.id) WHERE id = ANY($1)`, blobIDs)
	if err := tx.SendBatch(ctx, &batch).Close(); err != nil {
		return fmt.Errorf("count references: %w", err)
	}
	return nil
}

// OldestHashes returns the hashes of a few blobs that any bucket of this database has long held.
func OldestHashes(ctx context.Context, q db.Querier) ([]string, error) {
	hashes, err := db.Column[string](ctx, q, `SELECT sha256 FROM blobs WHERE ref_count > 0 ORDER BY id LIMIT 5`)
	return hashes, db.ReadError("blobs", err)
}
