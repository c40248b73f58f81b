package main

import (
	"os"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/imaging/sample"
)

func TestAFolderGivesItsPicturesAndABadOneIsNamed(t *testing.T) {
	folder, photo := t.TempDir(), sample.JPEG(1, 60, 40)
	_, err := readPictures(folder)
	require.ErrorContains(t, err, "holds no pictures")

	for name, file := range map[string][]byte{"a.jpg": photo, "b.jpg": photo[:len(photo)/2], "notes.txt": []byte("notes")} {
		require.NoError(t, os.WriteFile(filepath.Join(folder, name), file, 0o600))
	}
	pictures, err := readPictures(folder)
	require.NoError(t, err)
	assert.Len(t, pictures, 2)

	_, err = renderMany(t.Context(), imaging.NewRenderer(defaultLimits), pictures, 2, 2)
	require.ErrorContains(t, err, "b.jpg")
}
