package library_test

import (
	"context"
	"fmt"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/storagetest"
)

func TestWhichVariantsGo(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.NewStore(t)
	_, err := store.SupabaseUser(ctx, "subject", "")
	require.NoError(t, err)
	storagetest.FillLibrary(t, store, 3)
	removed := func() (keys []string) {
		require.NoError(t, store.RemoveMarkedVariants(ctx, func(_ context.Context, some ...string) error {
			keys = append(keys, some...)
			return nil
		}))
		return keys
	}
	const count, size = 150, 10
	var keys []string
	for n := range count {
		keys = append(keys, fmt.Sprintf("%03d", n))
		marked, err := store.ReserveVariant(ctx, int64(1+n%3), keys[n], size, count*size)
		require.NoError(t, err)
		require.False(t, marked)
		if n > 0 {
			require.NoError(t, store.VariantStored(ctx, keys[n], "news"))
		}
	}
	require.NoError(t, store.UseVariant(ctx, keys[1]))

	require.NoError(t, store.MarkUnwantedVariants(ctx, 3*size))
	assert.ElementsMatch(t, keys[2:count-1], removed(), "under a lowered bound, all but one being written, one in use and the newest")

	require.NoError(t, store.MarkStrayVariants(ctx, []string{keys[0], keys[1], "stray"}))
	assert.Equal(t, []string{"stray"}, removed())

	marked, err := store.ReserveVariant(ctx, 1, "larger than the bound", 100*size, 3*size)
	require.NoError(t, err)
	assert.True(t, marked)
	assert.ElementsMatch(t, []string{keys[1], keys[count-1]}, removed(), "it is kept, so that its link gives it")
}
