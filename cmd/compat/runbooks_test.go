//go:build compat

package compat

import (
	"fmt"
	"net/http"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/storage/objects/s3test"
	"github.com/picdock/picdock/storage/storagetest"
)

var shellBlock = regexp.MustCompile("(?s)```sh\n(.*?)```")

// follow runs the commands under a heading of the manual, as they stand there.
func follow(t *testing.T, heading string, r *rig.Rig, variables ...string) string {
	page, err := os.ReadFile(filepath.Join(moduleRoot, "docs", "operations.md"))
	require.NoError(t, err)
	_, section, found := strings.Cut(string(page), "\n### "+heading+"\n")
	require.True(t, found)
	section, _, _ = strings.Cut(section, "\n##")
	var script string
	for _, block := range shellBlock.FindAllStringSubmatch(section, -1) {
		script += block[1]
	}
	shell := exec.CommandContext(t.Context(), "bash", "-euo", "pipefail", "-c", script)
	path := "PATH=" + filepath.Dir(rig.Binary(t)) + string(os.PathListSeparator) + os.Getenv("PATH")
	shell.Env = slices.Concat(r.Env, variables, []string{path, "HOME=" + t.TempDir(), "BUCKET=" + r.BucketDir})
	output, err := shell.CombinedOutput()
	t.Logf("%s:\n%s", heading, output)
	require.NoError(t, err)
	return string(output)
}

// with is an installation that has other settings, and a front at the same address unless addr is one.
func with(t *testing.T, r *rig.Rig, addr string, settings ...string) *rig.Rig {
	other := r.With(rig.Binary(t), addr)
	other.Env = append(other.Env, settings...)
	return other
}

func TestTheRunbooksWorkOnWhatAReleaseStored(t *testing.T) {
	forEachRelease(t, func(t *testing.T, source string) {
		old := rig.NewFrom(t, buildRelease(t, source), "")
		oldWorker, origin := old.Worker(), apitest.NewOrigin(t, nil)
		var links []string // of the file with that number
		store := func(count int) {
			for _, item := range old.Ingest(old.Key, origin.Files(len(links), count)...) {
				links = append(links, old.Picture(old.Key, item.PictureID).OriginalURL)
			}
		}
		requireServed := func(count int) {
			for n, link := range links {
				if n < count {
					require.Equal(t, apitest.File(n), old.Download(link))
				} else {
					old.Call("", "GET", link, nil).Want(http.StatusNotFound)
				}
			}
		}
		const whole = "The database and the bucket agree (blobs: 6,"
		newDatabase := func() string { return "DATABASE_URL=" + storagetest.EmptyDatabaseURL(t) }
		backup := "BACKUP=" + t.TempDir()
		store(3)
		follow(t, "Back up", old, backup)
		store(3)
		stop(t, oldWorker, old.Front)

		// A copy that is upgraded before production is, and purges, takes nothing from it.
		copyURL := storagetest.EmptyDatabaseURL(t)
		run(t, ".", "pg_restore", "--no-owner", "--dbname="+copyURL, strings.TrimPrefix(backup, "BACKUP=")+"/database.dump")
		early := with(t, old, rig.FreeAddr(t), "DATABASE_URL="+copyURL)
		early.Run("migrate")
		early.Serve()
		earlyWorker := early.Worker()
		earlyWorker.AwaitOutput("picdock adopt")
		for _, action := range []string{"trash", "delete"} {
			early.Call(old.Key, "POST", "/api/picture/bulk", object{"filter": object{}, "action": action}).Want(http.StatusOK)
		}
		copied := storagetest.Open(t, copyURL)
		early.Eventually("its sweep has run", func() bool {
			return storagetest.Jobs(t, copied, "maintenance", "available")+storagetest.Jobs(t, copied, "maintenance", "running") == 0
		})
		stop(t, earlyWorker, early.Front)

		today := with(t, old, "")
		today.Run("migrate")
		today.Serve()
		requireServed(6)
		require.Contains(t, today.Run("doctor"), "ok    stored files")

		staging := t.TempDir()
		require.Contains(t, follow(t, "Clone for staging", today, "STAGING_"+newDatabase(), "STAGING_BUCKET="+staging, "STAGING_BUCKET_URL=file://"+staging), whole)
		require.Contains(t, today.Run("doctor"), "ok    stored files")
		stop(t, today.Front)

		require.NoError(t, os.RemoveAll(filepath.Join(old.BucketDir, "thumbs")))
		require.NoError(t, os.Remove(filepath.Join(old.BucketDir, "picdock.json")))
		restored := with(t, old, "", newDatabase())
		require.Contains(t, follow(t, "Restore", restored, backup), "Pictures recovered: 3")
		require.Contains(t, restored.Run("fsck", "--verify"), whole)
		restored.Serve()
		require.NotEmpty(t, restored.Picture(old.Key, "6").ID, "the later links' ids are now private pictures'")
		requireServed(3)
		stop(t, restored.Front)

		server := s3test.New(t)
		restored.Env = append(restored.Env, server.Env...)
		bucket, err := url.Parse(server.URL)
		require.NoError(t, err)
		remote := fmt.Sprintf(":s3,provider=Other,region=auto,access_key_id=%s,secret_access_key=%s,endpoint='%s':%s",
			server.Env.Get("AWS_ACCESS_KEY_ID"), server.Env.Get("AWS_SECRET_ACCESS_KEY"), bucket.Query().Get("endpoint"), bucket.Host)
		require.Contains(t, follow(t, "Move to another bucket", restored, "NEW_BUCKET="+remote, "NEW_BUCKET_URL="+server.URL), whole)
		moved := with(t, restored, "", "PICDOCK_BUCKET="+server.URL)
		moved.Serve()
		requireServed(3)
		stop(t, moved.Front)
		restored.Serve() // with the old bucket
		restored.Call("", "GET", "/readyz", nil).Want(http.StatusServiceUnavailable)
		stop(t, restored.Front)

		output := follow(t, "Recover without a database", with(t, moved, "", newDatabase()))
		require.Contains(t, output, "Pictures recovered: 6")
		require.Contains(t, output, whole)
	})
}
