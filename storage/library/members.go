package library

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Member is a user with a role in a space.
type Member struct {
	UserID  uuid.UUID
	Email   string
	Name    string
	Role    SpaceRole
	IsOwner bool
}

// Space returns a space that the actor can see or administers. Its Role is SpaceNone unless they are a member.
func (s *Store) Space(ctx context.Context, actor accounts.Actor, id int64) (Space, error) {
	least := SpaceViewer
	if actor.Administers() {
		least = SpaceAdmin
	}
	if _, err := requireRole(ctx, s.pool, actor, id, least); err != nil {
		return Space{}, err
	}
	const query = `
		SELECT s.id, s.name, s.owner_id, coalesce(m.role, 'none'), s.created_at
		FROM spaces s LEFT JOIN space_members m ON m.space_id = s.id AND m.user_id = $2 WHERE s.id = $1`
	space, err := db.One[Space](ctx, s.pool, query, id, actor.UserID)
	return space, db.ReadError("space", err)
}

// Members lists the members of a space that Space would return, its owner first.
func (s *Store) Members(ctx context.Context, actor accounts.Actor, spaceID int64) ([]Member, error) {
	space, err := s.Space(ctx, actor, spaceID)
	if err != nil {
		return nil, err
	}
	const query = `
		SELECT u.id, u.email, u.name, m.role, u.id = $2 FROM space_members m JOIN users u ON u.id = m.user_id
		WHERE m.space_id = $1 ORDER BY u.id <> $2, u.email, u.id`
	members, err := db.All[Member](ctx, s.pool, query, spaceID, space.OwnerID)
	return members, db.ReadError("members", err)
}

// SetMemberByEmail is SetMember for the user of a password account. Only an
// admin of the space learns whether there is one.
func (s *Store) SetMemberByEmail(ctx context.Context, actor accounts.Actor, spaceID int64, email string, role SpaceRole) error {
	if _, err := requireRole(ctx, s.pool, actor, spaceID, SpaceAdmin); err != nil {
		return err
	}
	user, err := accounts.New(s.pool).UserByEmail(ctx, email)
	if err != nil {
		return err
	}
	return s.SetMember(ctx, actor, spaceID, user.ID, role)
}

// RenameSpace renames a space that the actor is an admin of.
func (s *Store) RenameSpace(ctx context.Context, actor accounts.Actor, id int64, name string) (Space, error) {
	if _, err := requireRole(ctx, s.pool, actor, id, SpaceAdmin); err != nil {
		return Space{}, err
	}
	if _, err := s.pool.Exec(ctx, `UPDATE spaces SET name = $2 WHERE id = $1`, id, name); err != nil {
		return Space{}, fmt.Errorf("rename space: %w", err)
	}
	return s.Space(ctx, actor, id)
}

// RequireOwner admits a space's owner, and whoever administers the installation.
func RequireOwner(ctx context.Context, q db.Querier, actor accounts.Actor, spaceID int64) error {
	owner, err := requireRole(ctx, q, actor, spaceID, SpaceAdmin)
	if err == nil && owner != actor.UserID && !actor.Administers() {
		return db.Refuse(db.ErrForbidden, "only its owner may delete a space")
	}
	return err
}

// LockSpaces holds spaces until tx ends, so that nothing can be added to them.
func LockSpaces(ctx context.Context, tx pgx.Tx, ids []int64) error {
	return db.ExecEach(ctx, tx, ids, `SELECT FROM spaces WHERE id = ANY($1) ORDER BY id FOR UPDATE`)
}
