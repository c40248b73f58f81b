package library

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// ErrBlobDeleting means that the same bytes are being removed, which must end
// before they can be stored again.
var ErrBlobDeleting = errors.New("the blob is being deleted")

// claimRow is a new row of blobs.
type claimRow struct {
	SHA256        string     `json:"sha256"`
	Size          int64      `json:"size"`
	Format        string     `json:"format"`
	PreviewFormat string     `json:"preview_format"`
	Width         int        `json:"width"`
	Height        int        `json:"height"`
	Color         string     `json:"color"`
	Hash          int64      `json:"phash"`
	TakenAt       *time.Time `json:"taken_at"`
	TakenOffset   int        `json:"taken_offset"`
	Camera        string     `json:"camera"`
	Copyright     string     `json:"copyright"`
	HasLocation   bool       `json:"has_location"`
	ThumbHash     string     `json:"thumb_hash,omitempty"`
	Warning       string     `json:"warning"`
	RenderVersion int        `json:"render_version"`
	WasInBucket   bool       `json:"was_in_bucket"`
}

// Claim is what ClaimBlobs found of one blob.
type Claim struct {
	Ready bool  // its objects need not be written
	Err   error // ErrBlobDeleting while a DELETE of the sweep's may still arrive
}

// ClaimBlobs must come before any of the blobs' objects is written, by ingests
// that are active with their hashes: that keeps the sweep away.
func (s *Store) ClaimBlobs(ctx context.Context, blobs []Blob) ([]Claim, error) {
	hashes, rows := make([]string, len(blobs)), make([]claimRow, len(blobs))
	for i, b := range blobs {
		hashes[i], rows[i] = b.SHA256, claimRow{
			b.SHA256, b.Size, b.Format, b.PreviewFormat, b.Width, b.Height, b.Color, b.Hash,
			b.TakenTime(), b.TakenOffset, b.Camera, b.Copyright, b.HasLocation, b.ThumbHash, b.Warning, b.RenderVersion, b.WasInBucket,
		}
	}
	const columns = `sha256, size, format, preview_format, width, height, color, phash,
		taken_at, taken_offset, camera, copyright, has_location, thumb_hash, warning, render_version, was_in_bucket`
	const claim = `
		INSERT INTO blobs (state, ` + columns + `)
		SELECT DISTINCT ON (sha256) 'claimed', ` + columns + ` FROM json_populate_recordset(NULL::blobs, $1) ORDER BY sha256
		ON CONFLICT (sha256) DO UPDATE SET claimed_at = now()
		RETURNING sha256, state`
	states := make(map[string]BlobState, len(blobs))
	batch := db.ByIndex()
	batch.Queue(lockBlobs, hashes) // which waits for a sweep that is deciding
	// A claim writes every object anew, so a deletion that is not under way need not happen.
	batch.Queue(`DELETE FROM blobs WHERE id = ANY(ARRAY(SELECT id FROM (SELECT * FROM blobs WHERE sha256 = ANY($1) OFFSET 0) b WHERE `+awaitsDeletion+`))`, hashes)
	batch.Queue(claim, rows).Query(func(claimed pgx.Rows) error {
		var sha256 string
		var state BlobState
		_, err := pgx.ForEachRow(claimed, []any{&sha256, &state}, func() error {
			states[sha256] = state
			return nil
		})
		return err
	})
	if err := s.pool.SendBatch(ctx, batch).Close(); err != nil {
		return nil, fmt.Errorf("claim blobs: %w", err)
	}
	claims := make([]Claim, len(blobs))
	for i, sha256 := range hashes {
		if claims[i].Ready = states[sha256] == BlobReady; states[sha256] == blobDeleting {
			claims[i].Err = ErrBlobDeleting
		}
	}
	return claims, nil
}

// OwnOriginal says that a claim made its file's original after all, so that the
// sweep may delete it if nothing comes to refer to it.
func (s *Store) OwnOriginal(ctx context.Context, sha256 string) error {
	// The sweep may have forgotten the claim already.
	const own = `INSERT INTO blobs (sha256, state) VALUES ($1, 'deleting') ON CONFLICT (sha256) DO UPDATE SET was_in_bucket = false`
	if _, err := s.pool.Exec(ctx, own, sha256); err != nil {
		return fmt.Errorf("give up a claim: %w", err)
	}
	return nil
}

// Like every lock on many blobs, this goes by id; adding 0 keeps the planner from walking the primary key.
const lockBlobs = `SELECT id, sha256, state FROM blobs WHERE sha256 = ANY($1) ORDER BY id + 0 FOR NO KEY UPDATE`

// LockedBlob is a blob that a transaction holds.
type LockedBlob struct {
	ID    int64
	State BlobState
	// Pictures has its oldest live picture in each space, and under zero the gallery's.
	Pictures map[int64]int64
}

// QueueLockBlobs adds statements that lock the files' blobs. Once the batch has run, the map has them by hash.
func QueueLockBlobs(batch *pgx.Batch, hashes []string) map[string]*LockedBlob {
	blobs := make(map[string]*LockedBlob, len(hashes))
	var sha256 string
	batch.Queue(lockBlobs, hashes).Query(func(rows pgx.Rows) error {
		var blob LockedBlob
		_, err := pgx.ForEachRow(rows, []any{&blob.ID, &sha256, &blob.State}, func() error {
			blobs[sha256] = &LockedBlob{blob.ID, blob.State, map[int64]int64{}}
			return nil
		})
		return err
	})
	// A second statement sees what the locks' earlier holders committed.
	const oldest = `
		SELECT b.sha256, coalesce(p.space_id, 0), min(p.id) FROM blobs b, LATERAL (
			SELECT id, space_id, trashed_at FROM pictures WHERE blob_id = b.id OFFSET 0) p
		WHERE b.sha256 = ANY($1) AND p.trashed_at IS NULL GROUP BY 1, 2`
	batch.Queue(oldest, hashes).Query(func(rows pgx.Rows) error {
		var spaceID, pictureID int64
		_, err := pgx.ForEachRow(rows, []any{&sha256, &spaceID, &pictureID}, func() error {
			if blob := blobs[sha256]; blob != nil {
				blob.Pictures[spaceID] = pictureID
			}
			return nil
		})
		return err
	})
	return blobs
}
