package auth

import (
	"net/http"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/require"
)

func signOut(t *testing.T, guard *Guard, token string) {
	ctx, err := guard.Customer()(bearing(token))
	require.NoError(t, err)
	require.NoError(t, guard.EndSession(t.Context(), From(ctx)))
}

// The first release signs tokens with no sid, also when it refreshes one that had it.
func TestSigningOutCoversTokensOfTheFirstRelease(t *testing.T) {
	t.Parallel()
	guard, user := newTestGuard(t, Config{})
	token := func(secondsAgo int64, sid string) string {
		signed, err := guard.signSession(user, login{LoginTime: time.Now().Truncate(time.Hour).Unix() - secondsAgo, SessionID: sid})
		require.NoError(t, err)
		return signed
	}
	ended, refreshedByOld, twin, oldLogin, otherOldLogin := token(1, "a"), token(1, ""), token(1, "b"), token(2, ""), token(3, "")
	signOut(t, guard, ended)
	signOut(t, guard, oldLogin)
	for _, dead := range []string{ended, refreshedByOld, oldLogin} {
		requireStatus(t, http.StatusUnauthorized, guard, bearing(dead))
	}
	requireStatus(t, http.StatusOK, guard, bearing(twin))
	requireStatus(t, http.StatusOK, guard, bearing(otherOldLogin))
}

func TestSigningOutEndsASessionOfSupabase(t *testing.T) {
	t.Parallel()
	p := newProject(t)
	guard, _ := newTestGuard(t, Config{SupabaseURL: p.url, SupabaseSecret: legacySecret})
	token := func(session any, issued int) string {
		return sign(t, jwt.SigningMethodHS256, []byte(legacySecret), "", p.claims(), jwt.MapClaims{"session_id": session, "iat": issued})
	}
	nameless := token(nil, 1)
	signOut(t, guard, token("laptop", 1))
	signOut(t, guard, nameless)
	requireStatus(t, http.StatusUnauthorized, guard, bearing(token("laptop", 2)), "one that Supabase refreshed")
	requireStatus(t, http.StatusUnauthorized, guard, bearing(nameless))
	requireStatus(t, http.StatusOK, guard, bearing(token("phone", 1)))
	requireStatus(t, http.StatusOK, guard, bearing(token(nil, 2)))
}
