package accounts

import (
	"context"
	"fmt"

	"github.com/google/uuid"
	"github.com/jackc/pgx/v5"

	"github.com/picdock/picdock/storage/db"
)

// These bound the answer that lists an owner's keys, which has no pages.
const (
	mostKeys      = 10_000
	mostListBytes = 1 << 20
)

// keyTotals measures an owner's keys that are not revoked.
type keyTotals struct {
	Keys      int
	ListBytes int // of their faces, models, addresses, spaces and origins, as JSON
}

// withinKeyLimits runs a change to an owner's keys, and refuses it if it takes
// them past a limit, or further past one.
func withinKeyLimits(ctx context.Context, tx pgx.Tx, owner uuid.UUID, change func() error) error {
	if _, err := tx.Exec(ctx, `SELECT pg_advisory_xact_lock(hashtextextended($1, 0))`, "keys of "+owner.String()); err != nil {
		return fmt.Errorf("lock keys: %w", err)
	}
	const measure = `
		SELECT count(*), coalesce(sum(octet_length(concat(
			to_json(allowed_faces), to_json(allowed_models), to_json(ip_allowlist), to_json(space_ids), to_json(allowed_origins)))), 0)
		FROM api_keys k WHERE ` + keyIsOwned + ` AND revoked_at IS NULL`
	before, err := db.One[keyTotals](ctx, tx, measure, owner)
	if err != nil {
		return db.ReadError("keys", err)
	}
	if err := change(); err != nil {
		return err
	}
	after, err := db.One[keyTotals](ctx, tx, measure, owner)
	switch {
	case after.Keys > max(mostKeys, before.Keys):
		return db.Refuse(db.ErrInvalid, "you may have %d keys that are not revoked; revoke some first", mostKeys)
	case after.ListBytes > max(mostListBytes, before.ListBytes):
		return db.Refuse(db.ErrInvalid,
			"the faces, models, addresses, spaces and origins that your keys list are together over the limit of %d MiB; shorten them, or revoke some keys",
			mostListBytes>>20)
	}
	return db.ReadError("keys", err)
}
