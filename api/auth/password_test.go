package auth

import (
	"context"
	"net/http"
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestPasswordHashes(t *testing.T) {
	t.Parallel()
	hash, err := HashPassword(t.Context(), "caf\u00e9 au lait")
	require.NoError(t, err)
	require.Regexp(t, `^\$argon2id\$v=19\$m=19456,t=2,p=1\$[^$]{22}\$[^$]{43}$`, hash)
	require.True(t, passwordMatches(hash, "cafe\u0301 au lait"), "the same letters from another keyboard")
	require.False(t, passwordMatches(hash, "cafe au lait"))
	require.False(t, passwordMatches("", ""))

	// A test vector of the reference implementation, with other parameters than ours.
	require.True(t, passwordMatches("$argon2id$v=19$m=256,t=2,p=1$c29tZXNhbHQ$nf65EOgLrQMR/uIPnA4rEsF5h7TKyQwu9U1bMCHGi/4", "password"))
}

// It is not parallel, because the slots are the whole process's.
func TestHashingWaitsForASlot(t *testing.T) {
	guard, user := newTestGuard(t, Config{})
	for range cap(hashSlots) {
		release, err := takeHashSlot(t.Context())
		require.NoError(t, err)
		defer release()
	}
	ctx, cancel := context.WithTimeout(t.Context(), 200*time.Millisecond)
	defer cancel()
	_, err := guard.Login(bearing("").WithContext(ctx), user.Email, "a password")
	require.ErrorIs(t, err, context.DeadlineExceeded)
	_, err = HashPassword(ctx, "a password")
	require.ErrorIs(t, err, context.DeadlineExceeded)
}

func TestEnsureAdminEndsSessionsOnlyForANewPassword(t *testing.T) {
	t.Parallel()
	store := storagetest.NewStore(t)
	guard, err := NewGuard(store, storagetest.Logger(t), testURL, testSecret, Config{})
	require.NoError(t, err)
	ensure := func(password string) accounts.User {
		admin, err := EnsureAdmin(t.Context(), store, "admin@localhost", password)
		require.NoError(t, err)
		require.Equal(t, accounts.RoleAdmin, admin.Role)
		return admin
	}
	token, err := guard.NewSession(ensure("first password"))
	require.NoError(t, err)
	ensure("first password")
	requireStatus(t, http.StatusOK, guard, bearing(token))
	ensure("second password")
	requireStatus(t, http.StatusUnauthorized, guard, bearing(token))
	_, err = guard.Login(bearing(""), "admin@localhost", "second password")
	require.NoError(t, err)
}
