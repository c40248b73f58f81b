package auth

import (
	"net/http"
	"net/http/httptest"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestMain(m *testing.M) { storagetest.Main(m) }

const (
	testURL    = "https://pictures.example.com"
	testSecret = "a secret for tests, 32 bytes long"
)

// newTestGuard returns a Guard on a fresh database, which holds one user.
func newTestGuard(t *testing.T, cfg Config) (*Guard, accounts.User) {
	store := storagetest.NewStore(t)
	guard, err := NewGuard(store, storagetest.Logger(t), testURL, testSecret, cfg)
	require.NoError(t, err)
	user, err := store.CreateUser(t.Context(), accounts.NewUser{Role: accounts.RoleUser, Email: "alice@example.com", PasswordHash: "none"})
	require.NoError(t, err)
	return guard, user
}

func bearing(token string) *http.Request {
	r := httptest.NewRequest(http.MethodPost, testURL, nil)
	r.Header.Set("Authorization", "Bearer "+token)
	return r
}

// admit returns who the Guard takes r for, and the status that it would answer.
func admit(guard *Guard, r *http.Request) (accounts.User, int) {
	ctx, err := guard.Session()(r)
	if err != nil {
		return accounts.User{}, web.Classify(err).Kind.Status
	}
	return From(ctx).User, http.StatusOK
}

func requireStatus(t *testing.T, want int, guard *Guard, r *http.Request, why ...any) {
	t.Helper()
	_, status := admit(guard, r)
	require.Equal(t, want, status, why...)
}
