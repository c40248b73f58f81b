package storagetest

import (
	"testing"

	"github.com/google/uuid"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/accounts"
)

// MissRuns acts as if no worker had run any source for years.
func MissRuns(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE sources SET next_run_at = now() - interval '3 years'`)
}

// SetRoleAndBan changes a user without ending their sessions.
func SetRoleAndBan(t testing.TB, store *storage.Store, user uuid.UUID, role accounts.Role, banned bool) {
	execute(t, store, `UPDATE users SET role = $2, banned = $3 WHERE id = $1`, user, role, banned)
}

// ExpireKeys ends the life of a user's keys and access tokens.
func ExpireKeys(t testing.TB, store *storage.Store, user uuid.UUID) {
	execute(t, store, `UPDATE api_keys SET expires_at = now() WHERE user_id = $1`, user)
}
