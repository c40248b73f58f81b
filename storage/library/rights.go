package library

import (
	"context"
	"errors"
	"slices"
	"strings"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// These are SQL about a picture p, with the actor's UserID in $1 and Admin in $2.
const (
	inGalleryOrOwnSpace = `(p.space_id IS NULL OR p.space_id IN (SELECT space_id FROM space_members WHERE user_id = $1))`

	userSees    = `($2 OR ` + inGalleryOrOwnSpace + `)`
	userManages = `($2 OR (p.user_id = $1 AND ` + inGalleryOrOwnSpace + `)
		OR p.space_id IN (SELECT space_id FROM space_members WHERE user_id = $1 AND role <> 'viewer'))`
)

// maySee is SQL that holds if the actor may see a picture p. The query must
// have the actor's UserID in $1 and Admin in $2.
func maySee(actor accounts.Actor) string { return `(` + userSees + ` AND ` + keyReaches(actor) + `)` }

// mayManage is maySee for changing, trashing and restoring the picture.
func mayManage(actor accounts.Actor) string {
	return `(` + userManages + ` AND ` + keyReaches(actor) + `)`
}

func keyReaches(actor accounts.Actor) string {
	if actor.Admin && actor.LacksRead {
		return actor.Spaces.SQL(`p.space_id`) + ` AND ` + inGalleryOrOwnSpace
	}
	return actor.Spaces.SQL(`p.space_id`)
}

// sourceURLFor leaves out the query, which may be a signature that opens the
// origin's file, unless the actor is the picture's owner or an admin.
func (p Picture) sourceURLFor(actor accounts.Actor) string {
	end := strings.IndexAny(p.SourceURL, "?#")
	if end < 0 || p.UserID == actor.UserID || actor.SeesEverySpace() {
		return p.SourceURL
	}
	return p.SourceURL[:end]
}

// requireView is CheckView within a transaction.
func requireView(ctx context.Context, q db.Querier, actor accounts.Actor, spaceID int64) error {
	return requireTarget(ctx, q, actor, spaceID, SpaceViewer)
}

// CheckView fails unless the actor may see the space. Zero is the gallery, which only a bounded key may not see.
func (s *Store) CheckView(ctx context.Context, actor accounts.Actor, spaceID int64) error {
	return requireView(ctx, s.pool, actor, spaceID)
}

// RequireUpload is CheckView for adding pictures, which in a space takes an editor.
func RequireUpload(ctx context.Context, q db.Querier, actor accounts.Actor, spaceID int64) error {
	return requireTarget(ctx, q, actor, spaceID, SpaceEditor)
}

func requireTarget(ctx context.Context, q db.Querier, actor accounts.Actor, spaceID int64, least SpaceRole) error {
	switch {
	case spaceID != 0:
		_, err := requireRole(ctx, q, actor, spaceID, least)
		return err
	case actor.Spaces.Bounded():
		return db.Refuse(db.ErrForbidden, "this API key is bounded to spaces: name one of them as spaceId")
	}
	return nil
}

// requireRole returns the space's owner, or ErrForbidden. Only an admin who
// needs no role is told whether the space exists.
func requireRole(ctx context.Context, q db.Querier, actor accounts.Actor, spaceID int64, least SpaceRole) (ownerID uuid.UUID, err error) {
	if spaceID == 0 { // a path with no id in it
		return ownerID, db.Refuse(db.ErrNotFound, "space not found")
	}
	if !actor.Spaces.Allows(spaceID) {
		return ownerID, db.Refuse(db.ErrForbidden, "this API key is bounded to other spaces than %d", spaceID)
	}
	enough, needsNoRole := spaceRoles[slices.Index(spaceRoles, least):], actor.SeesEverySpace()
	if least == SpaceAdmin {
		needsNoRole = actor.Administers()
	} else if actor.Admin {
		enough = spaceRoles // an admin edits whatever their credential reaches
	}
	const query = `
		SELECT owner_id FROM spaces s WHERE id = $1
		  AND ($3 OR EXISTS (SELECT FROM space_members WHERE space_id = s.id AND user_id = $2 AND role = ANY($4)))`
	err = q.QueryRow(ctx, query, spaceID, actor.UserID, needsNoRole, enough).Scan(&ownerID)
	if errors.Is(err, pgx.ErrNoRows) && !needsNoRole {
		return ownerID, db.Refuse(db.ErrForbidden, "this takes the role %s in space %d", least, spaceID)
	}
	return ownerID, db.ReadError("space", err)
}
