package objects

import (
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/objects/s3test"
)

func runSetup(t *testing.T, cloud *s3test.Cloudflare, setup R2Setup, variables ...string) (string, error) {
	t.Helper()
	r2, err := NewR2(cloud.URL, slices.Concat(cloud.Env, variables).Get)
	require.NoError(t, err)
	var progress strings.Builder
	err = r2.Setup(t.Context(), setup, &progress)
	return progress.String(), err
}

func TestR2SetupCanBeRepeated(t *testing.T) {
	t.Parallel()
	cloud := s3test.New(t).Cloudflare(s3test.Token{})
	setup := R2Setup{Origins: []string{"HTTPS://App.example:443/console/", "https://app.example"}, Location: "weur"}

	progress, err := runSetup(t, cloud, setup)
	require.NoError(t, err)
	assert.Contains(t, progress, "photos created")
	assert.JSONEq(t, `{"rules":[{"id":"picdock-uploads","exposeHeaders":["ETag"],"maxAgeSeconds":3600,
		"allowed":{"origins":["https://app.example"],"methods":["PUT"],"headers":["content-type"]}}]}`, cloud.Policy("cors"))
	assert.JSONEq(t, `{"rules":[
		{"id":"Default Multipart Abort Rule","enabled":true,"conditions":{},
			"abortMultipartUploadsTransition":{"condition":{"type":"Age","maxAge":604800}}},
		{"id":"picdock-staging","enabled":true,"conditions":{"prefix":"staging/"},
			"deleteObjectsTransition":{"condition":{"type":"Age","maxAge":86400}}}]}`, cloud.Policy("lifecycle"))

	before := len(cloud.Calls())
	progress, err = runSetup(t, cloud, setup)
	require.NoError(t, err)
	assert.Equal(t, 2, strings.Count(progress, "already set"), progress)
	for _, call := range cloud.Calls()[before:] {
		assert.True(t, strings.HasPrefix(call, "GET "), call)
	}

	_, err = runSetup(t, cloud, R2Setup{Origins: []string{"https://new.example"}})
	require.NoError(t, err)
	_, err = runSetup(t, cloud, R2Setup{})
	require.NoError(t, err)
	assert.Contains(t, cloud.Policy("cors"), "new.example")
	assert.NotContains(t, cloud.Policy("cors"), "app.example")
}

func TestR2SetupSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	for _, tc := range []struct {
		token          s3test.Token
		setup          R2Setup
		variable, want string
	}{
		{variable: "CLOUDFLARE_API_TOKEN=wrong-secret", want: "CLOUDFLARE_API_TOKEN was refused"},
		{token: s3test.Token{Expired: true}, want: "CLOUDFLARE_API_TOKEN is expired"},
		{token: s3test.Token{ObjectsOnly: true}, want: "Admin Read & Write"},
		{setup: R2Setup{Origins: []string{"app.example"}}, want: `"app.example" should be as https://`},
	} {
		_, err := runSetup(t, server.Cloudflare(tc.token), tc.setup, tc.variable)
		require.ErrorContains(t, err, tc.want)
		assert.NotContains(t, err.Error(), "secret")
	}
}

func TestR2DerivesItsKeysOnceFromEitherKindOfToken(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	_, err := runSetup(t, server.Cloudflare(s3test.Token{}), R2Setup{})
	require.NoError(t, err)

	for token, calls := range map[s3test.Token]int{{ObjectsOnly: true}: 1, {OfUser: true}: 2} {
		cloud := server.Cloudflare(token)
		b := open(t, cloud.URL, cloud.Env)
		assert.Empty(t, cloud.Calls())
		put(t, b, "a", "stored")
		assert.Equal(t, "stored", read(t, b, "a"))
		assert.Len(t, cloud.Calls(), calls)
	}
}

func TestR2RemembersThatItsTokenWasRefused(t *testing.T) {
	t.Parallel()
	cloud := s3test.New(t).Cloudflare(s3test.Token{Expired: true})
	b := open(t, cloud.URL, cloud.Env)
	for range 20 {
		require.ErrorContains(t, b.Ping(t.Context()), "CLOUDFLARE_API_TOKEN is expired")
	}
	assert.Len(t, cloud.Calls(), 1)
}
