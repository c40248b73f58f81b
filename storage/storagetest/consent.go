package storagetest

import (
	"testing"
	"time"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/consent"
)

// MakeOverdue moves a consent request's deadline into the past.
func MakeOverdue(t testing.TB, store *storage.Store, request string) {
	_, err := store.Pool().Exec(t.Context(), `UPDATE consent_requests SET expires_at = now() WHERE id = $1`, request)
	require.NoError(t, err)
}

// AddOverdueRequests gives a business many unanswered requests whose time is up.
func AddOverdueRequests(t testing.TB, store *storage.Store, business, webhookURL string, count int) {
	const insert = `
		INSERT INTO consent_requests (business_id, token, webhook_url, expires_at)
		SELECT $1, gen_random_uuid(), $2, now() - n * interval '1 ms' FROM generate_series(1, $3) n`
	_, err := store.Pool().Exec(t.Context(), insert, business, webhookURL, count)
	require.NoError(t, err)
}

// CountRequests counts the consent requests of a status without expiring any, as a read would.
func CountRequests(t testing.TB, store *storage.Store, status consent.RequestStatus) (count int) {
	err := store.Pool().QueryRow(t.Context(), `SELECT count(*) FROM consent_requests WHERE status = $1`, status).Scan(&count)
	require.NoError(t, err)
	return count
}

// AgeWebhooks leaves deliveries and rotated secrets as if so much time had passed.
func AgeWebhooks(t testing.TB, store *storage.Store, passed time.Duration) {
	const update = `
		WITH secrets AS (UPDATE webhook_owners SET previous_until = previous_until - $1::interval)
		UPDATE webhook_deliveries SET due_at = due_at - $1::interval`
	_, err := store.Pool().Exec(t.Context(), update, passed)
	require.NoError(t, err)
}
