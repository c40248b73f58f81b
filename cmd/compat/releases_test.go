//go:build compat

package compat

import (
	"bytes"
	"os"
	"os/exec"
	"path/filepath"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/cmd/internal/rig"
)

// releases lists the commit of every release, oldest first.
var releases = []string{
	"324bf16",
}

const (
	module     = "github.com/picdock/picdock"
	moduleRoot = "../.."
)

func TestMain(m *testing.M) { rig.Main(m) }

// forEachRelease runs check with the folder of each release's source.
func forEachRelease(t *testing.T, check func(t *testing.T, source string)) {
	for _, commit := range releases {
		t.Run(commit, func(t *testing.T) { check(t, checkOut(t, commit)) })
	}
}

// checkOut unpacks a commit from git history. The folder is kept between runs,
// because Go's build cache knows a package by its path.
func checkOut(t *testing.T, commit string) string {
	dir, err := filepath.Abs(filepath.Join(moduleRoot, ".tools", "releases", commit))
	require.NoError(t, err)
	if _, err := os.Stat(dir); err == nil {
		return dir
	}
	archive := filepath.Join(t.TempDir(), "source.tar")
	output, err := exec.Command("git", "-C", moduleRoot, "archive", "--output", archive, commit).CombinedOutput()
	require.NoError(t, err, "%sA shallow clone needs `git fetch --unshallow` first.", output)

	// It is unpacked aside, so that an interrupted run leaves no half of a release.
	aside := dir + ".partial"
	require.NoError(t, os.MkdirAll(aside, 0o755))
	run(t, aside, "tar", "-xf", archive)
	require.NoError(t, os.Rename(aside, dir))
	return dir
}

// buildRelease returns the path of a release's binary. Go links it again only if it is stale.
func buildRelease(t *testing.T, source string) string {
	run(t, source, "go", "build", "-buildvcs=false", "-o", "picdock", "./cmd/picdock")
	return filepath.Join(source, "picdock")
}

// run returns the output of a command that must succeed. Go builds without a C compiler.
func run(t *testing.T, dir, name string, args ...string) []byte {
	t.Helper()
	var complaints bytes.Buffer
	cmd := exec.Command(name, args...)
	cmd.Dir, cmd.Stderr, cmd.Env = dir, &complaints, append(os.Environ(), "CGO_ENABLED=0")
	output, err := cmd.Output()
	if err != nil {
		t.Fatalf("%s %s: %v\n%s", name, args[0], err, &complaints)
	}
	return output
}
