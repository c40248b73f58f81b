package library

import (
	"context"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Deprecated: Use SHA256Of.
func (f Folder) Hash(key string) (sha256 string, ok bool) { return f.SHA256Of(key) }

// PictureFilter selects pictures by at most one tag.
//
// Deprecated: Use Selection.
type PictureFilter struct {
	SpaceID  int64
	Query    string
	Tag      string
	Category string
	Trashed  bool
}

// Deprecated: Use FindPictures.
func (s *Store) Pictures(ctx context.Context, actor accounts.Actor, f PictureFilter, page db.Page) ([]Picture, int, error) {
	sel := Selection{SpaceID: f.SpaceID, Query: f.Query, Tags: db.DistinctTags([]string{f.Tag}), Category: f.Category, Trashed: f.Trashed}
	return s.FindPictures(ctx, actor, sel, page)
}

// Deprecated: Use ClaimBlobs.
func (s *Store) ClaimBlob(ctx context.Context, blob Blob) error {
	claims, err := s.ClaimBlobs(ctx, []Blob{blob})
	if err != nil {
		return err
	}
	return claims[0].Err
}

// Deprecated: Use the function OldestHashes.
func (s *Store) OldestHashes(ctx context.Context) ([]string, error) { return OldestHashes(ctx, s.pool) }

// ClonePicture is Clone in a transaction of its own, with no regard to quotas.
//
// Deprecated: Use ingest.Store.CloneWithinQuota.
func (s *Store) ClonePicture(ctx context.Context, actor accounts.Actor, source Picture, spaceID int64, details Details) (clone Picture, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		clone, err = Clone(ctx, tx, actor, source, spaceID, details)
		return err
	})
	return clone, err
}
