package library_test

import (
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/ingest"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestWhatAnOlderReleaseWritesIsFound(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.NewStore(t)
	user, err := store.SupabaseUser(ctx, "subject", "")
	require.NoError(t, err)
	actor := accounts.Actor{UserID: user.ID}
	batch, err := store.CreateBatch(ctx, actor, ingest.NewBatch{Items: []ingest.NewItem{{URL: "a", Details: library.Details{ExternalID: "SKU-1"}}}})
	require.NoError(t, err)
	execute := func(statement string) {
		_, err := store.Pool().Exec(ctx, statement)
		require.NoError(t, err)
	}
	find := func(sel library.Selection) []library.Picture {
		pictures, _, err := store.FindPictures(ctx, actor, sel, db.Page{Limit: 10})
		require.NoError(t, err)
		return pictures
	}

	// These statements name only the columns that the first release knows.
	execute(`
		INSERT INTO blobs (sha256, state, ref_count) VALUES ('a', 'ready', 1);
		INSERT INTO pictures (blob_id, user_id, name, introduction, category, tags, search_text, source_url)
		SELECT 1, id, 'Café', '', 'Été', '{Camera}', E'café\n\ncamera', 'https://example.com/IMG%2042.jpg' FROM users;
		UPDATE ingests SET state = 'done', picture_id = 1`)
	found := find(library.Selection{Query: "cafe 42.jpg", Tags: []string{"camera"}, Category: "ete", BatchID: batch.ID, ExternalID: "SKU-1"})
	require.Len(t, found, 1)
	assert.Equal(t, found[0].CreatedAt, found[0].UpdatedAt, "indexing is no edit")
	accented, err := db.Column[int64](ctx, store.Pool(), `SELECT id FROM pictures WHERE search_text LIKE '%café%'`)
	require.NoError(t, err)
	assert.Len(t, accented, 1, "an older front still finds it")

	execute(`UPDATE pictures SET tags = '{Lens}', search_text = E'café\n\nlens', updated_at = now()`)
	assert.Len(t, find(library.Selection{Tags: []string{"lens"}, Query: "cafe"}), 1)
	assert.Empty(t, find(library.Selection{Tags: []string{"camera"}}))
	tags, err := store.Labels(ctx, actor, library.TagLabel, 0, 10)
	require.NoError(t, err)
	assert.Equal(t, []library.Label{{Name: "Lens", Count: 1}}, tags)
}

func TestCountingLabelsMakesNoWriterWait(t *testing.T) {
	t.Parallel()
	ctx, store := t.Context(), storagetest.NewStore(t)
	user, err := store.SupabaseUser(ctx, "subject", "")
	require.NoError(t, err)
	storagetest.FillLibrary(t, store, 5)
	actor := accounts.Actor{UserID: user.ID}

	open, err := store.Pool().Begin(ctx)
	require.NoError(t, err)
	_, err = library.Trash(ctx, open, []int64{1})
	require.NoError(t, err)
	require.NoError(t, store.SetTrashed(ctx, actor, 2, true))
	require.NoError(t, open.Commit(ctx))
	require.NoError(t, store.SetTrashed(ctx, actor, 3, true))

	tags, err := store.Labels(ctx, actor, library.TagLabel, 0, 1)
	require.NoError(t, err)
	assert.Equal(t, []library.Label{{Name: "all", Count: 2}}, tags)
	rows, err := db.Column[int64](ctx, store.Pool(), `SELECT pictures FROM label_counts WHERE name = 'all'`)
	require.NoError(t, err)
	assert.Equal(t, []int64{2}, rows, "the next writer merges the rows")
}
