package storagetest

import (
	"testing"

	"github.com/picdock/picdock/storage"
)

// FillLibrary adds so many pictures to the gallery, as rows with no objects.
// Picture n is named "photo n", and has the tags "all", "hundredth-(n%100)" and "rare-(n%20000)".
func FillLibrary(t testing.TB, store *storage.Store, pictures int) {
	execute(t, store, `
		INSERT INTO blobs (sha256, state, ref_count, size, format, preview_format, width, height, color, phash)
		SELECT md5(n::text) || md5(n::text), 'ready', 1, 1000, 'JPEG', 'JPEG', 3, 2, '#808080', hashint8extended(n, 0)
		FROM generate_series(1, $1::bigint) n`, pictures)
	execute(t, store, `
		INSERT INTO pictures (blob_id, user_id, name, introduction, category, tags, tag_keys, indexed_at, search_text, source_url)
		SELECT id, (SELECT id FROM users LIMIT 1), name, introduction, '', tags, tags, now(),
		       concat_ws(E'\n', name, introduction, array_to_string(tags, E'\n')), 'https://example.com/' || sha256
		FROM blobs, LATERAL (SELECT
			'photo ' || id AS name,
			'a ' || (ARRAY['mountain', 'harbour', 'forest', 'street', 'glacier', 'market', 'bridge', 'desert', 'garden', 'river'])[1 + id % 10]
			     || ' seen from ' || left(sha256, 8) AS introduction,
			ARRAY['all', 'hundredth-' || id % 100, 'rare-' || id % 20000] AS tags) details`)
	execute(t, store, `VACUUM ANALYZE`) // as autovacuum soon would
}

// DatabaseUse returns how much log the server has written, and how large the database is, in bytes.
func DatabaseUse(t testing.TB, store *storage.Store) (wal, size int) {
	return count(t, store, `SELECT (pg_current_wal_lsn() - '0/0')::bigint`), count(t, store, `SELECT pg_database_size(current_database())`)
}

// Transactions counts those that the server has run, reads included. A busy connection reports its own every second.
func Transactions(t testing.TB, store *storage.Store) int {
	return count(t, store, `SELECT xact_commit + xact_rollback FROM pg_stat_database WHERE datname = current_database()`)
}

// AgeRenditions makes every blob one that the first release rendered.
func AgeRenditions(t testing.TB, store *storage.Store) {
	execute(t, store, `UPDATE blobs SET render_version = 1`)
}
