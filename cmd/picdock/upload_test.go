package main

import (
	"net/http"
	"net/http/httptest"
	"net/http/httputil"
	"net/url"
	"os"
	"path/filepath"
	"strings"
	"sync/atomic"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/picdock/internal/client"
	"github.com/picdock/picdock/storage/accounts"
	"github.com/picdock/picdock/storage/objects"
	"github.com/picdock/picdock/storage/objects/s3test"
)

func TestUploadSendsAFolderOnce(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	key := app.Key(app.User(accounts.RoleUser), "picture:upload", "picture:read")
	env, dir := clientEnv(app, key), t.TempDir()
	for name, content := range map[string][]byte{
		"a.jpg": apitest.File(1), "a copy.jpg": apitest.File(1), "deep/er/B.JPG": apitest.File(2), "no extension": apitest.File(3),
		"half.jpg": apitest.File(4)[:len(apitest.File(4))/2], "page.jpg": []byte("<!doctype html><html>"),
		"notes.txt": []byte("hello"), "raw.dng": []byte("II*\x00"), "._a.jpg": nil, ".cache/c.jpg": apitest.File(5),
		"@eaDir/a.jpg/SYNOPHOTO_THUMB_XL.jpg": apitest.File(6), "#recycle/d.jpg": apitest.File(7), "deep/Drafts/e.jpg": apitest.File(8), "logo.svg": []byte("<svg/>"),
	} {
		saveAs(t, filepath.Join(dir, name), content)
	}
	require.NoError(t, os.Symlink(dir, dir+"/loop"))

	assert.Equal(t, dir+"/deep/er/B.JPG\n", runClient(t, nil, "", "upload", "--dry-run", "--exclude", "drafts/", dir+"/deep", dir+"/@eaDir").exits(t, 0).stdout)
	first := runClient(t, env, "", "upload", "--exclude", "deep/dra*", "--tags", "holiday", dir+"/loop").exits(t, exitFailure)
	assert.True(t, strings.HasSuffix(first.stdout, "\n3 stored, 1 duplicate, 2 failed\n"), first.stdout)
	assert.Regexp(t, `half.jpg: .*corrupt_image`, first.stdout)
	assert.Contains(t, first.stdout, "page.jpg: This is an HTML page")
	assert.Contains(t, first.stderr, "not pictures: 4 (1 with no extension, 1 .dng, 1 .svg, 1 .txt)")
	assert.Contains(t, first.stderr, "a system's own: 3")

	lines := jsonLines[uploadLine](t, runClient(t, env, "", "upload", "--json", dir+"/deep/er").exits(t, 0).stdout)
	require.Len(t, lines, 1)
	picture := app.Picture(key, lines[0].PictureID)
	assert.Equal(t, uploadLine{Path: dir + "/deep/er/B.JPG", Status: "success", PictureID: picture.ID, Duplicate: true}, lines[0])
	assert.Equal(t, "B.JPG", picture.Name)
	assert.Equal(t, "deep/er/B.JPG", apitest.Data[client.Picture](app.Call(key, "GET", "/api/picture/"+picture.ID, nil)).Meta["path"])
	assert.Equal(t, apitest.File(2), app.Download(picture.OriginalURL))
	assert.Equal(t, 3, app.Pictures(key, "tag=holiday").Total)

	for args, want := range map[string]string{"--space 99 " + dir: "space 99", dir + "/absent": "no such file", t.TempDir(): "no pictures", "--parallel 0 " + dir: "--parallel"} {
		assert.Contains(t, runClient(t, env, "", strings.Fields("upload "+args)...).exits(t, exitUsage).stderr, want)
	}
}

func TestUploadMakesOnePictureInEachTargetWhenAnswersAreLost(t *testing.T) {
	t.Parallel()
	app := apitest.New(t, apitest.Options{})
	key := app.AdminKey()
	space := apitest.Data[struct{ ID string }](app.Call(key, "POST", "/api/space", apitest.Object{"name": "ours"})).ID
	file := saveAs(t, t.TempDir()+"/a.jpg", apitest.File(1))

	front, err := url.Parse(app.URL)
	require.NoError(t, err)
	forward := httputil.NewSingleHostReverseProxy(front)
	var loseOne atomic.Bool
	proxy := httptest.NewServer(http.HandlerFunc(func(w http.ResponseWriter, r *http.Request) {
		r.Close = true
		if strings.HasSuffix(r.URL.Path, "/finalize") && loseOne.Swap(false) {
			forward.ServeHTTP(httptest.NewRecorder(), r)
			panic(http.ErrAbortHandler)
		}
		forward.ServeHTTP(w, r)
	}))
	t.Cleanup(proxy.Close)
	env := []string{"PICDOCK_URL=" + proxy.URL, "PICDOCK_API_KEY=" + key}

	for _, target := range []string{"0", "Ours"} {
		loseOne.Store(true)
		assert.Contains(t, runClient(t, env, "", "upload", "--space", target, file).exits(t, 0).stderr, "trying again")
		assert.Contains(t, runClient(t, env, "", "upload", "--space", target, file).exits(t, 0).stdout, "0 stored, 1 duplicate")
	}
	assert.Equal(t, 1, app.Pictures(key, "").Total)
	assert.Equal(t, 1, app.Pictures(key, "spaceId="+space).Total)
}

func TestUploadPutsStraightToAnS3Bucket(t *testing.T) {
	t.Parallel()
	server := s3test.New(t)
	bucket, err := objects.Open(t.Context(), server.URL, server.Env.Get)
	require.NoError(t, err)
	app := apitest.New(t, apitest.Options{Bucket: bucket})
	key := app.AdminKey()

	runClient(t, clientEnv(app, key), "", "upload", saveAs(t, t.TempDir()+"/a.jpg", apitest.File(1))).exits(t, 0)
	assert.Equal(t, apitest.File(1), app.Download(app.Pictures(key, "").Records[0].OriginalURL))
}
