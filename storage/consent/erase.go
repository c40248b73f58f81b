package consent

import (
	"context"
	"fmt"
	"regexp"
	"strings"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/webhooks"
)

// GiveUpPhotos comes before a user's ingests are deleted. A job may be writing the likeness
// of a photo that is on its way in, so the sweeps take that a minute later.
func GiveUpPhotos(ctx context.Context, tx pgx.Tx, user uuid.UUID) error {
	const mark = `
		WITH photos AS (
			SELECT sha256 FROM ingests WHERE face_id IS NOT NULL AND user_id = $1 AND state <> 'done' ORDER BY id FOR UPDATE
		), held AS (
			UPDATE blobs SET deleting_until = now() + interval '1 minute' WHERE sha256 IN (TABLE photos) AND state <> 'deleting'
			RETURNING id, deleting_until)
		INSERT INTO stale_likenesses AS l (blob_id, deleting_until) TABLE held
		ON CONFLICT (blob_id) DO UPDATE SET deleting_until = greatest(l.deleting_until, excluded.deleting_until)`
	return db.ExecEach(ctx, tx, user, mark)
}

// EraseUser deletes a user's faces and their businesses' requests. Other
// businesses keep each request and its history, without the person.
func EraseUser(ctx context.Context, tx pgx.Tx, user accounts.User, businesses []uuid.UUID, enqueue webhooks.EnqueueDeliveries) error {
	err := db.ExecEach(ctx, tx, businesses,
		`DELETE FROM consent_changes WHERE request_id IN (SELECT id FROM consent_requests WHERE business_id = ANY($1) FOR UPDATE)`,
		`DELETE FROM consent_requests WHERE business_id = ANY($1)`)
	if err != nil {
		return err
	}
	faces, err := db.Column[uuid.UUID](ctx, tx, `SELECT id FROM faces WHERE user_id = $1 ORDER BY id`, user.ID)
	if err != nil {
		return db.ReadError("faces", err)
	}
	for _, face := range faces {
		if err := deleteFace(ctx, tx, face, Party{}, enqueue); err != nil {
			return err
		}
	}
	// An address is never confirmed, so it gives no say over a request that another account approved.
	const theirs = `
		WHERE r.consumer_id = $1 OR (r.consumer_id IS NULL AND (
			nullif($2, '') IN (lower(r.customer_email), lower(r.reference_id))
			OR r.id IN (SELECT request_id FROM consent_changes WHERE party_id = $3 AND status = 'denied')))
		ORDER BY r.id FOR NO KEY UPDATE OF r`
	requests, err := queryRequests(ctx, tx, selectRequests+theirs, user.ID, user.Email, user.ID.String())
	if err != nil {
		return err
	}
	for _, request := range requests {
		if err := anonymize(ctx, tx, request, user.Email); err != nil {
			return err
		}
	}
	return db.ExecEach(ctx, tx, user.ID.String(), `UPDATE consent_changes SET party_id = '', address = NULL WHERE party_id = $1`)
}

// anonymize also takes the person's addresses out of the texts that the business wrote.
func anonymize(ctx context.Context, tx pgx.Tx, request Request, email string) error {
	terms := request.RequestTerms
	for _, address := range []string{email, request.CustomerEmail} {
		if address == "" {
			continue
		}
		mention := regexp.MustCompile(`(?i)` + strings.ReplaceAll(regexp.QuoteMeta(address), "@", `(@|%40)`))
		terms.Reason = mention.ReplaceAllLiteralString(terms.Reason, "(erased)")
		if mention.MatchString(terms.ReferenceID) {
			terms.ReferenceID = ""
		}
		if mention.MatchString(terms.RedirectURL) {
			terms.RedirectURL = ""
		}
	}
	const update = `
		WITH history AS (UPDATE consent_changes SET party_id = '', address = NULL WHERE request_id = $1 AND party = 'customer')
		UPDATE consent_requests SET consumer_id = NULL, customer_name = '', customer_email = '',
			reference_id = nullif($2, ''), reason = $3, redirect_url = $4
		WHERE id = $1`
	if _, err := tx.Exec(ctx, update, request.ID, terms.ReferenceID, terms.Reason, terms.RedirectURL); err != nil {
		return fmt.Errorf("anonymize request: %w", err)
	}
	return webhooks.Anonymize(ctx, tx, request.BusinessID, request.ID, terms.ReferenceID == "")
}
