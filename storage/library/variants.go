package library

import (
	"context"
	"fmt"

	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// VariantsPrefix is the folder of the bucket that holds variants. It is a cache: any of it may be deleted at any time.
const VariantsPrefix = "variants/"

// VariantsPerBlob is the most variants that one file keeps.
const VariantsPerBlob = 64

const variantChunk = 1000 // the keys of one S3 delete

// removable holds for a variant whose object no worker can still be writing.
const removable = `(state = 'stored' OR state = 'writing' AND written_at < now() - interval '15 minutes')`

// VariantKey names the object of a blob's variant.
func VariantKey(sha256, name string) string { return Folder(VariantsPrefix).Key(sha256) + "-" + name }

// VariantTopic is the news that a variant has been stored.
func VariantTopic(key string) db.Topic { return db.Topic(key) }

// ReserveVariant must come before a variant's object is written. It makes room within both bounds
// by marking the least used, which the caller removes with RemoveMarkedVariants before it writes.
func (s *Store) ReserveVariant(ctx context.Context, blobID int64, key string, size, mostBytes int64) (marked bool, err error) {
	const reserve = `
		INSERT INTO variants (key, blob_id, state, size) VALUES ($1, $2, 'writing', $3)
		ON CONFLICT (key) DO UPDATE SET blob_id = $2, state = 'writing', size = $3, written_at = now(),
			keep_until = greatest(variants.keep_until, now())`
	const markBlobsExcess = `
		UPDATE variants SET state = 'deleting' WHERE key IN (
			SELECT key FROM variants WHERE blob_id = $1 AND ` + removable + ` ORDER BY keep_until
			LIMIT (SELECT greatest(0, count(*) - $2) FROM variants WHERE blob_id = $1 AND state <> 'deleting')
			FOR UPDATE SKIP LOCKED)`
	marked, err = s.withVariantsLocked(ctx, mostBytes, func(batch *pgx.Batch) {
		batch.Queue(reserve, key, blobID, size)
		batch.Queue(markBlobsExcess, blobID, VariantsPerBlob)
	})
	if err != nil {
		return false, fmt.Errorf("reserve variant: %w", err)
	}
	return marked, nil
}

// MarkUnwantedVariants marks those whose blob is gone, and the least used of any that pass mostBytes.
func (s *Store) MarkUnwantedVariants(ctx context.Context, mostBytes int64) error {
	_, err := s.withVariantsLocked(ctx, mostBytes, func(batch *pgx.Batch) {
		batch.Queue(`UPDATE variants SET state = 'deleting' WHERE blob_id IS NULL AND ` + removable)
	})
	if err != nil {
		return fmt.Errorf("mark variants for deletion: %w", err)
	}
	return nil
}

// withVariantsLocked runs a change, and then marks the least used variants until the rest fit in
// mostBytes. It reports whether any variant is marked. A batch is one transaction, and one trip.
func (s *Store) withVariantsLocked(ctx context.Context, mostBytes int64, change func(*pgx.Batch)) (marked bool, err error) {
	const excess = `(SELECT total - $1 FROM variant_bytes)`
	const markExcess = `
		UPDATE variants SET state = 'deleting' WHERE ` + excess + ` > 0 AND key IN (
			SELECT key FROM (
				SELECT key, sum(size) OVER (ORDER BY keep_until, key) - size AS freed_before
				FROM (SELECT key, size, keep_until FROM variants WHERE state <> 'deleting' AND ` + removable + `
				      ORDER BY keep_until LIMIT 100) least_used) ranked
			WHERE freed_before < ` + excess + `)`
	const outcome = `
		SELECT EXISTS (SELECT FROM variants WHERE state = 'deleting'),
		       ` + excess + ` > 0 AND EXISTS (SELECT FROM variants WHERE ` + removable + `)`
	for more := true; more; change = func(*pgx.Batch) {} {
		var batch pgx.Batch
		batch.Queue(`SELECT FROM variant_bytes FOR UPDATE`)
		change(&batch)
		batch.Queue(markExcess, mostBytes)
		batch.Queue(outcome, mostBytes).QueryRow(func(row pgx.Row) error { return row.Scan(&marked, &more) })
		if err := s.pool.SendBatch(ctx, &batch).Close(); err != nil {
			return false, err
		}
	}
	return marked, nil
}

// RemoveMarkedVariants has remove delete the objects of the marked variants, and then deletes their rows.
// One that is made again meanwhile may lose its object, and is then made once more when it is asked for.
func (s *Store) RemoveMarkedVariants(ctx context.Context, remove func(ctx context.Context, keys ...string) error) error {
	for {
		keys, err := db.Column[string](ctx, s.pool, `SELECT key FROM variants WHERE state = 'deleting' LIMIT $1`, variantChunk)
		if err != nil || len(keys) == 0 {
			return db.ReadError("variants", err)
		}
		if err := remove(ctx, keys...); err != nil {
			return fmt.Errorf("delete variants: %w", err)
		}
		if _, err := s.pool.Exec(ctx, `DELETE FROM variants WHERE key = ANY($1) AND state = 'deleting'`, keys); err != nil {
			return fmt.Errorf("forget variants: %w", err)
		}
		if len(keys) < variantChunk {
			return nil
		}
	}
}

// VariantStored records that a reserved variant's object exists, and sends its VariantTopic on a channel.
func (s *Store) VariantStored(ctx context.Context, key string, channel db.Channel) error {
	const update = `
		WITH stored AS (UPDATE variants SET state = 'stored' WHERE key = $1 AND state = 'writing')
		SELECT pg_notify($2, $3)`
	if _, err := s.pool.Exec(ctx, update, key, channel, VariantTopic(key)); err != nil {
		return fmt.Errorf("record variant: %w", err)
	}
	return nil
}

// UseVariant gives a variant ten minutes' lead over those that are not used, up to a week in all.
func (s *Store) UseVariant(ctx context.Context, key string) error {
	const update = `
		UPDATE variants SET keep_until = least(greatest(keep_until, now()) + interval '10 minutes', now() + interval '7 days')
		WHERE key = $1`
	if _, err := s.pool.Exec(ctx, update, key); err != nil {
		return fmt.Errorf("record use of variant: %w", err)
	}
	return nil
}

// MarkStrayVariants marks those of the objects that have no row, as after the database is restored.
func (s *Store) MarkStrayVariants(ctx context.Context, keys []string) error {
	const insert = `INSERT INTO variants (key, state, size) SELECT unnest($1::text[]), 'deleting', 0 ON CONFLICT DO NOTHING`
	if _, err := s.pool.Exec(ctx, insert, keys); err != nil {
		return fmt.Errorf("mark stray variants: %w", err)
	}
	return nil
}

// Ingesting reports whether any file is on its way in.
func (s *Store) Ingesting(ctx context.Context) (ingesting bool, err error) {
	err = s.pool.QueryRow(ctx, `SELECT EXISTS (SELECT FROM ingests WHERE `+IngestIsActive+`)`).Scan(&ingesting)
	return ingesting, db.ReadError("ingests", err)
}
