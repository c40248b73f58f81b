package auth

import (
	"crypto"
	"crypto/ecdsa"
	"crypto/elliptic"
	"crypto/rand"
	"crypto/rsa"
	"crypto/x509"
	"encoding/base64"
	"fmt"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"sync/atomic"
	"testing"
	"time"

	"github.com/golang-jwt/jwt/v5"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/accounts"
)

const legacySecret = "the project's legacy secret, 32+ bytes"

// project plays a Supabase project's key set.
type project struct {
	url     string
	keySet  atomic.Pointer[string] // nil while it is down
	fetches atomic.Int32
}

func newProject(t *testing.T) *project {
	p := &project{}
	server := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		p.fetches.Add(1)
		if keySet := p.keySet.Load(); keySet != nil && r.URL.Path == "/auth/v1/.well-known/jwks.json" {
			fmt.Fprint(w, *keySet)
			return
		}
		w.WriteHeader(http.StatusBadGateway)
	}))
	t.Cleanup(server.Close)
	p.url = server.URL
	return p
}

func (p *project) publish(t *testing.T, keys map[string]crypto.Signer) {
	encode := base64.RawURLEncoding.EncodeToString
	var entries []string
	for kid, key := range keys {
		switch key := key.Public().(type) {
		case *rsa.PublicKey:
			entries = append(entries, fmt.Sprintf(`{"kid":%q,"kty":"RSA","alg":"RS256","key_ops":["verify"],"e":"AQAB","n":%q}`, kid, encode(key.N.Bytes())))
		case *ecdsa.PublicKey:
			point, err := key.Bytes()
			require.NoError(t, err)
			entries = append(entries, fmt.Sprintf(`{"kid":%q,"kty":"EC","alg":"ES256","key_ops":["verify"],"use":"sig","ext":true,"crv":"P-256","x":%q,"y":%q}`,
				kid, encode(point[1:33]), encode(point[33:])))
		}
	}
	p.keySet.Store(new(`{"keys":[` + strings.Join(entries, ",") + `]}`))
}

func (p *project) claims() jwt.MapClaims {
	return jwt.MapClaims{
		"iss": p.url + "/auth/v1", "aud": "authenticated", "role": "authenticated", "is_anonymous": false,
		"sub": "8ccaa7af-909f-44e7-84cb-67cdccb56be6", "email": "alice@example.com", "exp": time.Now().Add(time.Hour).Unix(),
		"user_metadata": map[string]string{"role": "admin"},
	}
}

func newECKey(t *testing.T) *ecdsa.PrivateKey {
	key, err := ecdsa.GenerateKey(elliptic.P256(), rand.Reader)
	require.NoError(t, err)
	return key
}

func TestSupabaseSubjectGetsAUserOfItsOwn(t *testing.T) {
	t.Parallel()
	p, ecKey := newProject(t), newECKey(t)
	rsaKey, err := rsa.GenerateKey(rand.Reader, 2048)
	require.NoError(t, err)
	p.publish(t, map[string]crypto.Signer{"ec": ecKey, "rsa": rsaKey})
	guard, namesake := newTestGuard(t, Config{SupabaseURL: p.url, SupabaseSecret: legacySecret})

	token := sign(t, jwt.SigningMethodES256, ecKey, "ec", p.claims(), nil)
	user, status := admit(guard, bearing(token))
	require.Equal(t, http.StatusOK, status)
	require.Equal(t, accounts.RoleUser, user.Role)
	require.Equal(t, namesake.Email, user.Email)
	require.NotEqual(t, namesake.ID, user.ID)
	for _, token := range []string{
		sign(t, jwt.SigningMethodRS256, rsaKey, "rsa", p.claims(), jwt.MapClaims{"aud": []string{"authenticated"}}),
		sign(t, jwt.SigningMethodHS256, []byte(legacySecret), "any", p.claims(), jwt.MapClaims{"email": "renamed@example.com"}),
	} {
		again, _ := admit(guard, bearing(token))
		require.Equal(t, user.ID, again.ID)
	}
	require.EqualValues(t, 1, p.fetches.Load())

	_, _, err = guard.Refresh(bearing(token))
	require.ErrorIs(t, err, errNotLoggedIn)
	_, err = guard.accounts.SetBanned(t.Context(), user.ID, true)
	require.NoError(t, err)
	requireStatus(t, http.StatusUnauthorized, guard, bearing(token))
}

func TestSupabaseTokensThatAreNoUsersAreRefused(t *testing.T) {
	t.Parallel()
	p, key := newProject(t), newECKey(t)
	p.publish(t, map[string]crypto.Signer{"ec": key})
	guard, _ := newTestGuard(t, Config{SupabaseURL: p.url, SupabaseSecret: legacySecret})
	publicKey, err := x509.MarshalPKIXPublicKey(key.Public())
	require.NoError(t, err)
	changed := func(changes jwt.MapClaims) string {
		return sign(t, jwt.SigningMethodES256, key, "ec", p.claims(), changes)
	}
	projectKey := func(role string) string {
		return sign(t, jwt.SigningMethodHS256, []byte(legacySecret), "", p.claims(), jwt.MapClaims{"iss": "supabase", "role": role, "sub": nil, "aud": nil})
	}
	requireStatus(t, http.StatusOK, guard, bearing(changed(nil)))

	for name, token := range map[string]string{
		"unsigned":                 sign(t, jwt.SigningMethodNone, jwt.UnsafeAllowNoneSignatureType, "ec", p.claims(), nil),
		"another algorithm":        sign(t, jwt.SigningMethodHS384, []byte(legacySecret), "", p.claims(), nil),
		"the public key as secret": sign(t, jwt.SigningMethodHS256, publicKey, "ec", p.claims(), nil),
		"another key":              sign(t, jwt.SigningMethodES256, newECKey(t), "ec", p.claims(), nil),
		"the anon key":             projectKey("anon"),
		"the service key":          projectKey("service_role"),
		"an anonymous user":        changed(jwt.MapClaims{"is_anonymous": true}),
		"a third party's app":      changed(jwt.MapClaims{"client_id": "9a8b7c6d"}),
		"another issuer":           changed(jwt.MapClaims{"iss": "https://other.example.com/auth/v1"}),
		"another audience":         changed(jwt.MapClaims{"aud": "anon"}),
		"another role":             changed(jwt.MapClaims{"role": "service_role"}),
		"no subject":               changed(jwt.MapClaims{"sub": nil}),
		"a subject with NUL":       changed(jwt.MapClaims{"sub": "a\x00"}),
		"no expiry":                changed(jwt.MapClaims{"exp": nil}),
		"expired":                  changed(jwt.MapClaims{"exp": time.Now().Add(-time.Second).Unix()}),
	} {
		requireStatus(t, http.StatusUnauthorized, guard, bearing(token), name)
	}

	guard.supabase = newSupabase(Config{SupabaseURL: p.url, SupabaseSecret: ""})
	requireStatus(t, http.StatusUnauthorized, guard, bearing(sign(t, jwt.SigningMethodHS256, []byte{0}, "", p.claims(), nil)),
		"no secret is not an empty one, which HMAC pads with zeros")
}

func TestSupabaseKeysFollowTheProject(t *testing.T) {
	t.Parallel()
	p, oldKey, newKey := newProject(t), newECKey(t), newECKey(t)
	guard, _ := newTestGuard(t, Config{SupabaseURL: p.url})
	oldToken := sign(t, jwt.SigningMethodES256, oldKey, "old", p.claims(), nil)
	newToken := sign(t, jwt.SigningMethodES256, newKey, "new", p.claims(), nil)
	requireStatus(t, http.StatusServiceUnavailable, guard, bearing(oldToken), "an outage is not the caller's fault")

	p.publish(t, map[string]crypto.Signer{"old": oldKey})
	requireStatus(t, http.StatusOK, guard, bearing(oldToken))

	p.publish(t, map[string]crypto.Signer{"old": oldKey, "new": newKey})
	var group sync.WaitGroup
	for range 20 {
		group.Go(func() {
			_, status := admit(guard, bearing(newToken))
			assert.Equal(t, http.StatusOK, status)
		})
	}
	group.Wait()
	require.LessOrEqual(t, p.fetches.Load(), int32(4), "requests that wait together share a fetch")

	p.publish(t, map[string]crypto.Signer{"new": newKey})
	guard.supabase.keys.Load().fetchedAt = time.Now().Add(-keySetLife)
	requireStatus(t, http.StatusUnauthorized, guard, bearing(oldToken), "a withdrawn key is forgotten")
}

func TestSupabaseWithAnotherIssuerOrNone(t *testing.T) {
	t.Parallel()
	p, key := newProject(t), newECKey(t)
	p.publish(t, nil)
	assert.ErrorContains(t, Config{SupabaseURL: p.url}.ProbeSupabase(), "SUPABASE_JWT_SECRET")
	p.publish(t, map[string]crypto.Signer{"ec": key})
	assert.NoError(t, Config{SupabaseURL: p.url}.ProbeSupabase())

	for setting, issuer := range map[string]any{"https://ref.supabase.co/auth/v1": "https://ref.supabase.co/auth/v1", noIssuer: nil} {
		guard, user := newTestGuard(t, Config{SupabaseURL: p.url, SupabaseIssuer: setting})
		requireStatus(t, http.StatusOK, guard, bearing(sign(t, jwt.SigningMethodES256, key, "ec", p.claims(), jwt.MapClaims{"iss": issuer})), setting)
		requireStatus(t, http.StatusUnauthorized, guard, bearing(sign(t, jwt.SigningMethodES256, key, "ec", p.claims(), nil)), setting)
		own, err := guard.NewSession(user)
		require.NoError(t, err)
		requireStatus(t, http.StatusOK, guard, bearing(own), setting)
	}
}
