package ingest

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// StagingLifetime is how long an upload may wait to be finalized.
const StagingLifetime = 24 * time.Hour

// Upload is a file in staging that is to come in.
type Upload struct {
	Kind       Kind // KindUpload or KindFace
	StagingKey string
	File       File // as claimed; a face's photo claims only its name
	SpaceID    int64
	Details    library.Details
	FaceID     uuid.UUID
	Angle      string
	Prepaid    bool // the actor's key paid when it reserved StagingKey
}

// CheckUpload returns ErrForbidden unless the actor may upload to the space, or with zero the gallery.
func (s *Store) CheckUpload(ctx context.Context, actor accounts.Actor, spaceID int64) error {
	return library.RequireUpload(ctx, s.pool, actor, spaceID)
}

// UploadOf returns the id of the ingest that the actor has begun from a staging
// key, or zero if there is none or it failed.
func (s *Store) UploadOf(ctx context.Context, actor accounts.Actor, stagingKey string) (id int64, err error) {
	const query = `SELECT id FROM ingests WHERE staging_key = $1 AND state <> 'failed' AND user_id = $2`
	err = s.pool.QueryRow(ctx, query, stagingKey, actor.UserID).Scan(&id)
	return id, db.ReadError("upload", db.IfNoRows(err, nil))
}

// StartUpload hands a staged file to dedupe and returns its ingest's id, which
// is that of a concurrent call if one came first.
func (s *Store) StartUpload(ctx context.Context, actor accounts.Actor, u Upload, queue Queue) (id int64, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := library.RequireUpload(ctx, tx, actor, u.SpaceID); err != nil {
			return err
		}
		if err := holdStaged(ctx, tx, actor, u); err != nil {
			return err
		}
		payer := actor.KeyID
		if u.Prepaid {
			payer = 0
		}
		// Updating the row of a concurrent call makes it the one returned; only a new row has no xmax.
		const insert = `
			INSERT INTO ingests (kind, state, user_id, key_id, space_id, staging_key, face_id, angle,
				name, introduction, category, tags, sha256, size, file_name, started_at, external_id, creator, license, source_page, meta)
			VALUES ($1, 'hashing', $2, nullif($3::bigint, 0), nullif($4::bigint, 0), $5, $6, $7,
				$8, $9, $10, $11, nullif($12, ''), $13, $14, now(), $15, $16, $17, $18, $19)
			ON CONFLICT (staging_key) WHERE staging_key IS NOT NULL AND state <> 'failed' DO UPDATE SET kind = ingests.kind
			RETURNING id, xmax = 0`
		var isNew bool
		face := uuid.NullUUID{UUID: u.FaceID, Valid: u.Kind == KindFace}
		err := tx.QueryRow(ctx, insert, u.Kind, actor.UserID, payer, u.SpaceID, u.StagingKey, face, u.Angle,
			u.Details.Name, u.Details.Introduction, u.Details.Category, u.Details.Tags,
			u.File.SHA256, u.File.Size, db.CleanText(u.File.Name),
			u.Details.ExternalID, u.Details.Creator, u.Details.License, u.Details.SourcePage, u.Details.Meta).Scan(&id, &isNew)
		if err != nil || !isNew {
			return err
		}
		return queue.EnqueueSteps(ctx, tx, Step{IngestID: id, State: Hashing, Urgent: true})
	})
	if err != nil {
		return 0, fmt.Errorf("start upload: %w", err)
	}
	return id, nil
}

// holdStaged checks that the staging key is the actor's. It keeps the user and
// the space from being deleted until tx ends, since no foreign key does.
func holdStaged(ctx context.Context, tx pgx.Tx, actor accounts.Actor, u Upload) error {
	const query = `
		SELECT EXISTS (SELECT FROM users WHERE id = $1 FOR KEY SHARE) AND ($2::bigint = 0 OR EXISTS (SELECT FROM spaces WHERE id = $2 FOR KEY SHARE)),
		       EXISTS (SELECT FROM staging_keys WHERE key = $3 AND user_id = $1 AND (NOT $4 OR prepaid_by = $5))`
	var exists, issued bool
	switch err := tx.QueryRow(ctx, query, actor.UserID, u.SpaceID, u.StagingKey, u.Prepaid, actor.KeyID).Scan(&exists, &issued); {
	case err != nil:
		return err
	case !exists:
		return db.Refuse(db.ErrNotFound, "the account or the space has been deleted")
	case !issued && u.Kind == KindUpload: // the front itself stages a face's photo
		return db.Refuse(db.ErrForbidden, "stagingKey was not issued to you, or has expired; call check again")
	}
	return nil
}
