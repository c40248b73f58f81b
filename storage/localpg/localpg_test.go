package localpg_test

import (
	"os"
	"path/filepath"
	"regexp"
	"testing"

	"github.com/jackc/pgx/v5"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/storage/localpg"
)

func TestAServerKeepsItsDataAndItsPassword(t *testing.T) {
	closedToOthers := t.TempDir()
	require.NoError(t, os.Chmod(closedToOthers, 0o700))
	dir := filepath.Join(closedToOthers, "it's a folder")
	run := func(statement string) string {
		server, err := localpg.Start(t.Context(), dir, "fsync=off")
		require.NoError(t, err)
		defer server.Stop()

		_, err = pgx.Connect(t.Context(), regexp.MustCompile(`:\w+@`).ReplaceAllString(server.URL, ":guess@"))
		require.ErrorContains(t, err, "password authentication failed")
		conn, err := pgx.Connect(t.Context(), server.URL)
		require.NoError(t, err)
		defer conn.Close(t.Context())
		_, err = conn.Exec(t.Context(), statement)
		require.NoError(t, err)
		return server.URL
	}

	url := run(`CREATE TABLE kept ()`)
	_, err := pgx.Connect(t.Context(), url)
	require.ErrorContains(t, err, "refused")
	run(`SELECT FROM kept`)
	require.True(t, localpg.Owns(dir, url))
	require.False(t, localpg.Owns(dir, "postgres://picdock:other@127.0.0.1:5432/postgres"))
}
