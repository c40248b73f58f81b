package storagetest

import (
	"strings"
	"testing"
	"time"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage"
)

// AgeAccounts acts as if so much time had passed for keys, rate limits and the audit log.
func AgeAccounts(t testing.TB, store *storage.Store, by time.Duration) {
	const query = `
		WITH keys AS (UPDATE api_keys SET expires_at = expires_at - $1::interval),
		     calls AS (UPDATE rate_limit_calls SET expires_at = expires_at - $1::interval)
		UPDATE api_key_audit SET created_at = created_at - $1::interval, minute = minute - $1::interval`
	_, err := store.Pool().Exec(t.Context(), query, by)
	require.NoError(t, err)
}

// Dump returns every row of every table as text, with bytes as they are stored.
func Dump(t testing.TB, store *storage.Store) string {
	var dump strings.Builder
	err := pgx.BeginFunc(t.Context(), store.Pool(), func(tx pgx.Tx) error {
		rows, _ := tx.Query(t.Context(), `
			SELECT quote_ident(tablename) FROM pg_tables, set_config('bytea_output', 'escape', true) WHERE schemaname = 'public'`)
		tables, err := pgx.CollectRows(rows, pgx.RowTo[string])
		if err != nil {
			return err
		}
		for _, table := range tables {
			if _, err := tx.Conn().PgConn().CopyTo(t.Context(), &dump, "COPY "+table+" TO STDOUT"); err != nil {
				return err
			}
		}
		return nil
	})
	require.NoError(t, err)
	return dump.String()
}
