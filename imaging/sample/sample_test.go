package sample

import (
	"bytes"
	"image"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

func TestASeedGivesOneValidFileOfItsOwn(t *testing.T) {
	t.Parallel()
	for name, encode := range map[string]func(seed, width, height int) []byte{"jpeg": JPEG, "png": PNG} {
		decoded, format, err := image.Decode(bytes.NewReader(encode(-3, 60, 40)))
		require.NoError(t, err)
		assert.Equal(t, name, format)
		assert.Equal(t, image.Rect(0, 0, 60, 40), decoded.Bounds())
		assert.Equal(t, encode(7, 60, 40), encode(7, 60, 40))

		files := map[string]bool{}
		for seed := range 50 {
			files[string(encode(seed, 1, 1))] = true
		}
		assert.Len(t, files, 50)
	}
}
