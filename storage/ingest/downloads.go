package ingest

import (
	"context"
	"fmt"
	"slices"
	"time"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
)

// Download is an item whose file has arrived whole.
type Download struct {
	Ingest          // with its File, and what is now Known of its URL
	FinalURL string // empty unless it was redirected
}

// Receipt is what RecordDownloads found of one Download.
type Receipt struct {
	MovedOn bool
	Stored  bool // its file is, already
	CanPay  bool // its key could pay for a new file
}

// RecordDownloads gives back the downloads' slots at their hosts, and remembers what
// their URLs gave. Each stays in state fetching, with the job that holds its bytes,
// and from now on keeps any blob of its hash from the sweep.
func (s *Store) RecordDownloads(ctx context.Context, downloads []Download, price accounts.Money) ([]Receipt, error) {
	type row struct {
		ID           int64  `json:"id"`
		KeyID        int64  `json:"key_id"`
		SHA256       string `json:"sha256"`
		Size         int64  `json:"size"`
		Name         string `json:"name"`
		FinalURL     string `json:"final_url"`
		Unframed     bool   `json:"unframed"`
		ETag         string `json:"etag"`
		LastModified string `json:"last_modified"`
		Target       string `json:"target"`
	}
	rows := make([]row, len(downloads))
	for i, d := range downloads {
		rows[i] = row{
			d.ID, d.KeyID, d.File.SHA256, d.File.Size, d.File.Name, d.FinalURL, d.Unframed,
			d.Known.ETag, d.Known.LastModified, d.Known.Target,
		}
	}
	// One snapshot says both whether a file is stored and whether its key can pay:
	// the key may be spent because it has just stored these very bytes.
	record := `
		WITH given AS (
			SELECT * FROM json_to_recordset($1) AS given (id bigint, key_id bigint, sha256 text COLLATE "C", size bigint,
				name text, final_url text, unframed boolean, etag text, last_modified text, target text)
		), recorded AS (
			UPDATE ingests i SET
				slot_host = '', next_host = NULL, is_probe = false, received_at = now(), http_status = 0,
				sha256 = g.sha256, size = g.size, file_name = g.name, final_url = g.final_url, unframed = g.unframed
			FROM given g
			WHERE i.id = g.id AND i.id = ANY(ARRAY(
				SELECT id FROM ingests WHERE id = ANY(ARRAY(SELECT id FROM given)) ORDER BY id FOR NO KEY UPDATE))
			  AND i.state || '' = 'fetching' -- the plain comparison would tempt the planner to another index
			RETURNING g.*, sha256(i.url) AS url_hash, i.checksum
		), known AS (
			INSERT INTO known_urls AS k (url_hash, sha256, etag, last_modified, target, checksum)
			SELECT DISTINCT ON (url_hash) url_hash, sha256, etag, last_modified, target, checksum FROM recorded ORDER BY url_hash
			ON CONFLICT (url_hash) DO UPDATE SET
				sha256 = excluded.sha256, etag = excluded.etag, last_modified = excluded.last_modified,
				target = excluded.target, checksum = excluded.checksum
			WHERE k IS DISTINCT FROM excluded)
		SELECT id, sha256, EXISTS (SELECT FROM blobs WHERE sha256 = r.sha256 AND state = 'ready' OFFSET 0), ` + accounts.KeyCanPay("r.key_id") + `
		FROM recorded r`
	receipts := slices.Repeat([]Receipt{{MovedOn: true}}, len(downloads))
	batch := db.ByIndex()
	batch.Queue(db.CommitWithoutWaiting) // a crash that loses this only has the file fetched again
	batch.Queue(record, rows, int64(price)).Query(func(recorded pgx.Rows) error {
		var id int64
		var sha256 string
		var receipt Receipt
		_, err := pgx.ForEachRow(recorded, []any{&id, &sha256, &receipt.Stored, &receipt.CanPay}, func() error {
			receipts[slices.IndexFunc(rows, func(r row) bool { return r.ID == id && r.SHA256 == sha256 })] = receipt
			return nil
		})
		return err
	})
	if err := s.pool.SendBatch(ctx, batch).Close(); err != nil {
		return nil, fmt.Errorf("record downloads: %w", err)
	}
	return receipts, nil
}

// DoubtDownload has an item's File fetched once more, in case it was cut short on its way.
func (s *Store) DoubtDownload(ctx context.Context, in Ingest, wait time.Duration) error {
	const update = `
		UPDATE ingests SET
			state = 'delayed', not_before = now() + $3, failed_tries = failed_tries + 1,
			doubted_sha256 = $4, sha256 = NULL, received_at = NULL
		WHERE id = $1 AND state = $2`
	return moveIngest(ctx, s.pool, update, in.ID, in.State, wait, in.File.SHA256)
}
