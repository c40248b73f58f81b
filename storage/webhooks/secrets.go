package webhooks

import (
	"context"
	"crypto/rand"
	"encoding/base64"
	"fmt"
	"time"

	"github.com/google/uuid"

	"github.com/picdock/picdock/storage/db"
)

// secretOverlap is how long a replaced secret goes on signing beside the new one.
const secretOverlap = 24 * time.Hour

// WebhookSecret returns the secret that signs the webhooks of a user or a business.
func (s *Store) WebhookSecret(ctx context.Context, owner uuid.UUID) (string, error) {
	if err := ensureWebhookOwners(ctx, s.pool, owner); err != nil {
		return "", err
	}
	var secret string
	err := s.pool.QueryRow(ctx, `SELECT secret FROM webhook_owners WHERE id = $1`, owner).Scan(&secret)
	return secret, db.ReadError("webhook secret", err)
}

// RotateWebhookSecret returns the owner's new secret. For a day the one that
// it replaces signs too.
func (s *Store) RotateWebhookSecret(ctx context.Context, owner uuid.UUID) (string, error) {
	const rotate = `
		INSERT INTO webhook_owners AS o (id, secret) VALUES ($1, $2)
		ON CONFLICT (id) DO UPDATE SET secret = $2, previous_secret = o.secret, previous_until = now() + $3`
	secret := newWebhookSecret()
	if _, err := s.pool.Exec(ctx, rotate, owner, secret, secretOverlap); err != nil {
		return "", fmt.Errorf("rotate webhook secret: %w", err)
	}
	return secret, nil
}

// ensureWebhookOwners gives a secret to each owner that has none.
func ensureWebhookOwners(ctx context.Context, q db.Querier, owners ...uuid.UUID) error {
	secrets := make([]string, len(owners))
	for i := range secrets {
		secrets[i] = newWebhookSecret()
	}
	const insert = `
		INSERT INTO webhook_owners (id, secret)
		SELECT id, secret FROM unnest($1::uuid[], $2::text[]) AS new (id, secret) ORDER BY id
		ON CONFLICT DO NOTHING`
	if _, err := q.Exec(ctx, insert, owners, secrets); err != nil {
		return fmt.Errorf("make webhook secret: %w", err)
	}
	return nil
}

func newWebhookSecret() string {
	key := make([]byte, 32)
	rand.Read(key)
	return "whsec_" + base64.StdEncoding.EncodeToString(key)
}
