package spool

import (
	"bytes"
	"testing"

	"github.com/stretchr/testify/require"
)

func TestFilesGoToTheDiskOnceMemoryIsFull(t *testing.T) {
	content := bytes.Repeat([]byte("x"), mostInMemory/2)
	files := make([]File, 2*allInMemory/len(content))
	for i := range files {
		for _, part := range [][]byte{content[:10], content[10:]} {
			_, err := files[i].Write(part)
			require.NoError(t, err)
		}
	}
	require.InDelta(t, allInMemory, held.Load(), mostInMemory)
	for i := range files {
		whole, err := files[i].Bytes()
		require.NoError(t, err)
		require.True(t, bytes.Equal(content, whole))
		files[i].Close()
	}
	require.Zero(t, held.Load())
}
