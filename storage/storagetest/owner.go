package storagetest

import (
	"fmt"
	"net/url"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"
)

// Owner sets up an empty database as a provider would: it belongs to a role that is no
// superuser and has few connections, and pg_trgm is off the search path. It returns that role's URL.
func Owner(t testing.TB, databaseURL string, connections int) string {
	database, err := url.Parse(databaseURL)
	require.NoError(t, err)
	name := strings.TrimPrefix(database.Path, "/")
	store := Open(t, databaseURL)
	defer store.Close()
	_, err = store.Pool().Exec(t.Context(), fmt.Sprintf(`
		CREATE ROLE %[1]s LOGIN PASSWORD 'owner' CONNECTION LIMIT %[2]d;
		ALTER DATABASE %[1]s OWNER TO %[1]s;
		CREATE SCHEMA extensions;
		CREATE EXTENSION pg_trgm SCHEMA extensions;
		GRANT USAGE ON SCHEMA extensions TO %[1]s`, name, connections))
	require.NoError(t, err)
	database.User = url.UserPassword(name, "owner")
	return database.String()
}
