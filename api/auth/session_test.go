package auth

import (
	"maps"
	"net/http"
	"net/http/httptest"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/google/uuid"
	"github.com/stretchr/testify/require"
)

// sign makes a token of claims with changes laid over them. A nil change removes a claim.
func sign(t *testing.T, method jwt.SigningMethod, key any, kid string, claims, changes jwt.MapClaims) string {
	merged := maps.Clone(claims)
	maps.Copy(merged, changes)
	maps.DeleteFunc(merged, func(_ string, value any) bool { return value == nil })
	token := jwt.NewWithClaims(method, merged)
	if kid != "" {
		token.Header["kid"] = kid
	}
	signed, err := token.SignedString(key)
	require.NoError(t, err)
	return signed
}

func TestOnlyOurOwnLiveSessionsAreAccepted(t *testing.T) {
	t.Parallel()
	guard, user := newTestGuard(t, Config{})
	good := jwt.MapClaims{"iss": "picdock", "aud": "picdock", "sub": user.ID.String(), "exp": time.Now().Add(time.Hour).Unix()}
	changed := func(changes jwt.MapClaims) string {
		return sign(t, jwt.SigningMethodHS256, guard.sessionKey, "", good, changes)
	}
	requireStatus(t, http.StatusOK, guard, bearing(changed(nil)))

	for name, token := range map[string]string{
		"unsigned":          sign(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, "", good, nil),
		"another algorithm": sign(t, jwt.SigningMethodHS512, guard.sessionKey, "", good, nil),
		"another secret":    sign(t, jwt.SigningMethodHS256, deriveSessionKey("another"), "", good, nil),
		"another issuer":    changed(jwt.MapClaims{"iss": "other"}),
		"another audience":  changed(jwt.MapClaims{"aud": "other"}),
		"expired":           changed(jwt.MapClaims{"exp": time.Now().Add(-time.Second).Unix()}),
		"no expiry":         changed(jwt.MapClaims{"exp": nil}),
		"no subject":        changed(jwt.MapClaims{"sub": nil}),
		"an unknown user":   changed(jwt.MapClaims{"sub": uuid.NewString()}),
		"another epoch":     changed(jwt.MapClaims{"epoch": 1}),
		"not a token":       "a.b.c",
	} {
		requireStatus(t, http.StatusUnauthorized, guard, bearing(token), name)
		_, _, err := guard.Refresh(bearing(token))
		require.ErrorIs(t, err, errNotLoggedIn, name)
	}
}

func TestRefreshEndsThirtyDaysAfterTheLogin(t *testing.T) {
	t.Parallel()
	guard, user := newTestGuard(t, Config{})
	for age, wantLife := range map[time.Duration]time.Duration{29 * 24 * time.Hour: time.Hour, 30*24*time.Hour - 10*time.Minute: 10 * time.Minute} {
		now := time.Now()
		old, err := guard.signSession(user, login{LoginTime: now.Add(-age).Unix()})
		require.NoError(t, err)
		_, fresh, err := guard.Refresh(bearing(old))
		require.NoError(t, err)
		_, claims, err := guard.readSession(t.Context(), fresh)
		require.NoError(t, err)
		require.Equal(t, now.Add(-age).Unix(), claims.LoginTime)
		require.WithinDuration(t, now.Add(wantLife), claims.ExpiresAt.Time, time.Minute)
	}
}

func TestCookieIsASessionOnItsOwnSiteOnly(t *testing.T) {
	t.Parallel()
	guard, user := newTestGuard(t, Config{})
	w := httptest.NewRecorder()
	require.NoError(t, guard.SetCookie(w, user))
	require.Contains(t, w.Header().Get("Set-Cookie"), "; Path=/; Max-Age=3600; HttpOnly; Secure; SameSite=Lax")
	cookie, err := http.ParseSetCookie(w.Header().Get("Set-Cookie"))
	require.NoError(t, err)
	browser := func(method, header, value string) *http.Request {
		r := httptest.NewRequest(method, "http://behind-a-proxy/", nil)
		r.AddCookie(cookie)
		r.Header.Set(header, value)
		return r
	}

	for _, test := range []struct {
		method, header, value string
		want                  int
	}{
		{http.MethodPost, "Sec-Fetch-Site", "same-origin", http.StatusOK},
		{http.MethodPost, "Origin", testURL, http.StatusOK},
		{http.MethodGet, "Sec-Fetch-Site", "cross-site", http.StatusOK},
		{http.MethodPost, "Sec-Fetch-Site", "cross-site", http.StatusForbidden},
		{http.MethodDelete, "Sec-Fetch-Site", "same-site", http.StatusForbidden},
		{http.MethodPost, "Origin", "https://other.example.com", http.StatusForbidden},
	} {
		r, w := browser(test.method, test.header, test.value), httptest.NewRecorder()
		requireStatus(t, test.want, guard, r, test)
		visitor, err := guard.Visitor(w, r)
		require.NoError(t, err)
		require.Equal(t, test.want == http.StatusOK, visitor != nil, test)
		require.Equal(t, test.want == http.StatusOK, w.Header().Get("Set-Cookie") != "", "renewed: %v", test)
	}
	requireStatus(t, http.StatusUnauthorized, guard, browser(http.MethodGet, "Authorization", "Bearer wrong"), "a header outranks the cookie")

	w = httptest.NewRecorder()
	guard.ClearCookie(w)
	require.Contains(t, w.Header().Get("Set-Cookie"), CookieName+"=; Path=/; Max-Age=0")
}
