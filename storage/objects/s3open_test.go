package objects

import (
	"context"
	"fmt"
	"io"
	"net"
	"net/http"
	"net/http/httptest"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/objects/s3test"
)

func TestAServerThatRewritesAcceptEncodingAsGooglesDoes(t *testing.T) {
	t.Parallel()
	b := openThrough(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		assert.NotContains(t, r.URL.RawQuery, "x-id")
		r.Header.Set("Accept-Encoding", r.Header.Get("Accept-Encoding")+",gzip(gfe)")
		server.ServeHTTP(w, r)
	})
	put(t, b, "a", "stored")
	require.NoError(t, b.Copy(t.Context(), "a", "b"))
	require.NoError(t, b.Delete(t.Context(), "a"))
	assert.Equal(t, []string{"b"}, keysUnder(t, b, ""))
	assert.Equal(t, "stored", read(t, b, "b"))
}

func TestAServerThatTakesOnlyVirtualHostedRequests(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	_, address, _ := strings.Cut(server.URL, "endpoint=http://")
	b := open(t, "s3://pictures?region=auto&style=virtual&endpoint=http://s3.test", server.Env)
	// No name is looked up: the bucket's own host is led to the server, and any other is refused.
	b.(*s3Bucket).client.Options().HTTPClient.(*http.Client).Transport = &http.Transport{
		DialContext: func(ctx context.Context, network, host string) (net.Conn, error) {
			if host != "pictures.s3.test:80" {
				return nil, fmt.Errorf("a request went to %s", host)
			}
			return new(net.Dialer).DialContext(ctx, network, address)
		},
	}
	require.NoError(t, b.Ping(t.Context()))
	put(t, b, "a", "stored")
	require.NoError(t, b.Copy(t.Context(), "a", "b"))
	require.NoError(t, b.Delete(t.Context(), "a"))
	assert.Equal(t, []string{"b"}, keysUnder(t, b, ""))
	assert.Equal(t, "stored", read(t, open(t, server.URL, server.Env), "b"))
}

func TestAnEndpointThatEndsInTheBucketsName(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	whole, doubled := open(t, server.URL, server.Env), open(t, server.URL+"/pictures/", server.Env)
	put(t, whole, "pictures/originals/a", "stored that way")

	require.NoError(t, doubled.Ping(t.Context()))
	require.NoError(t, doubled.Copy(t.Context(), "originals/a", "originals/b"))
	require.NoError(t, doubled.Delete(t.Context(), "originals/a"))
	assert.Equal(t, "stored that way", read(t, doubled, "originals/b"))
	assert.Equal(t, []string{"originals/b"}, keysUnder(t, doubled, "originals/"))
	assert.Equal(t, []string{"pictures/originals/b"}, keysUnder(t, whole, ""))
	assert.Contains(t, strings.Join(Advice(t.Context(), doubled), ""), "under pictures/pictures/")
	assert.Empty(t, Advice(t.Context(), whole))
}

func TestAdviceOnABucketThatKeepsVersions(t *testing.T) {
	t.Parallel()
	var forbidden, expires atomic.Bool
	b := openThrough(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		switch query := r.URL.Query(); {
		case forbidden.Load() && (query.Has("versioning") || query.Has("lifecycle")):
			w.WriteHeader(http.StatusForbidden)
		case query.Has("versioning"):
			_, _ = io.WriteString(w, `<VersioningConfiguration><Status>Enabled</Status></VersioningConfiguration>`)
		case query.Has("lifecycle") && expires.Load():
			_, _ = io.WriteString(w, `<LifecycleConfiguration><Rule><Status>Enabled</Status><Filter/>
				<NoncurrentVersionExpiration><NoncurrentDays>1</NoncurrentDays></NoncurrentVersionExpiration></Rule></LifecycleConfiguration>`)
		default:
			w.Header().Set("X-Amz-Version-Id", "4_z61")
			server.ServeHTTP(w, r)
		}
	})
	put(t, b, "a", "stored")
	assert.Contains(t, strings.Join(Advice(t.Context(), b), ""), "keeps versions")
	expires.Store(true)
	assert.Empty(t, Advice(t.Context(), b))
	forbidden.Store(true)
	assert.Contains(t, strings.Join(Advice(t.Context(), b), ""), "keeps versions")
}

// The SDK reads the real environment, so each of its sources is cleared or led to a stand-in on loopback.
func TestTheCredentialChain(t *testing.T) {
	server := s3test.New(t)
	id, secret := server.Env.Get("AWS_ACCESS_KEY_ID"), server.Env.Get("AWS_SECRET_ACCESS_KEY")
	var asked atomic.Int32
	standIn := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		asked.Add(1)
		switch r.URL.Path {
		case "/latest/api/token":
			w.Header().Set("X-Aws-Ec2-Metadata-Token-Ttl-Seconds", "60")
			_, _ = io.WriteString(w, "token")
		case "/latest/meta-data/iam/security-credentials/":
			_, _ = io.WriteString(w, "picdock")
		default:
			fmt.Fprintf(w, `{"Code":"Success","AccessKeyId":%q,"SecretAccessKey":%q,"Expiration":%q}`, id, secret, time.Now().Add(time.Hour).Format(time.RFC3339))
		}
	}))
	defer standIn.Close()
	for _, variable := range os.Environ() {
		if name, _, _ := strings.Cut(variable, "="); strings.HasPrefix(name, "AWS_") {
			t.Setenv(name, "")
		}
	}
	profiles := filepath.Join(t.TempDir(), "credentials")
	require.NoError(t, os.WriteFile(profiles, fmt.Appendf(nil, "[work]\naws_access_key_id = %s\naws_secret_access_key = %s\n", id, secret), 0o600))
	t.Setenv("AWS_SHARED_CREDENTIALS_FILE", profiles)
	t.Setenv("AWS_CONFIG_FILE", os.DevNull)
	t.Setenv("AWS_EC2_METADATA_SERVICE_ENDPOINT", standIn.URL)

	for name, tc := range map[string]struct {
		given           s3test.Env
		variable, value string
		calls           int32
	}{
		"given keys ask nobody": {given: server.Env},
		"a profile":             {variable: "AWS_PROFILE", value: "work"},
		"a container's role":    {variable: "AWS_CONTAINER_CREDENTIALS_FULL_URI", value: standIn.URL + "/role", calls: 1},
		"an instance's role":    {calls: 3},
	} {
		t.Run(name, func(t *testing.T) {
			if tc.variable != "" {
				t.Setenv(tc.variable, tc.value)
			}
			asked.Store(0)
			b := open(t, server.URL, tc.given)
			assert.Zero(t, asked.Load(), "opening makes no call")
			put(t, b, "a", name)
			assert.Equal(t, name, read(t, b, "a"))
			assert.Equal(t, tc.calls, asked.Load())
		})
	}
	t.Setenv("AWS_EC2_METADATA_DISABLED", "true")
	assert.ErrorContains(t, open(t, server.URL, nil).Ping(t.Context()), "no profile or role gave keys")
}
