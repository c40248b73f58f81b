package library

import (
	"cmp"
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Picture is a named use of a blob, in the gallery or in a space.
type Picture struct {
	ID      int64
	UserID  uuid.UUID
	SpaceID int64 // zero in the gallery
	Details
	SourceURL string
	BatchID   int64 // of the batch that made it, if one did
	CreatedAt time.Time
	UpdatedAt time.Time
	TrashedAt *time.Time
	Borrowed  bool // a clone of a file that someone else brought in
	Blob      Blob
}

const selectPictures = `
	SELECT p.id, p.user_id, coalesce(p.space_id, 0), ` + detailColumns + `, p.source_url, coalesce(p.batch_id, 0),
	       p.created_at, p.updated_at, p.trashed_at, p.borrowed, ` + blobColumns + `
	FROM pictures p JOIN blobs b ON b.id = p.blob_id`

// queryPictures runs a query that begins with selectPictures, and gives the pictures as the actor is shown them.
func queryPictures(ctx context.Context, q db.Querier, actor accounts.Actor, query string, args ...any) ([]Picture, error) {
	rows, _ := q.Query(ctx, query, args...)
	return pgx.CollectRows(rows, func(row pgx.CollectableRow) (p Picture, err error) {
		err = row.Scan(slices.Concat(
			[]any{&p.ID, &p.UserID, &p.SpaceID}, p.fields(),
			[]any{&p.SourceURL, &p.BatchID, &p.CreatedAt, &p.UpdatedAt, &p.TrashedAt, &p.Borrowed}, p.Blob.fields())...)
		p.SourceURL = p.sourceURLFor(actor)
		return p, err
	})
}

// visiblePicture returns the oldest live picture that the actor can see and that meets a condition on $3.
func visiblePicture(ctx context.Context, q db.Querier, actor accounts.Actor, condition string, value any) (Picture, error) {
	query := selectPictures + ` WHERE p.trashed_at IS NULL AND ` + maySee(actor) + ` AND ` + condition + ` ORDER BY p.created_at LIMIT 1`
	pictures, err := queryPictures(ctx, q, actor, query, actor.UserID, actor.Admin, value)
	if err != nil || len(pictures) == 0 {
		return Picture{}, db.ReadError("picture", cmp.Or(err, pgx.ErrNoRows))
	}
	return pictures[0], nil
}

// Picture returns ErrNotFound alike for one that is unknown, trashed or not the actor's to see.
func (s *Store) Picture(ctx context.Context, actor accounts.Actor, id int64) (Picture, error) {
	return visiblePicture(ctx, s.pool, actor, `p.id = $3`, id)
}

// PictureOfFile returns a picture of the file that the actor can see, or
// ErrNotFound: knowing a hash opens nothing.
func (s *Store) PictureOfFile(ctx context.Context, actor accounts.Actor, sha256 string) (Picture, error) {
	return visiblePicture(ctx, s.pool, actor, `b.sha256 = $3`, sha256)
}

// OFFSET 0 keeps the planner from walking a whole gallery in order of id.
const oldestInTarget = `
	SELECT coalesce(min(id), 0) FROM (
		SELECT id, space_id, trashed_at FROM pictures
		WHERE blob_id = (SELECT id FROM blobs WHERE sha256 = $1) OFFSET 0) p
	WHERE coalesce(space_id, 0) = $2 AND trashed_at IS NULL`

// PictureInTarget returns the id of a file's oldest live picture in the space,
// or with zero the gallery. It returns zero if there is none.
func (s *Store) PictureInTarget(ctx context.Context, sha256 string, spaceID int64) (id int64, err error) {
	err = s.pool.QueryRow(ctx, oldestInTarget, sha256, spaceID).Scan(&id)
	return id, db.ReadError("picture", err)
}

// VisiblePictures returns those of the pictures that are live and the actor's to see.
func VisiblePictures(ctx context.Context, q db.Querier, actor accounts.Actor, ids []int64) ([]Picture, error) {
	query := selectPictures + ` WHERE p.id = ANY($3) AND p.trashed_at IS NULL AND ` + maySee(actor)
	return queryPictures(ctx, q, actor, query, actor.UserID, actor.Admin, ids)
}

// Clone makes a new picture of the same blob as one that the actor can see.
func Clone(ctx context.Context, tx pgx.Tx, actor accounts.Actor, source Picture, spaceID int64, details Details) (Picture, error) {
	if err := RequireUpload(ctx, tx, actor, spaceID); err != nil {
		return Picture{}, err
	}
	// The source may have been purged since it was read.
	const lock = `SELECT FROM blobs WHERE id = $1 AND state = 'ready' FOR NO KEY UPDATE`
	if err := tx.QueryRow(ctx, lock, source.Blob.ID).Scan(); err != nil {
		return Picture{}, db.ReadError("picture", err)
	}
	ids, err := InsertPictures(ctx, tx, NewPicture{
		BlobID: source.Blob.ID, UserID: actor.UserID, SpaceID: spaceID, Details: details, SourceURL: source.SourceURL,
	})
	if err != nil {
		return Picture{}, err
	}
	if source.Borrowed || source.UserID != actor.UserID {
		if _, err := tx.Exec(ctx, `UPDATE pictures SET borrowed = true WHERE id = $1`, ids[0]); err != nil {
			return Picture{}, fmt.Errorf("mark clone: %w", err)
		}
	}
	return visiblePicture(ctx, tx, actor, `p.id = $3`, ids[0])
}

// UpdatePicture changes the details of a picture that the actor may manage.
func (s *Store) UpdatePicture(ctx context.Context, actor accounts.Actor, id int64, change func(*Details)) (Picture, error) {
	var picture Picture
	err := pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) (err error) {
		if err := lockToManage(ctx, tx, actor, id); err != nil {
			return err
		}
		drafts, err := lockDrafts(ctx, tx, []int64{id})
		if err != nil {
			return err
		}
		change(&drafts[0].Details)
		if err := saveDrafts(ctx, tx, drafts, asEdit); err != nil {
			return err
		}
		// For a trashed picture this fails, which rolls the change back.
		picture, err = visiblePicture(ctx, tx, actor, `p.id = $3`, id)
		return err
	})
	return picture, err
}

// lockToManage returns ErrForbidden for a picture that the actor can see and no more.
func lockToManage(ctx context.Context, tx pgx.Tx, actor accounts.Actor, id int64) error {
	query := `
		SELECT coalesce(` + mayManage(actor) + `, false) FROM pictures p
		WHERE id = $3 AND (` + mayManage(actor) + ` OR (trashed_at IS NULL AND ` + maySee(actor) + `)) FOR NO KEY UPDATE`
	var allowed bool
	if err := tx.QueryRow(ctx, query, actor.UserID, actor.Admin, id).Scan(&allowed); err != nil {
		return db.ReadError("picture", err)
	}
	if !allowed {
		return db.Refuse(db.ErrForbidden, "only its owner, an editor of its space or an admin may change this picture")
	}
	return nil
}
