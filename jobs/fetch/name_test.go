package fetch

import (
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
)

func TestNameFromContentDisposition(t *testing.T) {
	t.Parallel()
	u := mustParse(t, "https://example.com/fallback.jpg")
	for disposition, want := range map[string]string{
		`attachment; filename="a; b.jpg"`:                                "a; b.jpg",
		`attachment; FILENAME=my photo.jpg; size=3`:                      "my photo.jpg",
		`filename="say \"hi\".jpg"`:                                      `say "hi".jpg`,
		`inline; filename="x.jpg"; filename*=UTF-8''%E7%8C%AB.jpg`:       "猫.jpg",
		`inline; filename*=iso-8859-1'fr'caf%E9.jpg`:                     "café.jpg",
		`inline; filename="caf%C3%A9 100%.jpg"`:                          "café 100%.jpg",
		`inline; filename="=?UTF-8?B?Y2Fmw6kuanBn?="`:                    "café.jpg",
		"inline; filename=\"caf\xe9.jpg\"":                               "café.jpg",
		"inline; filename=\"cafe\u0301.jpg\"":                            "café.jpg",
		`inline; filename="../../up/a.jpg"`:                              "a.jpg",
		`inline; filename="C:\photos\a.jpg"`:                             "a.jpg",
		`inline; filename*=UTF-8''..%2Fa%00b%0Ac%E2%80%AE.jpg`:           "ab c.jpg",
		`inline; name="filename=no.jpg"; filename=a.jpg; filename=b.jpg`: "a.jpg",
		`inline; filename="` + strings.Repeat("é", 5000) + `.jpeg"`:      strings.Repeat("é", 250) + ".jpeg",
		`inline; filename="a.` + strings.Repeat("b", 300) + `"`:          "a." + strings.Repeat("b", 253),
		`inline; filename=".."`:                                          "fallback.jpg",
		`inline; filename=""`:                                            "fallback.jpg",
		`attachment`:                                                     "fallback.jpg",
	} {
		assert.Equal(t, want, fileName(disposition, u, u), disposition)
	}
}

func TestNameFromURL(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct{ asked, answered, want string }{
		{"/a/my%20caf%C3%A9+1.jpg?x=b.png", "", "my café+1.jpg"},
		{"/100%.jpg", "", "100%.jpg"},
		{"/a%2F..%2Fb%00.jpg", "", "b.jpg"},
		{"/file?id=3", "", "file"},
		{"/gallery/", "", "gallery"},
		{"/", "", "example.com"},
		{"/latest", "/cat.jpg", "cat.jpg"},
		{"/cat.jpg", "/blobs/0a1b2c", "cat.jpg"},
	} {
		asked := mustParse(t, "https://example.com"+tc.asked)
		answered, err := asked.resolve(tc.answered)
		assert.NoError(t, err)
		assert.Equal(t, tc.want, fileName("", answered, asked))
	}
}
