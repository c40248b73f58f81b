package ingest

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// Ingest returns one ingest, or ErrNotFound.
func (s *Store) Ingest(ctx context.Context, id int64) (Ingest, error) {
	ingests, err := s.IngestsByID(ctx, []int64{id})
	if err != nil {
		return Ingest{}, err
	}
	if ingests[0].ID == 0 {
		return Ingest{}, db.ReadError("ingest", pgx.ErrNoRows)
	}
	return ingests[0], nil
}

// IngestsByID returns an ingest for each id, in order. One that does not exist is the zero Ingest.
func (s *Store) IngestsByID(ctx context.Context, ids []int64) ([]Ingest, error) {
	const query = `
		SELECT i.id, i.kind, i.state, coalesce(i.batch_id, 0), coalesce(b.total, 1) <= $2,
		       coalesce(i.user_id, b.user_id), coalesce(i.key_id, b.key_id, 0), coalesce(i.space_id, b.space_id, 0),
		       CASE WHEN i.name = '' AND b.name_prefix <> '' THEN b.name_prefix || (i.position + 1) ELSE i.name END,
		       coalesce(nullif(i.introduction, ''), b.introduction, ''), coalesce(nullif(i.category, ''), b.category, ''),
		       b.tags || i.tags, i.external_id, i.creator, i.license, i.source_page, i.meta,
		       i.url, i.host, coalesce(i.slot_host, ''), coalesce(h.health, '{}'), i.is_probe, i.failed_tries, i.http_status,
		       coalesce(i.doubted_sha256, ''), i.unframed, now(), coalesce(now() - i.throttled_since, '0'), ` + knownColumns + `,
		       coalesce(b.created_at, i.created_at), i.checksum, coalesce(b.patience, '0'),
		       b.streamed IS TRUE, b.skip_known IS TRUE, b.respect_robots IS TRUE, b.headers,
		       coalesce(i.staging_key, ''), i.face_id, i.angle, coalesce(i.sha256, ''), coalesce(i.size, 0), i.file_name,
		       EXISTS (SELECT FROM blobs WHERE sha256 = i.sha256 AND state = 'ready'),
		       coalesce(i.picture_id, 0), i.error_code, i.error_message
		FROM ingests i LEFT JOIN batches b ON b.id = i.batch_id LEFT JOIN hosts h ON h.host = i.host ` + joinKnown + `
		WHERE i.id = ANY($1)`
	byID := make(map[int64]Ingest, len(ids))
	batch := db.ByIndex()
	batch.Queue(query, ids, smallBatch).Query(func(rows pgx.Rows) error {
		for rows.Next() {
			in, err := scanIngest(rows)
			if err != nil {
				return err
			}
			byID[in.ID] = in
		}
		return rows.Err()
	})
	if err := s.pool.SendBatch(ctx, batch).Close(); err != nil {
		return nil, fmt.Errorf("read ingests: %w", err)
	}
	ingests := make([]Ingest, len(ids))
	for i, id := range ids {
		ingests[i] = byID[id]
	}
	return ingests, nil
}

func scanIngest(row pgx.Row) (in Ingest, err error) {
	var url []byte
	var face uuid.NullUUID
	d, k := &in.Details, &in.Known
	err = row.Scan(
		&in.ID, &in.Kind, &in.State, &in.BatchID, &in.Urgent, &in.UserID, &in.KeyID, &in.SpaceID,
		&d.Name, &d.Introduction, &d.Category, &d.Tags, &d.ExternalID, &d.Creator, &d.License, &d.SourcePage, &d.Meta,
		&url, &in.Host, &in.SlotHost, &in.Health, &in.Probe, &in.FailedTries, &in.LastStatus,
		&in.Doubted, &in.Unframed, &in.ReadAt, &in.ThrottledFor,
		&k.SHA256, &k.Size, &k.ETag, &k.LastModified, &k.Target, &k.Checksum,
		&in.BatchBegan, &in.Checksum, &in.Patience, &in.Streamed, &in.SkipKnown, &in.RespectRobots, &in.SealedHeaders,
		&in.StagingKey, &face, &in.Angle, &in.File.SHA256, &in.File.Size, &in.File.Name, &in.Stored,
		&in.PictureID, &in.Failure.Code, &in.Failure.Message)
	in.URL, in.FaceID, in.HostPause = string(url), face.UUID, max(0, in.Health.AskedUntil.Sub(in.ReadAt))
	return in, err
}
