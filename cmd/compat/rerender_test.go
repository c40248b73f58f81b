//go:build compat

package compat

import (
	"net/http"
	"strings"
	"testing"

	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/api/apitest"
	"github.com/picdock/picdock/cmd/internal/rig"
	"github.com/picdock/picdock/imaging/corpustest"
)

func TestRerenderMendsTheFirstReleasesColoursBehindTheSameLinks(t *testing.T) {
	old := rig.NewFrom(t, buildRelease(t, checkOut(t, releases[0])), "")
	worker := old.Worker()
	wrong, right := old.Upload(old.Key, apitest.LinearGray(), nil), old.Upload(old.Key, apitest.File(nextFile()), nil)
	stop(t, worker, old.Front)
	today := old.With(rig.Binary(t), "")
	today.Run("migrate")
	today.Serve()
	worker = today.Worker()

	links := []string{wrong.URL, wrong.ThumbnailURL, today.Picture(old.Key, wrong.ID).URL + "&w=64&fm=png"}
	requireLevel := func(want int) {
		for _, link := range links {
			require.InDelta(t, want, corpustest.Decode(t, today.Download(link)).Pix[0], 2, link)
		}
	}
	etag := func(link string) string {
		return today.Call("", "GET", link, nil).Want(http.StatusOK).Header.Get("ETag")
	}
	requireLevel(128)
	rightETag, wrongETags := etag(right.URL), map[string]string{}
	for _, link := range links {
		wrongETags[link] = etag(link)
	}

	require.Contains(t, today.Run("fsck", "--rerender"), "older release rendered: 2")
	today.Eventually("none is left", func() bool { return strings.Contains(today.Run("fsck", "--rerender"), "No file is left") })
	requireLevel(188)
	require.Equal(t, "#bcbcbc", today.Picture(old.Key, wrong.ID).PicColor)
	for link, before := range wrongETags {
		require.NotEqual(t, before, etag(link), link)
	}
	require.Equal(t, rightETag, etag(right.URL), "a right one is left alone")
	stop(t, worker, today.Front)
}
