package fetch

import (
	"testing"
	"time"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// No URL in this file is requested.

func mustParseLink(t *testing.T, link string) *URL {
	t.Helper()
	u, err := ParseLink(link)
	require.NoError(t, err, link)
	return u
}

func TestLinksCopiedFromPages(t *testing.T) {
	t.Parallel()
	for link, want := range map[string]string{
		"https://a.example/a.jpg?w=1&amp;h=2&#038;q=3&amp;amp;s=4": "https://a.example/a.jpg?w=1&h=2&q=3&s=4",
		"https://a.example/a&amp;b.jpg?amp=1;x":                    "https://a.example/a&amp;b.jpg?amp=1;x",
		"//a.example/a.jpg":                                        "https://a.example/a.jpg",
		" host.example/a.jpg":                                      "https://host.example/a.jpg",
		"www.example.com:8443/a.jpg":                               "https://www.example.com:8443/a.jpg",
		"https://a.example/a.jpg#top":                              "https://a.example/a.jpg",
		"https://a.example/Cup #1.jpg":                             "https://a.example/Cup%20#1.jpg",
	} {
		assert.Equal(t, want, mustParseLink(t, link).Source())
	}
	for _, path := range []string{"a.jpg", "photos/a.jpg", "photos.old/a.jpg", "2024.10/a.jpg", "/a.jpg", "///a.jpg", `C:/a.jpg`} {
		_, err := ParseLink(path)
		_ = requireFault(t, err, "invalid_url")
	}
}

func TestShareLinksLeadToTheFile(t *testing.T) {
	t.Parallel()
	for _, tc := range [][2]string{
		{"https://www.dropbox.com/s/abc/a.jpg?dl=0", "https://www.dropbox.com/s/abc/a.jpg?dl=1"},
		{"https://www.dropbox.com/scl/fi/abc/a.jpg?rlkey=k&dl=0", "https://www.dropbox.com/scl/fi/abc/a.jpg?rlkey=k&dl=1"},
		{"https://drive.google.com/file/d/1a-B/view?usp=sharing&resourcekey=k", "https://drive.google.com/uc?export=download&id=1a-B&resourcekey=k"},
		{"https://drive.google.com/open?id=1a-B", "https://drive.google.com/uc?export=download&id=1a-B"},
		{"https://github.com/me/repo/blob/main/blob/a.png", "https://github.com/me/repo/raw/main/blob/a.png"},
		{"https://commons.wikimedia.org/wiki/File:A_cat.jpg?uselang=de", "https://commons.wikimedia.org/wiki/Special:FilePath/A_cat.jpg"},
		{"https://en.wikipedia.org/wiki/Cat#/media/File:A_cat.jpg", "https://en.wikipedia.org/wiki/Special:FilePath/A_cat.jpg"},
	} {
		assert.Equal(t, tc[1], mustParseLink(t, tc[0]).direct().String())
	}
	for _, link := range []string{
		"https://drive.google.com/drive/folders/1a", "https://github.com/me/repo", "https://notgithub.com/me/repo/blob/main/a.png",
		"https://upload.wikimedia.org/wikipedia/commons/a/ab/A.jpg",
	} {
		assert.Equal(t, link, mustParseLink(t, link).direct().String())
	}
}

func TestSignedLinksExpiry(t *testing.T) {
	t.Parallel()
	want := time.Unix(1_700_000_000, 0).UTC() // 2023-11-14 22:13:20
	for _, query := range []string{
		"X-Amz-Date=20231114T211320Z&X-Amz-Expires=3600", "X-Goog-Date=20231114T221220Z&X-Goog-Expires=60",
		"Expires=1700000000&Signature=x", "se=2023-11-14T22%3A13%3A20Z&sig=x", "ex=6553f100&hm=x", "oe=6553F100&oh=x",
		"__token__=st=1~exp=1700000000~hmac=x",
	} {
		got, _ := mustParse(t, "https://a.example/a.jpg?"+query).Expires()
		assert.Equal(t, want, got, query)
	}
	for _, query := range []string{"", "?", "?expires=3600", "?exp=soon", "?se=2023-11-14"} {
		_, signed := mustParse(t, "https://a.example/a.jpg"+query).Expires()
		assert.False(t, signed, query)
	}
}
