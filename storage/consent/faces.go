package consent

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/webhooks"
)

// Profile is what a person says of themselves. A nil field is unsaid.
type Profile struct {
	DisplayName *string `json:"display_name"`
	Gender      *string `json:"gender"`
	AgeRange    *string `json:"age_range"`
	HairColor   *string `json:"hair_color"`
	Ethnicity   *string `json:"ethnicity"`
	BodyType    *string `json:"body_type"`
}

// Face is a person's likeness, which they may grant to businesses.
type Face struct {
	ID         uuid.UUID
	Alias      string
	Profile    Profile
	PhotoCount int
	CreatedAt  time.Time
}

const faceColumns = `f.id, f.alias, f.profile, (SELECT count(*) FROM face_photos WHERE face_id = f.id), f.created_at`

func oneFace(ctx context.Context, q db.Querier, query string, args ...any) (Face, error) {
	face, err := db.One[Face](ctx, q, query, args...)
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == pgerrcode.UniqueViolation {
		return Face{}, db.Refuse(db.ErrConflict, "you already have a face with this alias")
	}
	return face, db.ReadError("face", err)
}

// CreateFace makes a face with no photos. An alias that the user has is ErrConflict.
func (s *Store) CreateFace(ctx context.Context, user uuid.UUID, alias string, profile Profile) (Face, error) {
	const insert = `INSERT INTO faces AS f (user_id, alias, profile) VALUES ($1, $2, $3) RETURNING ` + faceColumns
	return oneFace(ctx, s.pool, insert, user, alias, profile)
}

// Face returns one of a user's faces, or ErrNotFound.
func (s *Store) Face(ctx context.Context, user uuid.UUID, alias string) (Face, error) {
	return oneFace(ctx, s.pool, `SELECT `+faceColumns+` FROM faces f WHERE user_id = $1 AND alias = $2`, user, alias)
}

// GrantedFace returns the face of a request that is approved, and otherwise
// ErrNotFound. A banned customer could not revoke, so their face is withheld.
func (s *Store) GrantedFace(ctx context.Context, request uuid.UUID) (Face, error) {
	const query = `
		SELECT ` + faceColumns + ` FROM faces f JOIN consent_requests r ON r.face_id = f.id JOIN users u ON u.id = f.user_id
		WHERE r.id = $1 AND r.status = 'approved' AND NOT u.banned`
	return oneFace(ctx, s.pool, query, request)
}

// Faces lists a user's faces, oldest first.
func (s *Store) Faces(ctx context.Context, user uuid.UUID) ([]Face, error) {
	faces, err := db.All[Face](ctx, s.pool, `SELECT `+faceColumns+` FROM faces f WHERE user_id = $1 ORDER BY created_at, id`, user)
	if err != nil {
		return nil, fmt.Errorf("list faces: %w", err)
	}
	return faces, nil
}

// UpdateFace lets edit change a face's alias and profile. If edit fails, nothing changes.
func (s *Store) UpdateFace(ctx context.Context, id uuid.UUID, edit func(*Face) error) (face Face, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		if face, err = oneFace(ctx, tx, `SELECT `+faceColumns+` FROM faces f WHERE id = $1 FOR UPDATE`, id); err != nil {
			return err
		}
		if err := edit(&face); err != nil {
			return err
		}
		face, err = oneFace(ctx, tx, `UPDATE faces f SET alias = $2, profile = $3 WHERE id = $1 RETURNING `+faceColumns,
			id, face.Alias, face.Profile)
		return err
	})
	return face, err
}

// DeleteFace removes a face and its photos, and revokes every permission to use it.
func (s *Store) DeleteFace(ctx context.Context, id uuid.UUID, by Party, enqueue webhooks.EnqueueDeliveries) error {
	return pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error { return deleteFace(ctx, tx, id, by, enqueue) })
}

func deleteFace(ctx context.Context, tx pgx.Tx, id uuid.UUID, by Party, enqueue webhooks.EnqueueDeliveries) error {
	// Approvals and photos on their way hold the face, so none slips in after this.
	if _, err := oneFace(ctx, tx, `SELECT `+faceColumns+` FROM faces f WHERE id = $1 FOR UPDATE`, id); err != nil {
		return err
	}
	if _, err := deletePhotos(ctx, tx, id, nil); err != nil {
		return err
	}
	granted, err := db.Column[uuid.UUID](ctx, tx, `SELECT id FROM consent_requests WHERE face_id = $1`, id)
	if err != nil {
		return fmt.Errorf("find permissions: %w", err)
	}
	if _, err := moveRequests(ctx, tx, granted, requestMove{to: RequestRevoked, by: by}, enqueue); err != nil {
		return err
	}
	if _, err := tx.Exec(ctx, `DELETE FROM faces WHERE id = $1`, id); err != nil {
		return fmt.Errorf("delete face: %w", err)
	}
	return forgetPhotos(ctx, tx, &id)
}

// holdFace keeps a face from being deleted until tx ends, or returns ErrNotFound.
func holdFace(ctx context.Context, tx pgx.Tx, id uuid.UUID) error {
	return db.ReadError("face", tx.QueryRow(ctx, `SELECT FROM faces WHERE id = $1 FOR KEY SHARE`, id).Scan())
}
