package webhooks

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// EraseOwners deletes the secrets and the deliveries of users and businesses.
func EraseOwners(ctx context.Context, tx pgx.Tx, owners []uuid.UUID) error {
	return db.ExecEach(ctx, tx, owners,
		`DELETE FROM webhook_deliveries WHERE owner_id = ANY($1)`,
		`DELETE FROM webhook_owners WHERE id = ANY($1)`)
}

// Anonymize takes the customer out of what the owner was or will be sent about
// a consent request. With dropReference, its reference_id becomes null too.
func Anonymize(ctx context.Context, tx pgx.Tx, owner, request uuid.UUID, dropReference bool) error {
	const update = `
		UPDATE webhook_deliveries d SET body = (
			SELECT convert_to(CASE WHEN $3 THEN jsonb_set(kept, '{data,reference_id}', 'null') ELSE kept END::text, 'UTF8')
			FROM (SELECT convert_from(d.body, 'UTF8')::jsonb #- '{data,consumer_id}' AS kept) event)
		WHERE owner_id = $1 AND position($2::bytea IN body) > 0 AND convert_from(body, 'UTF8')::jsonb #>> '{data,request_id}' = $4`
	if _, err := tx.Exec(ctx, update, owner, []byte(request.String()), dropReference, request.String()); err != nil {
		return fmt.Errorf("anonymize deliveries: %w", err)
	}
	return nil
}
