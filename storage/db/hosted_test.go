package db_test

import (
	"net/url"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/storagetest"
)

func run(t *testing.T, databaseURL, statements string) {
	t.Helper()
	_, err := storagetest.Open(t, databaseURL).Pool().Exec(t.Context(), statements)
	require.NoError(t, err)
}

func TestMigratingAsOnSupabase(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	adminURL := storagetest.EmptyDatabaseURL(t)
	ownerURL := storagetest.Owner(t, adminURL, 2)
	run(t, adminURL, `CREATE ROLE anon; CREATE ROLE authenticated`)
	store := storagetest.Open(t, ownerURL)
	_, err := store.Pool().Exec(ctx, `
		ALTER DEFAULT PRIVILEGES GRANT ALL ON TABLES TO anon, authenticated;
		ALTER DEFAULT PRIVILEGES GRANT ALL ON SEQUENCES TO anon, authenticated;
		CREATE TABLE todos (id serial)`)
	require.NoError(t, err)

	_, err = store.Migrate(ctx)
	require.NoError(t, err)
	served, err := db.Column[string](ctx, store.Pool(), `SELECT relname::text FROM pg_class WHERE relacl::text ~ 'anon=|authenticated='`)
	require.NoError(t, err)
	assert.ElementsMatch(t, []string{"todos", "todos_id_seq"}, served)

	run(t, adminURL, `GRANT SELECT ON users TO anon`)
	exposures, err := store.Exposures(ctx)
	require.NoError(t, err)
	assert.Equal(t, []db.Exposure{{Relation: "users", Role: "anon"}}, exposures)
}

func TestARoleThatMayNotCreateTablesIsToldWhatToDo(t *testing.T) {
	t.Parallel()
	adminURL := storagetest.EmptyDatabaseURL(t)
	ownerURL := storagetest.Owner(t, adminURL, 2)
	run(t, adminURL, `ALTER SCHEMA public OWNER TO CURRENT_USER; REVOKE CREATE ON SCHEMA public FROM PUBLIC`)
	_, err := storagetest.Open(t, ownerURL).Migrate(t.Context())
	assert.ErrorContains(t, err, "ALTER DATABASE name OWNER TO role")
}

func TestAURLWrittenForPrisma(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	databaseURL := storagetest.EmptyDatabaseURL(t)
	store := storagetest.Open(t, databaseURL+"&schema=My%20Pictures&connection_limit=1&pool_timeout=0")
	_, err := store.Migrate(ctx)
	require.NoError(t, err)
	schemas, err := db.Column[string](ctx, store.Pool(), `SELECT DISTINCT schemaname::text FROM pg_stat_user_tables`)
	require.NoError(t, err)
	assert.Equal(t, []string{"My Pictures"}, schemas)

	poolerURL := storagetest.Pooler(t, databaseURL)
	pooled := storagetest.Open(t, poolerURL+"&pgbouncer=true&schema=public")
	assert.True(t, pooled.Pooled())
	assert.NoError(t, pooled.Pool().Ping(ctx))
	err = storagetest.Open(t, poolerURL+"&pgbouncer=true&schema=My%20Pictures").Pool().Ping(ctx)
	assert.ErrorContains(t, err, `SET search_path = "My Pictures"`)
}

func TestErrorsNameTheSettingThatCuresThem(t *testing.T) {
	t.Parallel()
	ctx := t.Context()
	databaseURL := storagetest.EmptyDatabaseURL(t)

	// A pooler hands a client a connection that lacks the statements which it prepared.
	conn, err := storagetest.Open(t, databaseURL).Pool().Acquire(ctx)
	require.NoError(t, err)
	defer conn.Release()
	_, err = conn.Exec(ctx, `SELECT $1::int`, 1)
	require.NoError(t, err)
	_, err = conn.Exec(ctx, `DEALLOCATE ALL`)
	require.NoError(t, err)
	_, err = conn.Exec(ctx, `SELECT $1::int`, 1)
	assert.ErrorContains(t, db.Explain(err), "PICDOCK_POOLED=true")

	err = storagetest.Open(t, storagetest.Owner(t, databaseURL, 0)).Pool().Ping(ctx)
	assert.ErrorContains(t, db.Explain(err), "PICDOCK_DB_CONNECTIONS")

	_, err = db.Open(ctx, db.Config{URL: "postgres://me:hunter2@127.0.0.1/db?sslmode=verify-full&sslrootcert=" + url.QueryEscape("/no/such/ca.pem")})
	require.ErrorContains(t, err, "/no/such/ca.pem: no such file")
	assert.NotContains(t, err.Error(), "hunter2")
}
