package objects

import (
	"bytes"
	"context"
	"fmt"
	"io"
	"math/rand/v2"
	"net/http"
	"net/http/httptest"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/objects/s3test"
)

func open(t *testing.T, bucketURL string, env s3test.Env) Bucket {
	t.Helper()
	b, err := Open(t.Context(), bucketURL, env.Get)
	require.NoError(t, err)
	return b
}

func put(t *testing.T, b Bucket, key, text string) {
	t.Helper()
	require.NoError(t, b.Put(t.Context(), key, strings.NewReader(text), int64(len(text))))
}

func read(t *testing.T, b Bucket, key string) string {
	t.Helper()
	data, err := ReadAll(t.Context(), b, key)
	require.NoError(t, err)
	return string(data)
}

func keysUnder(t *testing.T, b Bucket, prefix string) []string {
	t.Helper()
	var keys []string
	for info, err := range b.List(t.Context(), prefix) {
		require.NoError(t, err)
		keys = append(keys, info.Key)
	}
	return keys
}

func noise(size int) string {
	data := make([]byte, size)
	_, _ = rand.NewChaCha8([32]byte{}).Read(data)
	return string(data)
}

// serveRange answers a request for a range of key, as /media does.
func serveRange(t *testing.T, b Bucket, key string, first, last int) string {
	t.Helper()
	body, info, err := b.Open(t.Context(), key)
	require.NoError(t, err)
	defer body.Close()
	req, reply := httptest.NewRequest(http.MethodGet, "/", nil), httptest.NewRecorder()
	req.Header.Set("Range", fmt.Sprintf("bytes=%d-%d", first, last))
	http.ServeContent(reply, req, "a.jpg", info.Modified, body)
	require.Equal(t, http.StatusPartialContent, reply.Code)
	return reply.Body.String()
}

// conformance is what every back end must do. Each case keeps to its own keys.
var conformance = map[string]func(*testing.T, Bucket){
	"what is put comes back": func(t *testing.T, b Bucket) {
		for _, size := range []int{0, 1, firstWindow, firstWindow + 1, 3 << 20} {
			want := noise(size)
			put(t, b, "sizes/ab/file", want)
			body, info, err := b.Open(t.Context(), "sizes/ab/file")
			require.NoError(t, err)
			got, err := io.ReadAll(body)
			require.NoError(t, err)
			require.NoError(t, body.Close())
			assert.True(t, want == string(got), "%d bytes", size)
			assert.Equal(t, Info{Key: "sizes/ab/file", Size: int64(size), Modified: info.Modified}, info)
			assert.WithinDuration(t, time.Now(), info.Modified, time.Minute)
		}
	},
	"put starts at the body's start": func(t *testing.T, b Bucket) {
		body := strings.NewReader("whole")
		_, _ = body.ReadByte()
		require.NoError(t, b.Put(t.Context(), "rewound", body, 5))
		assert.Equal(t, "whole", read(t, b, "rewound"))
	},
	"a body of another size changes nothing": func(t *testing.T, b Bucket) {
		put(t, b, "kept", "old")
		for _, size := range []int64{4, 6} {
			assert.ErrorContains(t, b.Put(t.Context(), "kept", strings.NewReader("newer"), size), "5 bytes")
		}
		assert.Equal(t, "old", read(t, b, "kept"))
	},
	"a missing object is ErrNotFound": func(t *testing.T, b Bucket) {
		put(t, b, "missing/there", "a")
		for _, key := range []string{"missing/not", "missing", "missing/there/below", "nowhere/at/all"} {
			_, _, err := b.Open(t.Context(), key)
			assert.ErrorIs(t, err, ErrNotFound, key)
		}
		assert.ErrorIs(t, b.Copy(t.Context(), "missing/not", "missing/copy"), ErrNotFound)
	},
	"ranges": func(t *testing.T, b Bucket) {
		whole := noise(2 << 20)
		put(t, b, "ranged", whole)
		for _, span := range [][2]int{{0, 0}, {10, 99}, {firstWindow - 1, firstWindow}, {1000, 1 << 20}, {len(whole) - 1, len(whole) - 1}} {
			assert.True(t, whole[span[0]:span[1]+1] == serveRange(t, b, "ranged", span[0], span[1]), span)
		}
	},
	"a copy outlives its source and replaces its target": func(t *testing.T, b Bucket) {
		const source = "copy/a b+c%20é?.jpg"
		for _, text := range []string{"first", "second"} {
			put(t, b, source, text)
			require.NoError(t, b.Copy(t.Context(), source, "copy/ab/target"))
			require.NoError(t, b.Copy(t.Context(), source, "copy/ab/target"))
		}
		put(t, b, source, "third")
		require.NoError(t, b.Delete(t.Context(), source))
		assert.Equal(t, "second", read(t, b, "copy/ab/target"))
	},
	"delete takes any number of keys, there or not": func(t *testing.T, b Bucket) {
		for _, key := range []string{"delete/a", "delete/b", "delete/c"} {
			put(t, b, key, "x")
		}
		require.NoError(t, b.Delete(t.Context()))
		require.NoError(t, b.Delete(t.Context(), "delete/a", "delete/never", "delete/c", "delete/no/folder"))
		assert.Equal(t, []string{"delete/b"}, keysUnder(t, b, "delete/"))
	},
	"list goes by prefix, in key order": func(t *testing.T, b Bucket) {
		keys := []string{"list/a.jpg", "list/a/1", "list/a/2", "list/ab/1", "list/b", "listed"}
		for _, i := range []int{4, 2, 5, 0, 3, 1} {
			put(t, b, keys[i], "123")
		}
		assert.Equal(t, keys, keysUnder(t, b, "list"))
		assert.Equal(t, keys[:4], keysUnder(t, b, "list/a"))
		assert.Equal(t, keys[1:3], keysUnder(t, b, "list/a/"))
		assert.Empty(t, keysUnder(t, b, "list/c/"))
		for info, err := range b.List(t.Context(), "list/") {
			require.NoError(t, err)
			assert.EqualValues(t, 3, info.Size)
			assert.WithinDuration(t, time.Now(), info.Modified, time.Minute)
			break
		}
	},
	"racing writers leave one whole object": func(t *testing.T, b Bucket) {
		var writers sync.WaitGroup
		for letter := range byte(8) {
			writers.Go(func() {
				assert.NoError(t, b.Put(t.Context(), "race/ab/file", bytes.NewReader(bytes.Repeat([]byte{'a' + letter}, 100_000)), 100_000))
			})
		}
		writers.Wait()
		got := read(t, b, "race/ab/file")
		assert.Equal(t, 100_000, strings.Count(got, got[:1]))
	},
	"a key that is no plain path is refused": func(t *testing.T, b Bucket) {
		for _, key := range []string{"", "/a", "a/", "a//b", "../a", "a/../b", ".tmp/a", `a\b`, "a\x00"} {
			_, _, err := b.Open(t.Context(), key)
			for _, err := range []error{err, b.Put(t.Context(), key, strings.NewReader(""), 0), b.Copy(t.Context(), "a", key), b.Delete(t.Context(), key)} {
				assert.ErrorContains(t, err, "not a valid object key", key)
			}
		}
	},
	"a canceled call says so": func(t *testing.T, b Bucket) {
		require.NoError(t, b.Ping(t.Context()))
		ctx, cancel := context.WithCancel(t.Context())
		cancel()
		_, _, err := b.Open(ctx, "a")
		for _, err := range []error{err, b.Put(ctx, "a", strings.NewReader(""), 0), b.Copy(ctx, "a", "b"), b.Delete(ctx, "a")} {
			assert.ErrorIs(t, err, context.Canceled)
		}
	},
}

func TestConformance(t *testing.T) {
	t.Parallel()
	for name, openBucket := range map[string]func(*testing.T) Bucket{
		"disk": func(t *testing.T) Bucket { return open(t, "file://"+t.TempDir(), nil) },
		"s3": func(t *testing.T) Bucket {
			server := s3test.New(t)
			return open(t, server.URL, server.Env)
		},
	} {
		t.Run(name, func(t *testing.T) {
			t.Parallel()
			b := openBucket(t)
			for name, test := range conformance {
				t.Run(name, func(t *testing.T) { test(t, b) })
			}
		})
	}
}
