package objects

import (
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/objects/s3test"
)

var someKeys = s3test.Env{
	"AWS_ACCESS_KEY_ID=id", "AWS_SECRET_ACCESS_KEY=secret",
	"CLOUDFLARE_ACCOUNT_ID=" + strings.Repeat("a", 32), "CLOUDFLARE_API_TOKEN=secret",
}

func TestOpenSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct{ url, variable, want string }{
		{"", "", "file:///dir"},
		{"/var/lib/picdock", "", "file:///dir"},
		{"file://var/lib", "", "absolute"},
		{"s3://", "", "name"},
		{"s3://name/folder", "", "no path"},
		{"s3://id:secret@name", "", "environment"},
		{"s3://id:secret/x@name", "", "s3://name"},
		{"s3://name?password=secret", "", `publicEndpoint, not "password"`},
		{"s3://name?style=dns", "", "path or virtual"},
		{"s3://name?publicEndpoint=cdn.example", "", "publicEndpoint should be a URL"},
		{"s3://name?endpoint=localhost:9000", "", "https://host:port"},
		{"s3://name", "AWS_SECRET_ACCESS_KEY=", "AWS_SECRET_ACCESS_KEY"},
		{"r2://name", "CLOUDFLARE_API_TOKEN=", "CLOUDFLARE_API_TOKEN"},
		{"r2://name", "CLOUDFLARE_ACCOUNT_ID=me@example.com", "CLOUDFLARE_ACCOUNT_ID"},
		{"r2://name?jurisdiction=example.com/", "", "jurisdiction"},
	} {
		_, err := Open(t.Context(), tc.url, append(slices.Clone(someKeys), tc.variable).Get)
		require.ErrorContains(t, err, tc.want, tc.url)
		assert.NotContains(t, err.Error(), "secret")
	}
}

// Presigning shows where requests would go, and makes none.
func TestS3Addresses(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct{ url, variable, address, scope string }{
		{"s3://name", "", "https://name.s3.us-east-1.amazonaws.com/a?", "us-east-1"},
		{"s3://name/", "AWS_REGION=eu-west-1", "https://name.s3.eu-west-1.amazonaws.com/a?", "eu-west-1"},
		{"s3://name?endpoint=https://s3.example:9000&region=here", "AWS_REGION=there", "https://s3.example:9000/name/a?", "here"},
		{"s3://name", "AWS_ENDPOINT_URL=http://s3.example", "http://s3.example/name/a?", "us-east-1"},
		{"s3://name?endpoint=https://oss.example&style=virtual", "", "https://name.oss.example/a?", "us-east-1"},
		{"s3://name?endpoint=http://minio:9000&publicEndpoint=https://files.example", "", "https://files.example/name/a?", "us-east-1"},
		{"s3://name?endpoint=http://name", "", "http://name/name/a?", "us-east-1"},
		{"s3://name?endpoint=https://s3.example/name", "", "https://s3.example/name/name/a?", "us-east-1"},
	} {
		signed, err := open(t, tc.url, append(s3test.Env{tc.variable}, someKeys...)).PresignPut(t.Context(), "a", 1, time.Minute)
		require.NoError(t, err)
		assert.Contains(t, signed, tc.address)
		assert.Contains(t, signed, "%2F"+tc.scope+"%2Fs3")
	}
}

func TestR2Addresses(t *testing.T) {
	t.Parallel()
	account := someKeys.Get("CLOUDFLARE_ACCOUNT_ID")
	for bucketURL, want := range map[string]string{
		"r2://name":                 "https://" + account + ".r2.cloudflarestorage.com",
		"r2://name?jurisdiction=eu": "https://" + account + ".eu.r2.cloudflarestorage.com",
	} {
		r2, err := NewR2(bucketURL, someKeys.Get)
		require.NoError(t, err)
		assert.Equal(t, want, r2.endpoint)
	}
}
