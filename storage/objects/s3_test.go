package objects

import (
	"context"
	"io"
	"net/http"
	"net/http/httptest"
	"os"
	"slices"
	"strings"
	"testing"
	"time"

	"github.com/aws/aws-sdk-go-v2/service/s3"
	"github.com/aws/smithy-go/middleware"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/objects/s3test"
)

// openThrough opens a fresh bucket behind a handler that may pass requests on.
func openThrough(t *testing.T, handler func(w http.ResponseWriter, r *http.Request, server http.Handler)) Bucket {
	server := s3test.New(t)
	return open(t, server.Proxy(func(next http.Handler) http.Handler {
		return http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) { handler(w, r, next) })
	}), server.Env)
}

func TestS3AsksForLittleMoreThanIsRead(t *testing.T) {
	t.Parallel()
	ranges := make(chan string, 100)
	b := openThrough(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		if r.Method != http.MethodPut {
			ranges <- r.Header.Get("Range")
		}
		server.ServeHTTP(w, r)
	})
	asked := func() (list []string) {
		for len(ranges) > 0 {
			list = append(list, <-ranges)
		}
		return list
	}
	put(t, b, "thumb", noise(20_000))
	put(t, b, "original", noise(8_000_000))

	serveRange(t, b, "thumb", 0, 19_999)
	assert.Equal(t, []string{"bytes=0-524287"}, asked())
	read(t, b, "original")
	assert.Equal(t, []string{"bytes=0-524287", "bytes=524288-7999999"}, asked())
	serveRange(t, b, "original", 4_000_000, 4_000_099)
	assert.Equal(t, []string{"bytes=0-524287", "bytes=4000000-4524287"}, asked())
}

// cutShort hangs up after the first few bytes of a body.
type cutShort struct {
	http.ResponseWriter
	bytes int
}

func (w cutShort) Write(p []byte) (int, error) {
	if len(p) <= w.bytes {
		return w.ResponseWriter.Write(p)
	}
	_, _ = w.ResponseWriter.Write(p[:w.bytes])
	_ = http.NewResponseController(w.ResponseWriter).Flush()
	panic(http.ErrAbortHandler)
}

func TestS3ReadGoesOnWhileBodiesBringSomething(t *testing.T) {
	t.Parallel()
	b := openThrough(t, func(w http.ResponseWriter, r *http.Request, server http.Handler) {
		server.ServeHTTP(cutShort{w, map[string]int{"/pictures/flaky": 3}[r.URL.Path]}, r)
	})
	put(t, b, "flaky", "0123456789")
	put(t, b, "dead", "0123456789")

	assert.Equal(t, "0123456789", read(t, b, "flaky"))
	_, err := ReadAll(t.Context(), b, "dead")
	assert.ErrorIs(t, err, io.ErrUnexpectedEOF)
}

func TestS3ReadNeverMixesTwoVersions(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b := open(t, server.URL, server.Env)
	put(t, b, "swapped", strings.Repeat("a", 2*firstWindow))
	body, _, err := b.Open(t.Context(), "swapped")
	require.NoError(t, err)
	defer body.Close()
	put(t, b, "swapped", strings.Repeat("b", 2*firstWindow))

	got, err := io.ReadAll(body)
	assert.ErrorContains(t, err, "replaced")
	assert.False(t, slices.Contains(got, 'b'))
}

func TestS3ListsPastOnePage(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b := open(t, server.URL, server.Env)
	keys := []string{"many/1", "many/2", "many/3", "many/4", "many/5"}
	for _, key := range keys {
		put(t, b, key, "x")
	}
	pages := 0
	twoToAPage := middleware.InitializeMiddlewareFunc("small pages", func(ctx context.Context, in middleware.InitializeInput, next middleware.InitializeHandler) (middleware.InitializeOutput, middleware.Metadata, error) {
		pages++
		in.Parameters.(*s3.ListObjectsV2Input).MaxKeys = new(int32(2))
		return next.HandleInitialize(ctx, in)
	})
	bucket := b.(*s3Bucket)
	bucket.client = s3.New(bucket.client.Options(), s3.WithAPIOptions(func(stack *middleware.Stack) error {
		return stack.Initialize.Add(twoToAPage, middleware.Before)
	}))

	assert.Equal(t, keys, keysUnder(t, b, "many/"))
	assert.Equal(t, 3, pages)
}

func TestPresignedPutTakesTheDeclaredSizeAndAnyType(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b := open(t, server.URL, server.Env)
	signed, err := b.PresignPut(t.Context(), "staging/a.jpg", 5, 15*time.Minute)
	require.NoError(t, err)
	assert.Contains(t, signed, "X-Amz-Expires=900")

	for _, tc := range []struct {
		body, contentType string
		status            int
	}{
		{"first", "", http.StatusOK},
		{"again", "image/jpeg", http.StatusOK},
		{"too long", "", http.StatusForbidden},
	} {
		req, err := http.NewRequestWithContext(t.Context(), http.MethodPut, signed, strings.NewReader(tc.body))
		require.NoError(t, err)
		if tc.contentType != "" {
			req.Header.Set("Content-Type", tc.contentType)
		}
		resp, err := http.DefaultClient.Do(req)
		require.NoError(t, err)
		resp.Body.Close()
		assert.Equal(t, tc.status, resp.StatusCode, tc.body)
	}
	assert.Equal(t, "again", read(t, b, "staging/a.jpg"))
}

func TestS3OutagesAreNotMissingObjects(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	b := open(t, server.URL, server.Env)
	put(t, b, "a", "kept")
	requireOutage := func(b Bucket, cause string) {
		t.Helper()
		assert.ErrorContains(t, b.Ping(t.Context()), cause)
		_, _, err := b.Open(t.Context(), "a")
		for _, err := range []error{err, b.Copy(t.Context(), "a", "b"), b.Delete(t.Context(), "a")} {
			require.Error(t, err)
			assert.NotErrorIs(t, err, ErrNotFound)
		}
	}
	requireOutage(open(t, strings.Replace(server.URL, "pictures", "absent", 1), server.Env), "no bucket named absent")
	requireOutage(open(t, server.URL, append(slices.Clone(server.Env), "AWS_SECRET_ACCESS_KEY=wrong")), "keys are wrong")
	requireOutage(open(t, strings.Replace(server.URL, "auto", "elsewhere", 1), server.Env), "region")

	server.Stop()
	requireOutage(b, "connection refused")
	server.Start()
	assert.Equal(t, "kept", read(t, b, "a"))
}

func TestS3WaitsOutA429(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	throttle := server.Throttle(2)
	b := open(t, throttle.URL, server.Env)
	put(t, b, "a", "first")
	put(t, b, "b", "second")
	assert.Equal(t, 1, throttle.Refused())
	assert.Equal(t, "second", read(t, b, "b"))
}

func TestSilentServerIsCutOff(t *testing.T) {
	t.Parallel()
	silent := httptest.NewServer(http.HandlerFunc(func(_ http.ResponseWriter, r *http.Request) { <-r.Context().Done() }))
	defer silent.Close()
	_, err := newHTTPClient(50 * time.Millisecond).Get(silent.URL) //nolint:bodyclose // there is no response
	assert.ErrorIs(t, err, os.ErrDeadlineExceeded)
}
