package objects

import (
	"errors"
	"os"
	"path/filepath"
	"strconv"
	"strings"
	"sync"
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestDiskThatVanishedIsAnOutage(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(t.TempDir(), "volume")
	b := open(t, "file://"+dir, nil)
	put(t, b, "a/b", "x")
	require.NoError(t, os.RemoveAll(dir))

	_, _, err := b.Open(t.Context(), "a/b")
	for _, err := range []error{err, b.Ping(t.Context()), b.Delete(t.Context(), "a/b"), b.Put(t.Context(), "a/b", strings.NewReader(""), 0)} {
		require.Error(t, err)
		assert.NotErrorIs(t, err, ErrNotFound)
	}
	assert.NoDirExists(t, dir)
}

func TestDiskRemovesOnlyAbandonedTemporaryFiles(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	open(t, "file://"+dir, nil)
	old, fresh := filepath.Join(dir, tempFolder, "old"), filepath.Join(dir, tempFolder, "fresh")
	require.NoError(t, errors.Join(os.WriteFile(old, nil, 0o600), os.WriteFile(fresh, nil, 0o600)))
	require.NoError(t, os.Chtimes(old, time.Time{}, time.Now().Add(-2*abandonedAfter)))

	assert.Empty(t, keysUnder(t, open(t, "file://"+dir, nil), ""))
	assert.NoFileExists(t, old)
	assert.FileExists(t, fresh)
}

func TestDiskCopyIsAsNewAsAPut(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	b := open(t, "file://"+dir, nil)
	put(t, b, "source", "x")
	require.NoError(t, os.Chtimes(filepath.Join(dir, "source"), time.Time{}, time.Now().Add(-48*time.Hour)))
	require.NoError(t, b.Copy(t.Context(), "source", "copy"))

	stat, err := os.Stat(filepath.Join(dir, "copy"))
	require.NoError(t, err)
	assert.WithinDuration(t, time.Now(), stat.ModTime(), time.Minute)
}

func TestDiskCannotPresign(t *testing.T) {
	t.Parallel()
	_, err := open(t, "file://"+t.TempDir(), nil).PresignPut(t.Context(), "a", 1, time.Minute)
	assert.ErrorIs(t, err, errors.ErrUnsupported)
}

func TestOfFilesWrittenAtOnceOnlyTheBadOneFails(t *testing.T) {
	t.Parallel()
	dir := t.TempDir()
	b := open(t, "file://"+dir, nil)
	put(t, b, "7", "a file where a folder is needed")
	var puts sync.WaitGroup
	for n := range 10 * fewestShared {
		puts.Go(func() {
			key := strconv.Itoa(n) + "/file"
			err := b.Put(t.Context(), key, strings.NewReader(key), int64(len(key)))
			if assert.Equal(t, n == 7, err != nil, "%s: %v", key, err) && err == nil {
				content, _ := os.ReadFile(filepath.Join(dir, key))
				assert.Equal(t, key, string(content))
			}
		})
	}
	puts.Wait()
	left, err := os.ReadDir(filepath.Join(dir, tempFolder))
	require.NoError(t, err)
	require.Empty(t, left)
}
