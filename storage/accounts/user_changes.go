package accounts

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// FindUsers returns a page of the users whose e-mail, name or username holds
// text, or whose id it is, oldest first, and their number.
func (s *Store) FindUsers(ctx context.Context, text string, page db.Page) (users []User, total int, err error) {
	const found = ` FROM users u WHERE strpos(lower(concat_ws(' ', email, name, username)), lower($1)) > 0 OR id::text = $1`
	if err := s.pool.QueryRow(ctx, `SELECT count(*)`+found, text).Scan(&total); err != nil {
		return nil, 0, fmt.Errorf("count users: %w", err)
	}
	users, err = db.All[User](ctx, s.pool, `SELECT `+userColumns+found+` ORDER BY created_at, id LIMIT $2 OFFSET $3`, text, page.Limit, page.Offset)
	return users, total, db.ReadError("users", err)
}

// UpdateUser lets edit change a user's Role and Quota. Demoting the last admin is ErrConflict.
func (s *Store) UpdateUser(ctx context.Context, id uuid.UUID, edit func(*User) error) (user User, err error) {
	err = pgx.BeginFunc(ctx, s.pool, func(tx pgx.Tx) error {
		isLast, err := IsLastAdmin(ctx, tx, id)
		if err != nil {
			return err
		}
		if user, err = scanUser(tx.QueryRow(ctx, `SELECT `+userColumns+` FROM users u WHERE id = $1 FOR NO KEY UPDATE`, id)); err != nil {
			return err
		}
		if err := edit(&user); err != nil {
			return err
		}
		if isLast && user.Role != RoleAdmin {
			return db.Refuse(db.ErrConflict, "the last admin must stay one; make another admin first")
		}
		_, err = tx.Exec(ctx, `UPDATE users SET role = $2, quota_bytes = $3 WHERE id = $1`, id, user.Role, user.Quota)
		return err
	})
	return user, err
}

// IsLastAdmin reports whether nobody else could administer the installation.
// Those who ask take turns until tx ends, so two admins cannot both leave.
func IsLastAdmin(ctx context.Context, tx pgx.Tx, id uuid.UUID) (isLast bool, err error) {
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended('picdock admins', 0))`); err != nil {
		return false, fmt.Errorf("lock admins: %w", err)
	}
	const query = `SELECT coalesce(bool_and(id = $1), false) FROM users WHERE role = 'admin' AND NOT banned`
	err = tx.QueryRow(ctx, query, id).Scan(&isLast)
	return isLast, db.ReadError("admins", err)
}

// LockUser holds a user's row until tx ends, so that nothing new can refer to it.
// It returns the user and the ids of their businesses.
func LockUser(ctx context.Context, tx pgx.Tx, id uuid.UUID) (user User, businesses []uuid.UUID, err error) {
	if user, err = scanUser(tx.QueryRow(ctx, `SELECT `+userColumns+` FROM users u WHERE id = $1 FOR UPDATE`, id)); err != nil {
		return user, nil, err
	}
	businesses, err = db.Column[uuid.UUID](ctx, tx, `SELECT id FROM businesses WHERE owner_id = $1 FOR UPDATE`, id)
	return user, businesses, db.ReadError("businesses", err)
}

// EraseUser deletes a user with their keys, businesses and apps. The families
// above this one must have deleted what refers to those.
func EraseUser(ctx context.Context, tx pgx.Tx, id uuid.UUID) error {
	apps, err := db.Column[uuid.UUID](ctx, tx, `SELECT id FROM oauth_apps WHERE owner_id = $1 FOR UPDATE`, id)
	if err != nil {
		return db.ReadError("apps", err)
	}
	if err := revokeKeysOfApps(ctx, tx, apps); err != nil {
		return err
	}
	const theirKeys = `(user_id = $1 OR business_id IN (SELECT id FROM businesses WHERE owner_id = $1))`
	return db.ExecEach(ctx, tx, id,
		`DELETE FROM api_key_audit WHERE key_id IN (SELECT id FROM api_keys WHERE `+theirKeys+`)`,
		`WITH keys AS (DELETE FROM api_keys WHERE `+theirKeys+` RETURNING budget_id) DELETE FROM budgets WHERE id IN (TABLE keys)`,
		`DELETE FROM businesses WHERE owner_id = $1`,
		`DELETE FROM users WHERE id = $1`)
}
