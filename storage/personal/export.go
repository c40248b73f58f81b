package personal

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// Section is one kind of record that is kept about a user.
type Section struct {
	Name  string
	query string // about the user $1
}

const (
	ownBusinesses = `(SELECT id FROM businesses WHERE owner_id = $1)`
	ownKeys       = `(SELECT id FROM api_keys WHERE user_id = $1 OR business_id IN ` + ownBusinesses + `)`
	history       = `(SELECT json_agg(json_build_object('status', status, 'by', party, 'changed_at', changed_at) ORDER BY id)
		FROM consent_changes WHERE request_id = r.id) AS history`
)

// Sections lists all that is kept but the pictures, which have a view of their
// own. Columns are named one by one, so that no secret or hash of one gets in.
func Sections() []Section {
	return []Section{
		{"keys", `
			SELECT k.uuid AS id, k.business_id, k.name, k.description, k.prefix, k.scopes, k.space_ids::text[], k.allowed_origins,
			       k.allowed_faces, k.allowed_models, k.rate_limit_rpm, k.ip_allowlist,
			       trim_scale(b.cap / 1e6) AS budget_usd, trim_scale(b.spent / 1e6) AS spent_usd, b.frozen,
			       k.total_requests, k.last_used_at, k.last_used_ip, k.expires_at, k.revoked_at, k.created_at
			FROM api_keys k JOIN budgets b ON b.id = k.budget_id WHERE k.id IN ` + ownKeys + ` ORDER BY k.id`},
		{"key_audit", `
			SELECT k.uuid AS key_id, a.action, a.detail, a.actor, a.ip, a.times, a.created_at
			FROM api_key_audit a JOIN api_keys k ON k.id = a.key_id WHERE k.id IN ` + ownKeys + ` ORDER BY a.id`},
		{"apps", `SELECT id, name, redirect_uris, created_at FROM oauth_apps WHERE owner_id = $1 ORDER BY created_at`},
		{"grants", `
			SELECT k.uuid AS key_id, a.id AS app_id, a.name AS app_name, g.redirect_uri
			FROM oauth_grants g JOIN api_keys k ON k.id = g.key_id JOIN oauth_apps a ON a.id = g.app_id WHERE k.user_id = $1 ORDER BY k.id`},
		{"spaces", `
			SELECT s.id::text, s.name, m.role, s.owner_id = $1 AS is_owner, s.created_at
			FROM spaces s JOIN space_members m ON m.space_id = s.id WHERE m.user_id = $1 ORDER BY s.id`},
		{"batches", `
			SELECT id::text, name, space_id::text, name_prefix, introduction, category, tags, webhook_url, idempotency_key,
			       headers IS NOT NULL AS has_headers, status, total, success_count, duplicate_count, failed_count, created_at, finished_at
			FROM batches b WHERE user_id = $1 ORDER BY b.id`},
		{"ingests", `
			SELECT kind, state, batch_id::text, encode(url, 'escape') AS url, final_url, name, introduction, category, tags,
			       external_id, creator, license, source_page, meta, file_name, sha256, size, picture_id::text,
			       error_code, error_message, created_at, finished_at
			FROM ingests WHERE user_id = $1 OR batch_id IN (SELECT id FROM batches WHERE user_id = $1) ORDER BY id`},
		{"sources", `
			SELECT id::text, settings || jsonb_build_object('url', regexp_replace(settings->>'url', '^([^/]*//)[^/?#]*@', '\1')) AS settings,
			       headers IS NOT NULL AS has_headers, paused, dry_run, run_at, run_message, run_entries, created_at,
			       (SELECT count(*) FROM source_items WHERE source_id = s.id) AS items_taken
			FROM sources s WHERE user_id = $1 ORDER BY s.id`},
		{"source_retries", `
			SELECT source_id::text, retry AS entry, failed_runs FROM source_items i
			WHERE source_id IN (SELECT id FROM sources WHERE user_id = $1) AND retry IS NOT NULL ORDER BY i.source_id, key`},
		{"added_details", `
			SELECT batch_id::text, picture_id::text, added FROM picture_matches m
			WHERE batch_id IN (SELECT id FROM batches WHERE user_id = $1) AND added IS NOT NULL ORDER BY m.batch_id, m.picture_id`},
		{"faces", `SELECT id, alias, profile, created_at FROM faces WHERE user_id = $1 ORDER BY created_at`},
		{"face_photos", `
			SELECT p.id, p.face_id, p.file_name, p.angle, b.sha256, p.width, p.height, p.sharpness, p.exposure, p.created_at
			FROM face_photos p JOIN faces f ON f.id = p.face_id JOIN blobs b ON b.id = p.blob_id WHERE f.user_id = $1 ORDER BY p.created_at`},
		{"permissions", `
			SELECT r.id AS request_id, b.name AS business_name, r.status, r.reason, r.customer_name, r.customer_email, r.face_id, ` + history + `
			FROM consent_requests r JOIN businesses b ON b.id = r.business_id WHERE r.consumer_id = $1 ORDER BY r.created_at`},
		{"answers", `SELECT request_id, status, address, changed_at FROM consent_changes WHERE party_id = $1::uuid::text ORDER BY id`},
		{"businesses", `SELECT id, name, clerk_org_id, created_at FROM businesses WHERE owner_id = $1 ORDER BY created_at`},
		{"business_requests", `
			SELECT id, business_id, status, reference_id, customer_name, customer_email, reason, redirect_url, webhook_url, expires_at, ` + history + `
			FROM consent_requests r WHERE business_id IN ` + ownBusinesses + ` ORDER BY created_at`},
		{"webhook_deliveries", `
			SELECT id, owner_id, url, type, state, convert_from(body, 'UTF8')::json AS body, created_at
			FROM webhook_deliveries WHERE owner_id = $1 OR owner_id IN ` + ownBusinesses + ` ORDER BY created_at`},
	}
}

// EachRecord passes each of a section's records to yield, as a JSON object.
// It holds a connection meanwhile, so yield must not wait for a client.
func (s *Store) EachRecord(ctx context.Context, user uuid.UUID, section Section, yield func(object []byte) error) error {
	var object string
	rows, _ := s.pool.Query(ctx, `SELECT to_json(record)::text FROM (`+section.query+`) record`, user)
	if _, err := pgx.ForEachRow(rows, []any{&object}, func() error { return yield([]byte(object)) }); err != nil {
		return fmt.Errorf("export %s: %w", section.Name, err)
	}
	return nil
}

// File is an original that a user brought in.
type File struct{ SHA256, Format string }

// FilesOf lists the files of a user's pictures and faces. A copy of another's
// picture is left out, since its original may say where it was taken.
func (s *Store) FilesOf(ctx context.Context, user uuid.UUID) ([]File, error) {
	const query = `
		SELECT sha256, format FROM blobs WHERE id IN (
			SELECT blob_id FROM pictures WHERE user_id = $1 AND NOT borrowed
			UNION SELECT blob_id FROM face_photos p JOIN faces f ON f.id = p.face_id WHERE f.user_id = $1)
		ORDER BY id`
	files, err := db.All[File](ctx, s.pool, query, user)
	return files, db.ReadError("files", err)
}
