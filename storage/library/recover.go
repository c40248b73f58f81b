package library

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

const recoverySpace = "Recovered"

// RecoverySpace returns the oldest admin's space for recovered files, which it makes if need be.
func (s *Store) RecoverySpace(ctx context.Context) (Space, error) {
	var admin uuid.UUID
	err := s.pool.QueryRow(ctx, `SELECT id FROM users WHERE role = 'admin' AND NOT banned ORDER BY created_at LIMIT 1`).Scan(&admin)
	if err != nil {
		return Space{}, db.IfNoRows(err, errors.New("recovered pictures need an owner; run `picdock admin create EMAIL` first"))
	}
	// One that has been shared since is no place for files that may be anybody's.
	const query = `
		SELECT id, name, owner_id, 'admin', created_at FROM spaces s
		WHERE owner_id = $1 AND name = $2 AND NOT EXISTS (SELECT FROM space_members WHERE space_id = s.id AND user_id <> $1)
		ORDER BY id LIMIT 1`
	space, err := db.One[Space](ctx, s.pool, query, admin, recoverySpace)
	if errors.Is(err, pgx.ErrNoRows) {
		return s.CreateSpace(ctx, accounts.Actor{UserID: admin}, recoverySpace)
	}
	return space, db.ReadError("space", err)
}

// RecoverPicture makes a picture of a file whose objects are all in the bucket. It
// reports false if the file has one already, or an ingest is about to make one.
func (s *Store) RecoverPicture(ctx context.Context, blob Blob, space Space) (made bool, err error) {
	blob.WasInBucket = true
	claims, err := s.ClaimBlobs(ctx, []Blob{blob})
	if err != nil {
		return false, err
	}
	if claims[0].Err != nil {
		return false, claims[0].Err
	}
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		picture := NewPicture{UserID: space.OwnerID, SpaceID: space.ID, Details: Details{Name: blob.SHA256[:16]}}
		const lock = `SELECT id, state = 'claimed' AND ` + unwanted + ` FROM blobs b WHERE sha256 = $1 FOR NO KEY UPDATE`
		if err := tx.QueryRow(ctx, lock, blob.SHA256).Scan(&picture.BlobID, &made); err != nil || !made {
			return db.IfNoRows(err, errors.New("a sweep came between; run this again"))
		}
		_, err := InsertPictures(ctx, tx, picture)
		return err
	})
	if err != nil {
		return false, fmt.Errorf("recover picture: %w", err)
	}
	return made, nil
}
