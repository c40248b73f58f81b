package storagetest

import (
	"fmt"
	"testing"

	"github.com/picdock/picdock/storage"
)

// FillBatch adds a finished batch that made so many of FillLibrary's pictures, the oldest
// that no batch has made. Each item has a line, an id, credits and three other columns.
func FillBatch(t testing.TB, store *storage.Store, items int) (id string) {
	execute(t, store, `
		WITH batch AS (
			INSERT INTO batches (user_id, name_prefix, introduction, category, tags, webhook_url, status, total, success_count, finished_at)
			SELECT user_id, '', '', '', '{}', '', 'done', $1::int, $1, now() FROM pictures LIMIT 1 RETURNING id
		), made AS (
			UPDATE pictures SET batch_id = (TABLE batch)
			WHERE id IN (SELECT id FROM pictures WHERE batch_id IS NULL ORDER BY id LIMIT $1) RETURNING *)
		INSERT INTO ingests (kind, state, batch_id, position, event, line, url, picture_id, name, external_id, creator, license, meta)
		SELECT 'url', 'done', batch_id, n - 1, n, n + 1, source_url::bytea, id, name, 'SKU-' || n, 'A photographer', 'CC BY 4.0',
		       jsonb_build_object('price', (n % 90 || '.50'), 'size', 'XL', 'note', introduction)
		FROM (SELECT *, row_number() OVER (ORDER BY id) AS n FROM made) numbered`, items)
	execute(t, store, `VACUUM ANALYZE`)
	return fmt.Sprint(count(t, store, `SELECT max(id) FROM batches`))
}
