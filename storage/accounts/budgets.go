package accounts

import (
	"context"
	"errors"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// Balance is how much has been spent, and of what.
type Balance struct {
	Cap   *Money // nil for none
	Spent Money
}

// Remaining is what is left to spend, or nil if there is no cap.
func (b Balance) Remaining() *Money {
	if b.Cap == nil {
		return nil
	}
	return new(max(0, *b.Cap-b.Spent))
}

// Balance is the key's balance when it was read.
func (k Key) Balance() Balance { return Balance{Cap: k.Cap, Spent: k.Spent} }

// CanPay is budgetCanPay for the key as it was read. Only a charge has the last word.
func (k Key) CanPay(amount Money) bool {
	return !k.Frozen && (k.Cap == nil || *k.Cap-k.Spent >= max(amount, 1))
}

// budgetCanPay says that the budget b can pay $2. One with nothing left is
// refused even what is free, and one with no cap stops short of overflow.
const budgetCanPay = `(NOT b.frozen AND coalesce(b.cap, 1::bigint << 62) - b.spent >= greatest($2::bigint, 1))`

// KeyCanPay is SQL that is true if a key could pay $2, or if there is no such key. keyID is SQL for its id.
func KeyCanPay(keyID string) string {
	return `coalesce((SELECT ` + budgetCanPay + ` FROM budgets b JOIN api_keys k ON k.budget_id = b.id WHERE k.id = ` + keyID + `), true)`
}

// Charge takes amount from a key's budget, or nothing and returns ErrBudget.
func (s *Store) Charge(ctx context.Context, keyID int64, amount Money) (Balance, error) {
	return charge(ctx, s.pool, keyID, amount)
}

// ChargeKey is Charge as part of a transaction, which ErrBudget leaves usable.
// The budget stays locked until the commit. A session, with keyID zero, pays nothing.
func ChargeKey(ctx context.Context, tx pgx.Tx, keyID int64, amount Money) error {
	if keyID == 0 {
		return nil
	}
	_, err := charge(ctx, tx, keyID, amount)
	return err
}

func charge(ctx context.Context, q db.Querier, keyID int64, amount Money) (Balance, error) {
	// Racing charges queue on the row, and each tests the condition afresh.
	const query = `
		UPDATE budgets b SET spent = spent + $2
		WHERE id = (SELECT budget_id FROM api_keys WHERE id = $1) AND ` + budgetCanPay + `
		RETURNING cap, spent`
	var balance Balance
	err := q.QueryRow(ctx, query, keyID, int64(amount)).Scan(&balance.Cap, &balance.Spent)
	if errors.Is(err, pgx.ErrNoRows) {
		return balance, db.Refuse(db.ErrBudget, "the API key's budget is spent or frozen")
	}
	if err != nil {
		return balance, fmt.Errorf("charge key: %w", err)
	}
	return balance, nil
}

// TopUp raises a key's cap. A key that has none, or is revoked, is ErrInvalid.
func (s *Store) TopUp(ctx context.Context, ref KeyRef, amount Money, by Origin) (Key, error) {
	return s.changeKey(ctx, ref, func(tx pgx.Tx, key *Key) error {
		switch {
		case key.RevokedAt != nil:
			return db.Refuse(db.ErrInvalid, "this API key is revoked")
		case key.Cap == nil:
			return db.Refuse(db.ErrInvalid, "this API key has no budget to top up: it may spend without limit")
		case *key.Cap+amount > maxAmount:
			return db.Refuse(db.ErrInvalid, "the budget would be over the limit of $%s", maxAmount)
		}
		const query = `UPDATE budgets SET cap = cap + $2 WHERE id = $1 RETURNING cap`
		if err := tx.QueryRow(ctx, query, key.BudgetID, int64(amount)).Scan(&key.Cap); err != nil {
			return fmt.Errorf("top up: %w", err)
		}
		return auditChange(ctx, tx, key.ID, "topped_up", fmt.Sprintf("by $%s to $%s", amount, key.Cap), by)
	})
}

// UserBalance totals a user's keys: all that they ever spent, under a cap of
// that plus what the live ones have left. It has no cap if a live one has none.
func (s *Store) UserBalance(ctx context.Context, userID uuid.UUID) (Balance, error) {
	const query = `
		SELECT CASE WHEN bool_or(live AND cap IS NULL) THEN NULL
		            ELSE least(coalesce(sum(CASE WHEN live THEN greatest(cap, spent) ELSE spent END), 0), 1::bigint << 62)::bigint END,
		       least(coalesce(sum(spent), 0), 1::bigint << 62)::bigint
		FROM budgets JOIN (
			SELECT budget_id AS id, bool_or(` + keyIsLive + `) AS live FROM api_keys k WHERE user_id = $1 GROUP BY budget_id
		) owned USING (id)`
	var balance Balance
	err := s.pool.QueryRow(ctx, query, userID).Scan(&balance.Cap, &balance.Spent)
	return balance, db.ReadError("balance", err)
}
