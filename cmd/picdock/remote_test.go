package main

import (
	"encoding/json"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

// clientRun is a finished command, with its two outputs kept apart.
type clientRun struct {
	stdout, stderr string
	status         int
}

func runClient(t *testing.T, env []string, stdin string, args ...string) clientRun {
	t.Helper()
	var stdout, stderr strings.Builder
	cmd := exec.CommandContext(t.Context(), rig.Binary(t), args...)
	cmd.Env = append([]string{}, env...) // nil would pass on the test's own
	cmd.Stdin, cmd.Stdout, cmd.Stderr = strings.NewReader(stdin), &stdout, &stderr
	require.NoError(t, cmd.Start())
	_ = cmd.Wait() // the status says it
	return clientRun{stdout.String(), stderr.String(), cmd.ProcessState.ExitCode()}
}

// exits fails the test on any other status.
func (r clientRun) exits(t *testing.T, status int) clientRun {
	t.Helper()
	require.Equal(t, status, r.status, "%s%s", r.stdout, r.stderr)
	return r
}

func clientEnv(app *apitest.App, key string) []string {
	return []string{"PICDOCK_URL=" + app.URL, "PICDOCK_API_KEY=" + key}
}

func jsonLines[T any](t *testing.T, text string) (values []T) {
	t.Helper()
	for line := range strings.Lines(text) {
		var value T
		require.NoError(t, json.Unmarshal([]byte(line), &value), line)
		values = append(values, value)
	}
	return values
}

func saveAs(t *testing.T, path string, content []byte) string {
	t.Helper()
	require.NoError(t, os.MkdirAll(filepath.Dir(path), 0o700))
	require.NoError(t, os.WriteFile(path, content, 0o600))
	return path
}
