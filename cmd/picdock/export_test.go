package main

import (
	"encoding/json"
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api"
	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
)

func namesIn(t *testing.T, dir string) (names []string) {
	t.Helper()
	entries, err := os.ReadDir(dir)
	require.NoError(t, err)
	for _, entry := range entries {
		names = append(names, entry.Name())
	}
	return names
}

func TestExport(t *testing.T) {
	t.Parallel()
	// Media links lead through a proxy, which counts them and can spoil one.
	var front *url.URL
	var downloads, stallAt, alterAt atomic.Int64
	stalled := make(chan struct{}, 1)
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		switch downloads.Add(1) {
		case stallAt.Load():
			_, _ = w.Write([]byte("half a file"))
			_ = http.NewResponseController(w).Flush()
			stalled <- struct{}{}
			<-r.Context().Done()
		case alterAt.Load():
			_, _ = w.Write([]byte("other bytes"))
		default:
			httputil.NewSingleHostReverseProxy(front).ServeHTTP(w, r)
		}
	}))
	t.Cleanup(proxy.Close)
	app, origin := apitest.New(t, apitest.Options{Front: func(cfg *api.Config) { cfg.URL = proxy.URL }}), apitest.NewOrigin(t, nil)
	front, _ = url.Parse(app.URL)
	env := clientEnv(app, app.AdminKey())
	for i, name := range []string{"../../evil", "/etc/passwd", "Café.JPG", "Café.jpg", "=cmd|' /C calc'!A0"} {
		entry, err := json.Marshal(apitest.Object{"url": origin.File(i), "name": name, "creator": "Studio", "meta": apitest.Object{"file": "=1"}})
		require.NoError(t, err)
		runClient(t, env, string(entry), "ingest").exits(t, 0)
	}
	killAtFourthFile := func(args ...string) {
		stallAt.Store(downloads.Load() + 4)
		export := rig.Start(t, env, append([]string{"export", "--parallel", "1"}, args...)...)
		<-stalled
		assert.Contains(t, runClient(t, env, "", append([]string{"export"}, args...)...).exits(t, exitUsage).stderr, "another export")
		export.Kill()
		downloads.Store(100)
		stallAt.Store(0)
	}

	t.Run("files are whole after a kill", func(t *testing.T) {
		parent := t.TempDir()
		dir := parent + "/a/out"
		killAtFourthFile(dir)
		saveAs(t, dir+"/Café-4.jpg", []byte("damaged"))
		outside := saveAs(t, parent+"/outside", []byte("mine"))
		require.NoError(t, os.Symlink(outside, dir+"/evil-1.jpg"))

		assert.Contains(t, runClient(t, env, "", "export", dir).exits(t, 0).stdout, "3 saved, 2 kept, 0 failed")
		assert.EqualValues(t, 103, downloads.Load())
		assert.Equal(t, []string{"Café-3.jpg", "Café-4.jpg", "cmd_' _C calc'!A0-5.jpg", "etc_passwd-2.jpg", "evil-1.jpg", "pictures.csv"}, namesIn(t, dir))
		rows := readSheet(t, dir+"/pictures.csv")
		require.Len(t, rows, 5)
		for i, row := range rows {
			content, err := os.ReadFile(filepath.Join(dir, row["file"]))
			require.NoError(t, err)
			assert.Equal(t, apitest.File(4-i), content)
		}
		assert.Subset(t, rows[0], map[string]string{"name": "'=cmd|' /C calc'!A0", "creator": "Studio", "meta.file": "'=1"})
		content, err := os.ReadFile(outside)
		require.NoError(t, err)
		assert.Equal(t, "mine", string(content))
	})

	t.Run("other bytes are not saved", func(t *testing.T) {
		dir := t.TempDir()
		alterAt.Store(downloads.Load() + 1)
		defer alterAt.Store(0)
		assert.Contains(t, runClient(t, env, "", "export", "--batch", "1", dir).exits(t, exitFailure).stdout, "is not the file that it stored")
		assert.Equal(t, []string{"pictures.csv"}, namesIn(t, dir))
	})

	t.Run("shards are whole after a kill", func(t *testing.T) {
		dir := t.TempDir()
		args := []string{"export", "--format", "webdataset", "--shard-size", "2", dir}
		killAtFourthFile(args[1:]...)
		assert.Contains(t, runClient(t, env, "", args...).exits(t, 0).stdout, "2 saved, 3 kept, 0 failed")
		saveAs(t, dir+"/00001.tar", []byte("damaged"))
		assert.Contains(t, runClient(t, env, "", args...).exits(t, 0).stdout, "2 saved, 3 kept, 0 failed")
		assert.Len(t, namesIn(t, dir), 9)

		listing, err := exec.Command("tar", "-tf", dir+"/00001.tar").Output()
		require.NoError(t, err)
		assert.Equal(t, []string{"000010000.jpg", "000010000.txt", "000010000.json", "000010001.jpg", "000010001.txt", "000010001.json"}, strings.Fields(string(listing)))
		content, err := exec.Command("tar", "-xOf", dir+"/00002.tar", "000020000.jpg").Output()
		require.NoError(t, err)
		assert.Equal(t, apitest.File(0), content)

		assert.Contains(t, runClient(t, env, "", append(args, "--rendition", "preview")...).exits(t, exitUsage).stderr, "use a new folder")
	})
}
