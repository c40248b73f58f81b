package storagetest

import (
	"fmt"
	"net"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"testing"
	"time"

	"github.com/stretchr/testify/require"
)

const poolerConfig = `
[databases]
* = host=127.0.0.1 port=%s
[pgbouncer]
listen_addr = 127.0.0.1
listen_port = %d
unix_socket_dir =
auth_type = scram-sha-256
auth_file = %s/users
pool_mode = transaction
default_pool_size = 5
`

// Pooler puts pgbouncer in transaction mode before a database, and returns the
// URL that leads through it. It skips the test if pgbouncer is not on PATH.
func Pooler(t testing.TB, databaseURL string) string {
	pgbouncer, err := exec.LookPath("pgbouncer")
	if err != nil {
		t.Skip("pgbouncer is not on PATH; make test installs it")
	}
	database, err := url.Parse(databaseURL)
	require.NoError(t, err)
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	addr := listener.Addr().(*net.TCPAddr)
	listener.Close()

	// It refuses root, so its files are where another user can read them.
	dir, err := os.MkdirTemp("", "picdock-pooler-")
	require.NoError(t, err)
	t.Cleanup(func() { os.RemoveAll(dir) })
	require.NoError(t, os.Chmod(dir, 0o711))
	password, _ := database.User.Password()
	require.NoError(t, os.WriteFile(filepath.Join(dir, "users"), fmt.Appendf(nil, "%q %q\n", database.User.Username(), password), 0o644))
	require.NoError(t, os.WriteFile(filepath.Join(dir, "ini"), fmt.Appendf(nil, poolerConfig, database.Port(), addr.Port, dir), 0o644))

	cmd := exec.CommandContext(t.Context(), pgbouncer, filepath.Join(dir, "ini"))
	if os.Geteuid() == 0 {
		cmd.Args = append(cmd.Args, "--user", "nobody")
	}
	require.NoError(t, cmd.Start())
	t.Cleanup(func() { _ = cmd.Wait() })
	require.Eventually(t, func() bool {
		conn, err := net.Dial("tcp", addr.String())
		return err == nil && conn.Close() == nil
	}, time.Minute, 10*time.Millisecond, "pgbouncer did not start")
	database.Host = addr.String()
	return database.String()
}
