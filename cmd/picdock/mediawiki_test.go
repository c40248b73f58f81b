//go:build mediawiki

package main

import (
	"cmp"
	"fmt"
	"net/http"
	"net/http/httputil"
	"net/url"
	"os"
	"os/exec"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/imaging/sample"
	"github.com/picdock/picdock/jobs/lists"
)

// wiki is a real MediaWiki on SQLite, behind a proxy that counts the downloads of its files.
type wiki struct {
	api       string
	downloads atomic.Int64

	t         *testing.T
	code, dir string
}

// The hook is the one through which Commons' extension gives an artist and a licence.
const wikiSettings = `
$wgEnableUploads = true;
$wgUploadDirectory = __DIR__ . '/images';
$wgUploadPath = '/files';
$wgCacheDirectory = __DIR__ . '/cache';
$wgUseImageMagick = false;
$wgMainCacheType = CACHE_NONE;
$wgJobRunRate = 0;
$wgHooks['GetExtendedMetadata'][] = function (&$metadata, $file) {
	if (preg_match('/^Under_(.*)\.jpg$/', $file->getName(), $match)) {
		$metadata['License'] = ['value' => $match[1]];
		$metadata['Artist'] = ['value' => '<a href="/wiki/User:Studio"><b>Studio</b> &amp; Co</a><script>alert(1)</script>'];
	}
};
`

func startWiki(t *testing.T) *wiki {
	w := &wiki{t: t, code: cmp.Or(os.Getenv("MEDIAWIKI"), "/usr/share/mediawiki"), dir: t.TempDir()}
	require.FileExists(t, w.code+"/api.php", "install Debian's mediawiki, or name its folder in MEDIAWIKI")
	addr := rig.FreeAddr(t)
	php, files := httputil.NewSingleHostReverseProxy(&url.URL{Scheme: "http", Host: addr}), http.FileServer(http.Dir(w.dir+"/images"))
	front := apitest.NewOrigin(t, func(answer http.ResponseWriter, r *http.Request) {
		if strings.HasPrefix(r.URL.Path, "/files/") {
			w.downloads.Add(1)
			http.StripPrefix("/files", files).ServeHTTP(answer, r)
		} else {
			php.ServeHTTP(answer, r)
		}
	})
	w.api = front.URL + "/api.php"

	w.maintain("install.php", "--dbtype=sqlite", "--dbpath="+w.dir, "--confpath="+w.dir, "--server="+front.URL, "--scriptpath=",
		"--pass=a password for tests", "Test", "Admin")
	settings, err := os.ReadFile(w.dir + "/LocalSettings.php")
	require.NoError(t, err)
	saveAs(t, w.dir+"/LocalSettings.php", append(settings, wikiSettings...))

	server := w.php("-S", addr, "-t", w.code)
	require.NoError(t, server.Start())
	t.Cleanup(func() { _ = server.Wait() }) // the test's end kills it
	apitest.Remote(t, "").Eventually("PHP answers", func() bool {
		answer, err := http.Get("http://" + addr + "/api.php?format=json&action=query")
		return err == nil && answer.Body.Close() == nil
	})
	return w
}

func (w *wiki) php(args ...string) *exec.Cmd {
	cmd := exec.CommandContext(w.t.Context(), "php", args...)
	cmd.Env = append(os.Environ(), "MW_CONFIG_FILE="+w.dir+"/LocalSettings.php")
	return cmd
}

func (w *wiki) maintain(script string, args ...string) {
	output, err := w.php(append([]string{w.code + "/maintenance/" + script}, args...)...).CombinedOutput()
	require.NoError(w.t, err, "%.2000s", output)
}

// add imports files, by their names, into a category.
func (w *wiki) add(category string, files map[string][]byte) {
	dir := w.t.TempDir()
	for name, content := range files {
		saveAs(w.t, dir+"/"+name, content)
	}
	w.maintain("importImages.php", "--comment=Of "+category+" [[Category:"+category+"]]", "--sleep=0", dir)
	w.maintain("runJobs.php", "--type=refreshLinksPrioritized")
}

func numbered(first, count int) map[string][]byte {
	files := map[string][]byte{}
	for n := first; n < first+count; n++ {
		files[fmt.Sprintf("Mill %d.jpg", n)] = apitest.File(n)
	}
	return files
}

func TestMediaWikiKeepsPicdockStocked(t *testing.T) {
	w := startWiki(t)
	w.add("Old mills", numbered(0, 600))
	w.add("Quays", map[string][]byte{"Café & quay, 100% (1).jpg": sample.JPEG(2, 800, 600)})
	w.add("Mixed", map[string][]byte{"Under cc0.jpg": apitest.File(700), "Under cc-by-nc-4.0.jpg": apitest.File(701), "Bare.jpg": apitest.File(702)})
	r := rig.New(t, "")
	r.Worker()

	r.Run("source", "add", "mills", "--url", w.api, "--query", "Category:Old mills", "--limit", "250")
	for _, want := range []string{"250 stored", "250 stored", "100 stored", "nothing new"} {
		require.Contains(t, r.Run("source", "run", "mills"), want)
	}
	assert.Equal(t, 600, r.Pictures(r.Key, "").Total)
	assert.EqualValues(t, 600, w.downloads.Load())

	w.add("Old mills", numbered(600, 3))
	assert.Contains(t, r.Run("source", "run", "mills"), "3 stored, 0 duplicate, 0 failed")
	assert.EqualValues(t, 603, w.downloads.Load())

	thumbnails := runClient(t, r.Env, "", "source", "add", "--dry-run", "--url", w.api, "--query", "Category:Old mills", "--width", "60", "--limit", "120").exits(t, 0)
	assert.Len(t, jsonLines[lists.Entry](t, thumbnails.stdout), 120)

	onlyPicture := func(tag string) client.Picture {
		found := r.Pictures(r.Key, "tag="+tag).Records
		require.Len(t, found, 1)
		return apitest.Data[client.Picture](r.Call(r.Key, "GET", "/api/picture/"+found[0].ID, nil))
	}
	r.Run("source", "add", "--run", "--url", w.api, "--query", "Category:Mixed", "--licenses", "cc0,cc-by", "--tags", "free")
	free := onlyPicture("free")
	assert.Equal(t, []string{"Under cc0.jpg", "cc0", "Studio & Co"}, []string{free.Name, free.License, free.Creator})

	r.Run("source", "add", "--run", "--url", w.api, "--query", "quay", "--width", "300", "--tags", "quay")
	quay := onlyPicture("quay")
	assert.Equal(t, "Café & quay, 100% (1).jpg", quay.Name)
	assert.Equal(t, 330, quay.Width)
	assert.Contains(t, quay.SourcePage, "File:Caf%C3%A9")
}
