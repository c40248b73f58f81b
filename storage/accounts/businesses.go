package accounts

import (
	"context"
	"errors"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/storage/db"
)

// Business asks customers for the use of their likeness.
type Business struct {
	ID         uuid.UUID
	Name       string
	ClerkOrgID string // empty unless Clerk's keys speak for it
	CreatedAt  time.Time
}

const businessColumns = `b.id, b.name, coalesce(b.clerk_org_id, ''), b.created_at`

func (s *Store) oneBusiness(ctx context.Context, query string, args ...any) (Business, error) {
	business, err := db.One[Business](ctx, s.pool, query, args...)
	return business, db.ReadError("business", err)
}

// CreateBusiness makes a business. A Clerk organization that has one is ErrConflict.
func (s *Store) CreateBusiness(ctx context.Context, owner uuid.UUID, name, clerkOrgID string) (Business, error) {
	const insert = `
		INSERT INTO businesses AS b (owner_id, name, clerk_org_id) VALUES ($1, $2, nullif($3, ''))
		ON CONFLICT (clerk_org_id) DO NOTHING RETURNING ` + businessColumns
	business, err := s.oneBusiness(ctx, insert, owner, name, clerkOrgID)
	if errors.Is(err, db.ErrNotFound) {
		return Business{}, db.Refuse(db.ErrConflict, "another business has this clerk_org_id")
	}
	return business, err
}

// Business returns one of the owner's businesses, or ErrNotFound.
func (s *Store) Business(ctx context.Context, owner, id uuid.UUID) (Business, error) {
	return s.oneBusiness(ctx, `SELECT `+businessColumns+` FROM businesses b WHERE owner_id = $1 AND id = $2`, owner, id)
}

// Businesses lists the owner's businesses, oldest first.
func (s *Store) Businesses(ctx context.Context, owner uuid.UUID) ([]Business, error) {
	businesses, err := db.All[Business](ctx, s.pool, `SELECT `+businessColumns+` FROM businesses b WHERE owner_id = $1 ORDER BY created_at, id`, owner)
	if err != nil {
		return nil, fmt.Errorf("list businesses: %w", err)
	}
	return businesses, nil
}

// ActiveBusiness finds the business that a key speaks for, by its id or by its
// Clerk organization. One whose owner is banned is ErrNotFound.
func (s *Store) ActiveBusiness(ctx context.Context, id uuid.UUID, clerkOrgID string) (Business, error) {
	const query = `
		SELECT ` + businessColumns + ` FROM businesses b JOIN users u ON u.id = b.owner_id
		WHERE (b.id = $1 OR b.clerk_org_id = $2) AND NOT u.banned`
	return s.oneBusiness(ctx, query, id, clerkOrgID)
}
