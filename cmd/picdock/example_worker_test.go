package main

import (
	"os"
	"os/exec"
	"slices"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/cmd/internal/rig"
)

// The assertions are in the example's own worker.test.js.
func TestCloudflareWorkerExample(t *testing.T) {
	t.Parallel()
	const dir, email, password = "../../docs/examples/worker", "admin@example.com", "a password for tests"
	if _, err := os.Stat(dir + "/node_modules/miniflare"); err != nil {
		t.Skip("docs/examples/worker has no node_modules; `make test` runs `npm ci` there")
	}
	// Reading them here makes go test run this again when they change.
	for _, name := range []string{"worker.js", "worker.test.js", "wrangler.json"} {
		require.FileExists(t, dir+"/"+name)
	}
	r := rig.New(t, "")
	r.Worker()
	runClient(t, r.Env, password, "admin", "password", email, "--password-stdin").exits(t, 0)

	node := exec.CommandContext(t.Context(), "node", "--test", "--test-reporter=tap", "worker.test.js")
	node.Dir = dir
	node.Env = slices.Concat(r.Env, []string{"PATH=" + os.Getenv("PATH"), "HOME=" + t.TempDir(), "PICDOCK_ADMIN_EMAIL=" + email, "PICDOCK_ADMIN_PASSWORD=" + password})
	output, err := node.CombinedOutput()
	require.NoError(t, err, "%s", output)
	require.Contains(t, string(output), "# pass 5")
}
