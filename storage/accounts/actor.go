package accounts

import (
	"slices"
	"strconv"
	"strings"

	"github.com/google/uuid"
)

// Actor is who asks, as far as rights and charges go. The fields after KeyID
// are what a key takes away from its owner's rights, so a session has none.
type Actor struct {
	UserID uuid.UUID
	Admin  bool  // the user's role, whatever the credential
	KeyID  int64 // the key to charge; zero for a session

	Spaces SpaceBound
	// LacksRead is a key without picture:read. Even an admin's reaches only the
	// gallery and the spaces that its owner is a member of.
	LacksRead bool
	// LacksAdmin is a key without admin:*, which has no say over others' batches and spaces.
	LacksAdmin bool
}

// Administers reports whether the actor has an admin's say over what others own.
func (a Actor) Administers() bool { return a.Admin && !a.LacksAdmin }

// SeesEverySpace reports whether the actor sees spaces without being a member.
func (a Actor) SeesEverySpace() bool { return a.Admin && !a.LacksRead }

// SpaceBound is the spaces that a key is confined to. A bounded key does not
// reach the gallery. The zero value is no bound.
type SpaceBound struct {
	ids string // separated by commas, since a slice would stop an Actor from being comparable
}

// BoundTo returns the bound of these spaces, or with none no bound.
func BoundTo(spaceIDs ...int64) SpaceBound {
	ids := make([]string, len(spaceIDs))
	for i, id := range spaceIDs {
		ids[i] = strconv.FormatInt(id, 10)
	}
	return SpaceBound{strings.Join(ids, ",")}
}

// Bounded reports whether there is a bound.
func (b SpaceBound) Bounded() bool { return b.ids != "" }

// Allows reports whether a space, or with zero the gallery, is within the bound.
func (b SpaceBound) Allows(spaceID int64) bool {
	return !b.Bounded() || slices.Contains(strings.Split(b.ids, ","), strconv.FormatInt(spaceID, 10))
}

// SQL is Allows as a condition on a column that holds a space's id, or null for the gallery.
func (b SpaceBound) SQL(column string) string {
	if !b.Bounded() {
		return `true`
	}
	return `(` + column + ` IS NOT NULL AND ` + column + ` IN (` + b.ids + `))`
}
