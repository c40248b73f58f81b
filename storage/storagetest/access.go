package storagetest

import (
	"testing"
	"time"

	"github.com/picdock/picdock/storage"
)

// AgeStaging acts as if so much time had passed for staging keys.
func AgeStaging(t testing.TB, store *storage.Store, by time.Duration) {
	execute(t, store, `UPDATE staging_keys SET created_at = created_at - $1::interval, discard_at = discard_at - $1::interval`, by)
}

// AgeGrants acts as if so much time had passed for OAuth's codes and refresh tokens.
func AgeGrants(t testing.TB, store *storage.Store, by time.Duration) {
	execute(t, store, `UPDATE oauth_grants SET lapses_at = lapses_at - $1::interval`, by)
}

// AgeLikenesses acts as if so much time had passed for the likenesses that wait to be deleted.
func AgeLikenesses(t testing.TB, store *storage.Store, by time.Duration) {
	execute(t, store, `UPDATE stale_likenesses SET deleting_until = deleting_until - $1::interval`, by)
}
