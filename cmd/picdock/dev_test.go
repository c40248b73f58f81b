package main

import (
	"net/http"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"syscall"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/storagetest"
)

func TestDevKeepsItsDataThroughAnyKindOfStop(t *testing.T) {
	t.Parallel()
	dir, addr := filepath.Join(t.TempDir(), "it's my data"), rig.FreeAddr(t)
	app := apitest.Remote(t, "http://"+addr)
	envPath := filepath.Join(dir, "dev.env")

	demo := rig.Start(t, nil, "dev", "--demo", "--data", dir, "--addr", addr)
	demo.AwaitOutput("Still serving")
	require.Contains(t, demo.Output(), "10 stored, 1 duplicate, 1 failed")
	curl := regexp.MustCompile(`(?s)curl .*?}'`).FindString(demo.Output())
	events, err := exec.Command("sh", "-c", curl).Output()
	require.NoError(t, err)
	require.Contains(t, string(events), `"successCount":1`)

	info, err := os.Stat(envPath)
	require.NoError(t, err)
	require.EqualValues(t, 0o600, info.Mode())
	env, err := readDevEnv(envPath)
	require.NoError(t, err)
	fsck, err := exec.Command("sh", "-c", `set -a; . "$0"; "$1" fsck`, envPath, rig.Binary(t)).CombinedOutput()
	require.NoError(t, err, "%s", fsck)
	require.Contains(t, string(fsck), "blobs: 11")

	require.Zero(t, demo.Signal(syscall.SIGINT))
	require.Error(t, storagetest.Open(t, env["DATABASE_URL"]).CheckSchema(t.Context()), "Postgres is left behind")

	// The second run is from a shell that has sourced dev.env, and is killed.
	for _, settings := range [][]string{{"DATABASE_URL=" + env["DATABASE_URL"], "PICDOCK_URL=" + env["PICDOCK_URL"]}, nil} {
		dev := rig.Start(t, settings, "dev", "--data", dir, "--addr", addr)
		dev.AwaitOutput("picdock is at")
		app.Call("", "GET", "/readyz", nil).Want(http.StatusOK)
		require.Equal(t, 11, app.Pictures(env["PICDOCK_API_KEY"], "").Total)
		app.Call("", "POST", "/auth/login", apitest.Object{"email": env["PICDOCK_ADMIN_EMAIL"], "password": env["PICDOCK_ADMIN_PASSWORD"]}).Want(http.StatusOK)
		for _, secret := range []string{"DATABASE_URL", "PICDOCK_SECRET", "PICDOCK_API_KEY", "PICDOCK_ADMIN_PASSWORD"} {
			assert.NotContains(t, dev.Output(), env[secret])
		}
		dev.Kill()
	}
	app.Eventually("Postgres has followed", func() bool {
		_, err := os.Stat(filepath.Join(dir, "postgres/data/postmaster.pid"))
		return os.IsNotExist(err)
	})
}
