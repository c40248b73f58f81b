// Package rig runs the built binary as an operator would, for end-to-end tests,
// fault runs and benchmarks.
package rig

import (
	"fmt"
	"net"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"sync"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/storage/localpg"
	"github.com/picdock/picdock/storage/storagetest"
)

var binaryDir string

var build = sync.OnceValues(func() (path string, err error) {
	if binaryDir, err = os.MkdirTemp("", "picdock-binary-"); err != nil {
		return "", err
	}
	path = filepath.Join(binaryDir, "picdock")
	cmd := exec.Command("go", "build", "-o", path, "github.com/picdock/picdock/cmd/picdock")
	cmd.Env = append(os.Environ(), "CGO_ENABLED=0")
	if output, err := cmd.CombinedOutput(); err != nil {
		return "", fmt.Errorf("build picdock: %w\n%s", err, output)
	}
	return path, nil
})

// Main runs a package's tests and then clears up. Call it from TestMain.
func Main(m *testing.M) {
	storagetest.Main(m)
	os.RemoveAll(binaryDir)
}

// Binary returns the path of picdock, built without a C compiler.
func Binary(t testing.TB) string {
	path, err := build()
	require.NoError(t, err)
	return path
}

// FreeAddr returns a loopback address that nothing listens on.
func FreeAddr(t testing.TB) string {
	listener, err := net.Listen("tcp", "127.0.0.1:0")
	require.NoError(t, err)
	defer listener.Close()
	return listener.Addr().String()
}

// Postgres starts a server with Postgres's own defaults, fsync among them, for one test alone.
func Postgres(t testing.TB, dir string) *localpg.Server {
	server, err := localpg.Start(t.Context(), dir)
	require.NoError(t, err)
	t.Cleanup(server.Stop)
	return server
}

// Rig is an installation whose front and workers are processes.
type Rig struct {
	*apitest.App
	Key       string // an admin's, with every scope
	Env       []string
	BucketDir string
	Front     *Process

	binary string
	t      testing.TB
}

var printedKey = regexp.MustCompile(`iph_live_\w{32}`)

// New migrates a database, a fresh one if databaseURL is empty, makes an admin
// and a key, and starts a front. Workers may reach 127.0.0.1. Each setting is a
// NAME=value that goes before the Rig's own.
func New(t testing.TB, databaseURL string, settings ...string) *Rig {
	return NewFrom(t, Binary(t), databaseURL, settings...)
}

// NewFrom is New with another binary than today's.
func NewFrom(t testing.TB, binary, databaseURL string, settings ...string) *Rig {
	if databaseURL == "" {
		databaseURL = storagetest.EmptyDatabaseURL(t)
	}
	addr := FreeAddr(t)
	r := &Rig{App: apitest.Remote(t, "http://"+addr), BucketDir: t.TempDir(), binary: binary, t: t}
	r.Env = append([]string{
		"DATABASE_URL=" + databaseURL, "PICDOCK_BUCKET=file://" + r.BucketDir, "PICDOCK_SECRET=a-secret-for-tests",
		"PICDOCK_ADDR=" + addr, "PICDOCK_URL=" + r.URL, "PICDOCK_ALLOW_NETS=127.0.0.1/32",
	}, settings...)
	r.Run("migrate")
	r.Run("admin", "create", "admin@example.com")
	r.Key = printedKey.FindString(r.Run("admin", "key", "create", "admin@example.com", "--name", "rig", "--scopes", "*"))
	r.Env = append(r.Env, "PICDOCK_API_KEY="+r.Key)
	r.Serve()
	return r
}

// With returns the same installation as another binary runs it. It starts
// nothing. Its front has the same address, unless addr gives it one of its own.
func (r *Rig) With(binary, addr string) *Rig {
	other := *r
	other.binary, other.Front, other.Env = binary, nil, slices.Clone(r.Env)
	if addr != "" {
		other.App, other.Env = apitest.Remote(r.t, "http://"+addr), append(other.Env, "PICDOCK_ADDR="+addr)
	}
	return &other
}

// Start runs a command in the background.
func (r *Rig) Start(args ...string) *Process { return start(r.t, r.binary, r.Env, args...) }

// Run runs a command that must succeed, and returns what it printed.
func (r *Rig) Run(args ...string) string {
	r.t.Helper()
	process := r.Start(args...)
	require.Zero(r.t, process.Wait(), "picdock %s", args)
	return process.Output()
}

// Serve starts the front, at the same address each time, with more settings if any.
func (r *Rig) Serve(settings ...string) {
	r.Front = start(r.t, r.binary, slices.Concat(r.Env, settings), "serve")
	r.Front.AwaitOutput(`"serving"`)
}

// Worker starts a worker, with more settings if any.
func (r *Rig) Worker(settings ...string) *Process {
	worker := start(r.t, r.binary, slices.Concat(r.Env, settings), "worker")
	worker.AwaitOutput(`"working"`)
	return worker
}
