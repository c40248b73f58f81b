package library_test

import (
	"context"
	"fmt"
	"io"
	"io/fs"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/storagetest"
)

func fileHash(n int) string { return fmt.Sprintf("%064x", n) }

func TestTheSweepTakesOnlyBlobsThatNothingNeeds(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.NewStore(t)
	_, err := store.SupabaseUser(ctx, "subject", "")
	require.NoError(t, err)
	storagetest.FillLibrary(t, store, 1)
	storagetest.SetRefCounts(t, store, 0) // a wrong count must not cost a picture its files
	abandoned, onItsWay := fileHash(1), fileHash(2)
	for _, sha256 := range []string{abandoned, onItsWay} {
		require.NoError(t, claim(ctx, store.Library, library.Blob{SHA256: sha256}))
	}
	_, err = store.Pool().Exec(ctx, `INSERT INTO ingests (kind, state, sha256) VALUES ('upload', 'rendering', $1)`, onItsWay)
	require.NoError(t, err)

	var removed []string
	deleted, err := store.SweepBlobs(ctx, func(_ context.Context, keys ...string) error {
		removed = keys
		return nil
	})
	require.NoError(t, err)
	require.Equal(t, 1, deleted)
	require.Contains(t, removed, library.Originals.Key(abandoned))
	for _, key := range removed {
		require.Contains(t, key, abandoned)
	}
}

func TestBytesCannotComeBackWhileADeleteMayStillArrive(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.NewStore(t)
	blob := library.Blob{SHA256: fileHash(1)}
	require.NoError(t, claim(ctx, store.Library, blob))

	_, err := store.SweepBlobs(ctx, func(context.Context, ...string) error {
		require.ErrorIs(t, claim(ctx, store.Library, blob), library.ErrBlobDeleting, "and no lock is held meanwhile")
		return io.ErrUnexpectedEOF
	})
	require.ErrorIs(t, err, io.ErrUnexpectedEOF)
	deleted, err := store.SweepBlobs(ctx, func(context.Context, ...string) error { return nil })
	require.NoError(t, err)
	require.Zero(t, deleted)
	require.ErrorIs(t, claim(ctx, store.Library, blob), library.ErrBlobDeleting)

	storagetest.EndDeletions(t, store)
	require.NoError(t, claim(ctx, store.Library, blob))
}

func TestARefusedDeleteHoldsUpNeitherItsNeighboursNorItsOwnBytes(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.NewStore(t)
	for n := range 3 {
		require.NoError(t, claim(ctx, store.Library, library.Blob{SHA256: fileHash(n)}))
	}
	deleted, err := store.SweepBlobs(ctx, func(context.Context, ...string) error {
		return &objects.KeptError{Keys: []string{library.Originals.Key(fileHash(1))}, Err: fs.ErrPermission}
	})
	require.ErrorIs(t, err, fs.ErrPermission)
	require.Equal(t, 2, deleted)
	require.NoError(t, claim(ctx, store.Library, library.Blob{SHA256: fileHash(1)}))
}

func TestAClaimThatIsGivenUpLeavesAnOriginalThatItFound(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.NewStore(t)
	require.NoError(t, claim(ctx, store.Library, library.Blob{SHA256: fileHash(1), WasInBucket: true}))
	_, err := store.SweepBlobs(ctx, func(context.Context, ...string) error { return io.ErrUnexpectedEOF })
	require.NoError(t, err)
	blob, err := store.Blob(ctx, fileHash(1))
	require.NoError(t, err)
	require.Zero(t, blob.ID)
}

func claim(ctx context.Context, store *library.Store, blob library.Blob) error {
	claims, err := store.ClaimBlobs(ctx, []library.Blob{blob, blob})
	if err != nil {
		return err
	}
	return claims[1].Err
}
