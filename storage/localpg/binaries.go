package localpg

import (
	"cmp"
	"errors"
	"fmt"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"strconv"
	"strings"
)

// oldestVersion is the first with bit_count, which finds similar pictures.
const oldestVersion = 14

// Where Debian, Red Hat, Homebrew and Postgres.app keep servers that are not on PATH.
var usualFolders = []string{
	"/usr/lib/postgresql/*/bin",
	"/usr/pgsql-*/bin",
	"/opt/homebrew/opt/postgresql*/bin",
	"/usr/local/opt/postgresql*/bin",
	"/home/linuxbrew/.linuxbrew/opt/postgresql*/bin",
	"/Applications/Postgres.app/Contents/Versions/*/bin",
}

var majorVersion = regexp.MustCompile(`\(PostgreSQL\) (\d+)`)

// findBinaries returns the folder of the Postgres that made dataDir, or of the
// newest one if there is no data yet.
func findBinaries(dataDir string) (string, error) {
	installed := installedVersions()
	if text, err := os.ReadFile(filepath.Join(dataDir, "PG_VERSION")); err == nil {
		version, _ := strconv.Atoi(strings.TrimSpace(string(text)))
		if installed[version] == "" {
			return "", fmt.Errorf("%s was made by Postgres %d, which is not installed", dataDir, version)
		}
		return installed[version], nil
	}
	newest := 0
	for version := range installed {
		newest = max(newest, version)
	}
	if newest < oldestVersion {
		return "", errors.New("no Postgres 14 or later is installed: run `apt install postgresql` or `brew install postgresql@17`, or set DATABASE_URL")
	}
	return installed[newest], nil
}

func installedVersions() map[int]string {
	var folders []string
	if initdb, err := exec.LookPath("initdb"); err == nil {
		folders = append(folders, filepath.Dir(initdb))
	}
	for _, pattern := range usualFolders {
		matches, _ := filepath.Glob(pattern)
		folders = append(folders, matches...)
	}
	installed := map[int]string{}
	for _, folder := range folders {
		output, _ := exec.Command(filepath.Join(folder, "postgres"), "--version").Output()
		if match := majorVersion.FindSubmatch(output); match != nil {
			version, _ := strconv.Atoi(string(match[1]))
			installed[version] = cmp.Or(installed[version], folder)
		}
	}
	return installed
}
