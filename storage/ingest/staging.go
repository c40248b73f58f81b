package ingest

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

// PutLifetime is how long a staging key's link takes the file.
const PutLifetime = 15 * time.Minute

// What may wait in staging to be finalized. One file may, whatever its size.
const (
	stagedBytesOfUser        = 2 << 30
	stagedBytesOfPublishable = 256 << 20
	stagedFilesOfUser        = 10_000
	stagedFilesOfPublishable = 1000
)

// ErrStagingFull means that too much waits in staging. Room is made within PutLifetime.
var ErrStagingFull = errors.New("too many uploads wait to be finalized")

// Reservation asks for room in staging for one file.
type Reservation struct {
	Ext        string
	Size       int64
	UsualQuota int64 // of a user who has none of their own; zero for no limit
	// Prepay is what a publishable key pays now. Its upload then costs nothing,
	// so that its budget does not tell whether the file was known.
	Prepay *accounts.Money
}

// These are SQL about a staging key s.
const (
	giveUpStaging = `UPDATE staging_keys s SET user_id = NULL, prepaid_by = NULL, discard_at = `
	// lastPut is when a PUT that began just before its link expired has ended.
	lastPut = `s.created_at + interval '31 minutes'`
)

// ReserveStaging returns a new key that only the actor can finalize. It returns
// ErrForbidden past the user's quota, and ErrStagingFull past the bounds of staging.
func (s *Store) ReserveStaging(ctx context.Context, actor accounts.Actor, r Reservation) (string, error) {
	key := library.NewStagingKey(r.Ext)
	var prepaidBy *int64
	if r.Prepay != nil {
		prepaidBy = &actor.KeyID
	}
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if err := makeRoom(ctx, tx, actor.UserID, r, prepaidBy); err != nil {
			return err
		}
		if r.Prepay != nil {
			if err := accounts.ChargeKey(ctx, tx, actor.KeyID, *r.Prepay); err != nil {
				return err
			}
		}
		_, err := tx.Exec(ctx, `INSERT INTO staging_keys (key, user_id, size, prepaid_by) VALUES ($1, $2, $3, $4)`, key, actor.UserID, r.Size, prepaidBy)
		return err
	})
	if err != nil {
		return "", fmt.Errorf("reserve staging: %w", err)
	}
	return key, nil
}

// makeRoom gives up the uploads whose links have expired, if the new file does not fit beside them.
func makeRoom(ctx context.Context, tx pgx.Tx, user uuid.UUID, r Reservation, prepaidBy *int64) error {
	quota, err := library.LockQuota(ctx, tx, user, r.UsualQuota)
	if err != nil {
		return err
	}
	refusal := checkRoom(ctx, tx, user, quota, r.Size, prepaidBy)
	if !errors.Is(refusal, ErrStagingFull) && !errors.Is(refusal, db.ErrForbidden) {
		return refusal
	}
	// A stranger with a publishable key makes room only among that key's uploads.
	const evict = giveUpStaging + `now()
		WHERE user_id = $1 AND created_at < now() - $2::interval AND ($3::bigint IS NULL OR prepaid_by = $3)
		  AND NOT EXISTS (SELECT FROM ingests WHERE staging_key = s.key AND state <> 'failed')`
	if _, err := tx.Exec(ctx, evict, user, PutLifetime, prepaidBy); err != nil {
		return err
	}
	return checkRoom(ctx, tx, user, quota, r.Size, prepaidBy)
}

func checkRoom(ctx context.Context, tx pgx.Tx, user uuid.UUID, quota *int64, size int64, prepaidBy *int64) error {
	held, err := measureStaging(ctx, tx, user, prepaidBy)
	if err != nil {
		return err
	}
	if quota != nil {
		stored, err := library.BytesStored(ctx, tx, user)
		if err != nil {
			return err
		}
		if stored+held.Bytes+size > *quota {
			return library.OverQuota(*quota)
		}
	}
	if held.Files >= stagedFilesOfUser || (held.Files > 0 && held.Bytes+size > stagedBytesOfUser) ||
		held.KeyFiles >= stagedFilesOfPublishable || (held.KeyFiles > 0 && held.KeyBytes+size > stagedBytesOfPublishable) {
		return ErrStagingFull
	}
	return nil
}

// staged is what a user has in staging, and the part of it that one publishable key put there.
type staged struct{ Files, Bytes, KeyFiles, KeyBytes int64 }

// measureStaging also gives up the keys of finished uploads. A client may PUT
// to one again, so its object is deleted once more when its link has expired.
func measureStaging(ctx context.Context, tx pgx.Tx, user uuid.UUID, prepaidBy *int64) (staged, error) {
	// The test for 'failed' is that of the index ingests_staging_key, so that Postgres uses it.
	const query = `
		WITH finished AS (` + giveUpStaging + lastPut + `
			WHERE user_id = $1 AND (SELECT state FROM ingests WHERE staging_key = s.key AND state <> 'failed') = 'done'
			RETURNING key)
		SELECT count(*), coalesce(sum(size), 0)::bigint,
		       count(*) FILTER (WHERE prepaid_by = $2), coalesce(sum(size) FILTER (WHERE prepaid_by = $2), 0)::bigint
		FROM staging_keys WHERE user_id = $1 AND key NOT IN (SELECT key FROM finished)`
	return db.One[staged](ctx, tx, query, user, prepaidBy)
}

// CloneWithinQuota is the library's Clone, unless the file is new to the
// actor and their quota has no room for it.
func (s *Store) CloneWithinQuota(ctx context.Context, actor accounts.Actor, source library.Picture, spaceID int64, details library.Details, usualQuota int64) (clone library.Picture, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		quota, err := library.LockQuota(ctx, tx, actor.UserID, usualQuota)
		if err != nil {
			return err
		}
		if quota != nil {
			if err := checkQuotaForBlob(ctx, tx, actor.UserID, *quota, source.Blob); err != nil {
				return err
			}
		}
		clone, err = library.Clone(ctx, tx, actor, source, spaceID, details)
		return err
	})
	return clone, err
}

func checkQuotaForBlob(ctx context.Context, tx pgx.Tx, user uuid.UUID, quota int64, blob library.Blob) error {
	var isTheirs bool
	if err := tx.QueryRow(ctx, `SELECT $2 IN (`+library.BlobsOfUser+`)`, user, blob.ID).Scan(&isTheirs); err != nil || isTheirs {
		return db.ReadError("files", err)
	}
	if err := checkRoom(ctx, tx, user, &quota, blob.Size, nil); !errors.Is(err, ErrStagingFull) { // a clone stages nothing
		return err
	}
	return nil
}
