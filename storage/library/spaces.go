package library

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// SpaceRole is what a user may do in a space.
type SpaceRole string

// The roles, each with the rights of those before it.
const (
	SpaceNone   SpaceRole = "none"
	SpaceViewer SpaceRole = "viewer"
	SpaceEditor SpaceRole = "editor" // uploads, and manages pictures
	SpaceAdmin  SpaceRole = "admin"  // manages members
)

var spaceRoles = []SpaceRole{SpaceNone, SpaceViewer, SpaceEditor, SpaceAdmin}

// Space is a private collection of pictures, as one of its members sees it.
type Space struct {
	ID        int64
	Name      string
	OwnerID   uuid.UUID
	Role      SpaceRole
	CreatedAt time.Time
}

// CreateSpace makes a space with the actor as its owner and admin.
func (s *Store) CreateSpace(ctx context.Context, actor accounts.Actor, name string) (Space, error) {
	if actor.Spaces.Bounded() {
		return Space{}, db.Refuse(db.ErrForbidden, "an API key that is bounded to spaces cannot make another")
	}
	const insert = `
		WITH space AS (INSERT INTO spaces (name, owner_id) VALUES ($1, $2) RETURNING *),
		member AS (INSERT INTO space_members (space_id, user_id, role) SELECT id, owner_id, 'admin' FROM space)
		SELECT id, name, owner_id, 'admin', created_at FROM space`
	space, err := db.One[Space](ctx, s.pool, insert, name, actor.UserID)
	if err != nil {
		return Space{}, fmt.Errorf("create space: %w", err)
	}
	return space, nil
}

// Spaces lists the spaces that the actor is a member of, newest first.
func (s *Store) Spaces(ctx context.Context, actor accounts.Actor) ([]Space, error) {
	query := `
		SELECT s.id, s.name, s.owner_id, m.role, s.created_at
		FROM space_members m JOIN spaces s ON s.id = m.space_id
		WHERE m.user_id = $1 AND ` + actor.Spaces.SQL(`s.id`) + ` ORDER BY s.id DESC`
	spaces, err := db.All[Space](ctx, s.pool, query, actor.UserID)
	return spaces, db.ReadError("spaces", err)
}

// SetMember gives a user a role in a space that the actor is an admin of. Its
// owner's role is fixed, so that no space is left without an admin.
func (s *Store) SetMember(ctx context.Context, actor accounts.Actor, spaceID int64, userID uuid.UUID, role SpaceRole) error {
	ownerID, err := requireRole(ctx, s.pool, actor, spaceID, SpaceAdmin)
	switch {
	case err != nil:
		return err
	case !slices.Contains(spaceRoles, role):
		return db.Refuse(db.ErrInvalid, "role should be viewer, editor, admin or none")
	case userID == ownerID && role != SpaceAdmin:
		return db.Refuse(db.ErrInvalid, "the owner of a space stays its admin")
	case role == SpaceNone:
		_, err = s.pool.Exec(ctx, `DELETE FROM space_members WHERE space_id = $1 AND user_id = $2`, spaceID, userID)
		return err
	}
	const upsert = `
		INSERT INTO space_members (space_id, user_id, role) SELECT $1, id, $3 FROM users WHERE id = $2
		ON CONFLICT (user_id, space_id) DO UPDATE SET role = excluded.role
		RETURNING true`
	return db.ReadError("user", s.pool.QueryRow(ctx, upsert, spaceID, userID, role).Scan(nil))
}
