package spool

import (
	"bytes"
	"io"
	"math/rand/v2"
	"os"
	"testing"
	"testing/iotest"

	"github.com/stretchr/testify/require"
)

// fill writes random bytes in pieces of any length, and returns them.
func fill(t *testing.T, file *File, size int) []byte {
	source := rand.NewChaCha8([32]byte{byte(size)})
	content := make([]byte, size)
	_, _ = source.Read(content)
	for rest := content; len(rest) > 0; {
		n, err := file.Write(rest[:min(len(rest), rand.New(source).IntN(3*chunkSize))])
		require.NoError(t, err)
		rest = rest[n:]
	}
	return content
}

func TestAFileReadsBackWhateverItsSize(t *testing.T) {
	for _, size := range []int{0, 1, chunkSize - 1, chunkSize, chunkSize + 1, 3*chunkSize + 7} {
		var file File
		content := fill(t, &file, size)
		require.NoError(t, iotest.TestReader(file.Reader(), content), size)
		file.Close()
	}
}

func TestFilesGoToTheDiskOnceMemoryIsFull(t *testing.T) {
	var large File
	content := fill(t, &large, memoryForLarge+5)
	require.Zero(t, held.Load())
	whole, err := large.Bytes()
	require.NoError(t, err)
	require.True(t, bytes.Equal(content, whole))
	large.Close()

	files := make([]File, 2*memoryForAll/smallFile)
	for i := range files {
		content = fill(t, &files[i], smallFile)
	}
	require.InDelta(t, memoryForAll, held.Load(), smallFile)
	for i := range files {
		whole, err := files[i].Bytes()
		require.NoError(t, err)
		require.True(t, bytes.Equal(content, whole))
		files[i].Close()
	}
	require.Zero(t, held.Load())
}

func TestALateReaderGetsNoOtherFilesBytes(t *testing.T) {
	var file File
	fill(t, &file, 100)
	late := file.Reader()
	file.Close()
	fill(t, &file, 101)
	defer file.Close()
	_, err := io.ReadAll(late)
	require.ErrorIs(t, err, os.ErrClosed)
}
