package accounts

import (
	"context"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/storage/db"
)

// Session names a login, through all the tokens that are refreshed from it.
type Session struct {
	Login string // who logged in, and in which second
	// ID tells apart the logins of one second. A token that release 324bf16
	// signed has none, and counts as any of them.
	ID string
}

// sessionHasEnded is SQL about the Session whose hashed Login is $1 and whose ID is $2.
const sessionHasEnded = `EXISTS (SELECT FROM ended_sessions WHERE login = $1 AND ($2 IN (session_id, '') OR session_id = ''))`

// SessionUser returns the user of a session that began in epoch. It returns
// ErrNotFound if the session has ended, or the user is banned or erased.
func (s *Store) SessionUser(ctx context.Context, id uuid.UUID, epoch int, session Session) (User, error) {
	const query = `
		SELECT ` + userColumns + ` FROM users u WHERE id = $3 AND NOT banned AND NOT ` + sessionHasEnded + `
		  AND (session_epoch = $4 OR (session_epoch = kept_epoch AND kept_session = nullif($2, '')))`
	return scanUser(s.pool.QueryRow(ctx, query, hashKey(session.Login), session.ID, id, epoch))
}

// SessionHasEnded reports whether a session was signed out.
func (s *Store) SessionHasEnded(ctx context.Context, session Session) (ended bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT `+sessionHasEnded, hashKey(session.Login), session.ID).Scan(&ended)
	return ended, db.ReadError("session", err)
}

// EndSession signs a session out. It is remembered for as long as a token of it could live.
func (s *Store) EndSession(ctx context.Context, session Session, life time.Duration) error {
	const insert = `INSERT INTO ended_sessions (login, session_id, forget_at) VALUES ($1, $2, now() + $3) ON CONFLICT DO NOTHING`
	if _, err := s.pool.Exec(ctx, insert, hashKey(session.Login), session.ID, life); err != nil {
		return fmt.Errorf("end session: %w", err)
	}
	return nil
}

// ReplacePassword ends every session of the user but the one whose ID is keep,
// which may be empty. It returns ErrNotFound unless the user's epoch is still
// as it was read, so one reset link or old password cannot serve twice.
func (s *Store) ReplacePassword(ctx context.Context, user User, hash, keep string) (User, error) {
	const update = `
		UPDATE users u SET password_hash = $3, session_epoch = session_epoch + 1, kept_epoch = session_epoch + 1, kept_session = $4
		WHERE id = $1 AND session_epoch = $2 AND password_hash <> ''
		RETURNING ` + userColumns
	return scanUser(s.pool.QueryRow(ctx, update, user.ID, user.SessionEpoch, hash, keep))
}
