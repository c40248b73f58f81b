package accounts

import (
	"context"

	"github.com/picdock/picdock/storage/db"
)

// isConfined reports whether a key has bounds that release 324bf16 would not enforce.
func isConfined(kind KeyKind, settings KeySettings) bool {
	return kind == PublishableKey || kind == OAuthKey || len(settings.SpaceIDs) > 0
}

// hashConfinedKey differs from hashKey so that a front of release 324bf16 finds no such key.
func hashConfinedKey(plaintext string) []byte { return hashKey("confined " + plaintext) }

// checkPublishable refuses settings under which a key would not be safe in a web page.
func checkPublishable(kind KeyKind, settings KeySettings) error {
	if kind == PublishableKey && (settings.Cap == nil || settings.RateLimit == 0 || len(settings.SpaceIDs) != 1 || len(settings.AllowedOrigins) == 0) {
		return db.Refuse(db.ErrInvalid, "a publishable key must have a budget, a rate limit, one space and an origin")
	}
	return nil
}

// OriginIsPublished reports whether a publishable key that is not revoked lists any of these origins.
func (s *Store) OriginIsPublished(ctx context.Context, origins []string) (published bool, err error) {
	const query = `SELECT EXISTS (SELECT FROM api_keys WHERE allowed_origins IS NOT NULL AND allowed_origins && $1 AND revoked_at IS NULL)`
	err = s.pool.QueryRow(ctx, query, origins).Scan(&published)
	return published, db.ReadError("origins", err)
}
