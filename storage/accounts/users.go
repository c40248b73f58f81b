package accounts

import (
	"context"
	"errors"
	"fmt"
	"strings"
	"time"

	"github.com/google/uuid"
	"github.com/jackc/pgerrcode"
	"github.com/jackc/pgx/v5"
	"github.com/jackc/pgx/v5/pgconn"

	"github.com/picdock/picdock/storage/db"
)

// Role is what a user may do at most, whatever their credential.
type Role string

// The roles.
const (
	RoleCustomer Role = "customer" // faces and permissions, nothing else
	RoleUser     Role = "user"
	RoleAdmin    Role = "admin"
)

// User is an account.
type User struct {
	ID           uuid.UUID
	Role         Role
	Name         string
	Email        string
	Username     string
	PasswordHash string // empty for a user of Supabase
	SessionEpoch int
	Banned       bool
	CreatedAt    time.Time
	Quota        *int64 // in bytes; nil for the installation's
}

// NewUser is a password account that is yet to be made.
type NewUser struct {
	Role         Role
	Name         string
	Email        string
	Username     string // may be empty
	PasswordHash string
	Quota        *int64
}

const userColumns = `u.id, u.role, u.name, u.email, u.username, u.password_hash, u.session_epoch, u.banned, u.created_at, u.quota_bytes`

func (u *User) columns() []any {
	return []any{&u.ID, &u.Role, &u.Name, &u.Email, &u.Username, &u.PasswordHash, &u.SessionEpoch, &u.Banned, &u.CreatedAt, &u.Quota}
}

func scanUser(row pgx.Row) (User, error) {
	var user User
	err := row.Scan(user.columns()...)
	return user, db.ReadError("user", err)
}

// CreateUser makes a password account. A taken e-mail or username is ErrConflict.
func (s *Store) CreateUser(ctx context.Context, user NewUser) (User, error) {
	return InsertUser(ctx, s.pool, user)
}

// InsertUser is CreateUser as part of a transaction.
func InsertUser(ctx context.Context, q db.Querier, u NewUser) (User, error) {
	const query = `
		INSERT INTO users AS u (role, name, email, username, password_hash, quota_bytes) VALUES ($1, $2, $3, $4, $5, $6)
		RETURNING ` + userColumns
	user, err := scanUser(q.QueryRow(ctx, query, u.Role, u.Name, strings.ToLower(u.Email), strings.ToLower(u.Username), u.PasswordHash, u.Quota))
	if pgErr, ok := errors.AsType[*pgconn.PgError](err); ok && pgErr.Code == pgerrcode.UniqueViolation {
		return User{}, db.Refuse(db.ErrConflict, "%s is already registered", strings.TrimPrefix(pgErr.ConstraintName, "users_"))
	}
	return user, err
}

// User returns a user, or ErrNotFound.
func (s *Store) User(ctx context.Context, id uuid.UUID) (User, error) {
	return scanUser(s.pool.QueryRow(ctx, `SELECT `+userColumns+` FROM users u WHERE id = $1`, id))
}

// UserByEmail returns a password account, or ErrNotFound. Users of Supabase are
// never found this way, since their address may be unconfirmed.
func (s *Store) UserByEmail(ctx context.Context, email string) (User, error) {
	const query = `SELECT ` + userColumns + ` FROM users u WHERE email = $1 AND password_hash <> ''`
	return scanUser(s.pool.QueryRow(ctx, query, strings.ToLower(email)))
}

// SupabaseUser returns the user of a Supabase subject, making one on first sight.
func (s *Store) SupabaseUser(ctx context.Context, subject, email string) (User, error) {
	email = strings.ToLower(email)
	const known = `SELECT ` + userColumns + ` FROM users u WHERE supabase_subject = $1 AND email = $2`
	if user, err := scanUser(s.pool.QueryRow(ctx, known, subject, email)); !errors.Is(err, db.ErrNotFound) {
		return user, err
	}
	const upsert = `
		INSERT INTO users AS u (role, supabase_subject, email) VALUES ('user', $1, $2)
		ON CONFLICT (supabase_subject) DO UPDATE SET email = excluded.email
		RETURNING ` + userColumns
	return scanUser(s.pool.QueryRow(ctx, upsert, subject, email))
}

// Users lists every user, oldest first.
func (s *Store) Users(ctx context.Context) ([]User, error) {
	rows, _ := s.pool.Query(ctx, `SELECT `+userColumns+` FROM users u ORDER BY created_at, id`)
	users, err := pgx.CollectRows(rows, func(row pgx.CollectableRow) (User, error) { return scanUser(row) })
	if err != nil {
		return nil, fmt.Errorf("list users: %w", err)
	}
	return users, nil
}

// SetRole changes what a user's sessions and keys may do, from their next request.
func (s *Store) SetRole(ctx context.Context, id uuid.UUID, role Role) (User, error) {
	return scanUser(s.pool.QueryRow(ctx, `UPDATE users u SET role = $2 WHERE id = $1 RETURNING `+userColumns, id, role))
}

// SetPasswordHash changes the password of a password account, and ends its sessions.
func (s *Store) SetPasswordHash(ctx context.Context, id uuid.UUID, hash string) (User, error) {
	const query = `
		UPDATE users u SET password_hash = $2, session_epoch = session_epoch + 1
		WHERE id = $1 AND password_hash <> ''
		RETURNING ` + userColumns
	return scanUser(s.pool.QueryRow(ctx, query, id, hash))
}

// SetBanned bans a user or lifts the ban. A ban ends their sessions for good,
// and stops their keys for as long as it lasts.
func (s *Store) SetBanned(ctx context.Context, id uuid.UUID, banned bool) (User, error) {
	const query = `
		UPDATE users u SET banned = $2, session_epoch = session_epoch + $2::boolean::integer
		WHERE id = $1
		RETURNING ` + userColumns
	return scanUser(s.pool.QueryRow(ctx, query, id, banned))
}

// HasAdmin reports whether anybody can administer the installation.
func (s *Store) HasAdmin(ctx context.Context) (has bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM users WHERE role = 'admin' AND NOT banned)`).Scan(&has)
	return has, db.ReadError("admins", err)
}
