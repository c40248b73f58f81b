// Package storagetest gives each test a fresh database and bucket, on one real
// Postgres for the whole package.
package storagetest

import (
	"context"
	"crypto/rand"
	"log/slog"
	"os"
	"strings"
	"sync"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/localpg"
	"github.com/picdock/picdock/storage/objects"
)

const template = "migrated"

// shared is the package's Postgres, started by the first test that needs it.
var shared struct {
	once   sync.Once
	dir    string
	server *localpg.Server
	err    error
}

// Main runs a package's tests and then removes their Postgres. Call it from TestMain.
func Main(m *testing.M) {
	m.Run()
	if shared.server != nil {
		shared.server.Stop()
	}
	os.RemoveAll(shared.dir)
}

// NewStore returns a Store on a fresh, migrated database.
func NewStore(t testing.TB) *storage.Store { return Open(t, DatabaseURL(t)) }

// Open returns a Store on the given database, closed when the test ends.
func Open(t testing.TB, databaseURL string) *storage.Store {
	store, err := storage.Open(context.Background(), db.Config{URL: databaseURL})
	require.NoError(t, err)
	t.Cleanup(store.Close)
	return store
}

// DatabaseURL returns the URL of a fresh, migrated database.
func DatabaseURL(t testing.TB) string { return newDatabase(t, template) }

// EmptyDatabaseURL returns the URL of a fresh database with no tables.
func EmptyDatabaseURL(t testing.TB) string { return newDatabase(t, "template0") }

// NewBucket returns an empty bucket on disk.
func NewBucket(t testing.TB) objects.Bucket {
	bucket, err := objects.Open(t.Context(), "file://"+t.TempDir(), os.Getenv)
	require.NoError(t, err)
	return bucket
}

// Logger writes warnings and errors to the test's output.
func Logger(t testing.TB) *slog.Logger {
	return slog.New(slog.NewTextHandler(t.Output(), &slog.HandlerOptions{Level: slog.LevelWarn}))
}

func newDatabase(t testing.TB, from string) string {
	shared.once.Do(func() { shared.err = startShared(context.Background()) })
	require.NoError(t, shared.err)
	name := "test_" + strings.ToLower(rand.Text())
	require.NoError(t, administer("CREATE DATABASE "+name+" TEMPLATE "+from))
	return urlOf(name)
}

func startShared(ctx context.Context) (err error) {
	if shared.dir, err = os.MkdirTemp("", "picdock-postgres-"); err != nil {
		return err
	}
	if shared.server, err = localpg.Start(ctx, shared.dir, "fsync=off"); err != nil {
		return err
	}
	if err := administer("CREATE DATABASE " + template); err != nil {
		return err
	}
	store, err := storage.Open(ctx, db.Config{URL: urlOf(template)})
	if err != nil {
		return err
	}
	defer store.Close()
	_, err = store.Migrate(ctx)
	return err
}

func administer(statement string) error {
	ctx := context.Background()
	conn, err := pgx.Connect(ctx, shared.server.URL)
	if err != nil {
		return err
	}
	defer conn.Close(ctx)
	_, err = conn.Exec(ctx, statement)
	return err
}

func urlOf(database string) string {
	return strings.Replace(shared.server.URL, "/postgres?", "/"+database+"?", 1)
}
