package fetch

import (
	"net/http"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

var repairedURLs = map[string]string{
	" \u00a0https://example.com/a.jpg\r\n":   "https://example.com/a.jpg",
	"\uFEFFhttps://example.com/a\n.jpg":      "https://example.com/a.jpg",
	"HTTP://EXAMPLE.com:80/A.JPG#top":        "http://example.com/A.JPG",
	"https://example.com":                    "https://example.com/",
	"https://example.com:0443?a":             "https://example.com/?a",
	"https://example.com:/a":                 "https://example.com/a",
	"https:example.com/a":                    "https://example.com/a",
	`https:\\example.com\a\b.jpg?c\d`:        `https://example.com/a/b.jpg?c\d`,
	"https://example.com/my café.jpg?q=é b":  "https://example.com/my%20caf%C3%A9.jpg?q=%C3%A9%20b",
	"https://example.com/100%.jpg":           "https://example.com/100%25.jpg",
	"https://example.com/a%2Fb c|%":          "https://example.com/a%2Fb%20c%7C%25",
	"https://example.com/\xe9\x00.jpg":       "https://example.com/%E9%00.jpg",
	"https://example.com/a/./b/../../../c/.": "https://example.com/c/",
	"https://Bücher.example/a":               "https://xn--bcher-kva.example/a",
	"https://straße.example/":                "https://xn--strae-oqa.example/",
	"https://my_bucket.bücher。example/":      "https://my_bucket.xn--bcher-kva.example/",
	"https://ex%61mple.com/":                 "https://example.com/",
	"https://me:p@ss@example.com/a":          "https://example.com/a",
	"http://[2001:DB8:0::1]:8080/":           "http://[2001:db8::1]:8080/",
	"http://2130706433/":                     "http://127.0.0.1/",
	"http://0x7f.1/":                         "http://127.0.0.1/",
	"http://0177.0.0.01./":                   "http://127.0.0.1/",
}

var untouchedURLs = []string{
	"https://example.com/a%2Fb/c%20d+e%2b.jpg?z=1&a=b+c%2B%2f&a=&Signature=x~y%3D",
	"https://example.com/photo[1].jpg?size[w]=1|2&q='100%'",
	"https://example.com/unsafe/300x200/filters:fill(red)/https://other.example//a,b;c=d@e!$&*'.jpg",
	"https://example.com/.well-known/..a/%2e%2e/a?",
	"https://r3---sn_a.example.com.:8443/a",
	"https://1e100.example/",
}

var refusedURLs = map[string]string{
	"":                          "empty",
	"not a url":                 "http:// or https://",
	"example.com/a.jpg":         "http:// or https://",
	"//example.com/a.jpg":       "http:// or https://",
	"file:///a.jpg":             "http:// or https://",
	"data:image/png;base64,AA":  "http:// or https://",
	"https://":                  "no host",
	"https://:80/a":             "no host",
	"https://exa mple.com/":     "host",
	"https://a..example/":       "host",
	"https://\xff.example/":     "host",
	"https://[::1/":             "host",
	"https://[1.2.3.4]/":        "host",
	"https://[fe80::1%25eth0]/": "host",
	"https://1.2.3.256/":        "host",
	"https://1.2.3.4.5/":        "host",
	"https://example.com:0/":    "port",
	"https://example.com:65536": "port",
	"https://me:secret/x@host/": "port",
}

func mustParse(t *testing.T, raw string) *URL {
	t.Helper()
	u, err := Parse(raw)
	require.NoError(t, err, raw)
	return u
}

func TestParseRepairsPastedURLs(t *testing.T) {
	t.Parallel()
	for raw, want := range repairedURLs {
		assert.Equal(t, want, mustParse(t, raw).String())
	}
}

func TestParseLeavesValidURLsAlone(t *testing.T) {
	t.Parallel()
	for _, raw := range untouchedURLs {
		assert.Equal(t, raw, mustParse(t, raw).String())
	}
}

func TestParseSaysWhatIsWrong(t *testing.T) {
	t.Parallel()
	for raw, want := range refusedURLs {
		_, err := Parse(raw)
		fault := requireFault(t, err, "invalid_url")
		assert.Contains(t, fault.Message, want, raw)
		assert.NotContains(t, fault.Message, "secret")
	}
}

func TestParseLimitsLength(t *testing.T) {
	t.Parallel()
	const base = "https://example.com/"
	longest := base + strings.Repeat("a", 8192-len(base))
	assert.Equal(t, longest, mustParse(t, longest).String())
	for _, raw := range []string{longest + "a", base + strings.Repeat("é", 2000)} {
		_, err := Parse(raw)
		assert.Contains(t, requireFault(t, err, "invalid_url").Message, "8192")
	}
}

func TestHostAlwaysHasAPort(t *testing.T) {
	t.Parallel()
	assert.Equal(t, "example.com:443", mustParse(t, "https://me@Example.COM/").Host())
	assert.Equal(t, "xn--bcher-kva.example:80", mustParse(t, "http://bücher.example").Host())
	assert.Equal(t, "[::1]:81", mustParse(t, "http://[::1]:81").Host())
}

func TestResolve(t *testing.T) {
	t.Parallel()
	base := mustParse(t, "http://me:secret@example.com/a%2Fb/c.jpg?q=1")
	for _, tc := range []struct {
		location, want string
		keepsPassword  bool
	}{
		{"d e.jpg", "http://example.com/a%2Fb/d%20e.jpg", true},
		{"../d.jpg?x=http://y", "http://example.com/d.jpg?x=http://y", true},
		{"/é.jpg", "http://example.com/%C3%A9.jpg", true},
		{"?q=2", "http://example.com/a%2Fb/c.jpg?q=2", true},
		{"#top", "http://example.com/a%2Fb/c.jpg?q=1", true},
		{"HTTPS://example.com/d", "https://example.com/d", true},
		{"//cdn.example.com/d", "http://cdn.example.com/d", false},
		{"http://example.com:81/d", "http://example.com:81/d", false},
	} {
		next, err := base.resolve(tc.location)
		require.NoError(t, err)
		assert.Equal(t, tc.want, next.String())
		assert.Equal(t, tc.keepsPassword, next.password == "secret", tc.location)
	}

	downgraded, err := mustParse(t, "https://me:secret@example.com/").resolve("http://example.com/")
	require.NoError(t, err)
	assert.Empty(t, downgraded.password)
}

// FuzzParse checks that whatever Parse accepts is settled: net/http sends it
// byte for byte, and parsing it again changes nothing.
func FuzzParse(f *testing.F) {
	for _, seeds := range []map[string]string{repairedURLs, refusedURLs} {
		for raw := range seeds {
			f.Add(raw, `attachment; filename*=UTF-8''a%00.jpg; filename="../b"`)
		}
	}
	for _, raw := range untouchedURLs {
		f.Add(raw, "../a b?c")
	}
	f.Fuzz(func(t *testing.T, raw, header string) {
		u, err := Parse(raw)
		if err != nil {
			_ = requireFault(t, err, "invalid_url")
			return
		}
		requireSettled(t, u)
		if next, err := u.resolve(header); err == nil {
			requireSettled(t, next)
		}

		name := fileName(header, u, u)
		require.True(t, utf8.ValidString(name))
		require.NotEmpty(t, name)
		require.LessOrEqual(t, utf8.RuneCountInString(name), 255)
		require.False(t, strings.ContainsAny(name, "/\\\x00\r\n"), name)
	})
}

func requireSettled(t *testing.T, u *URL) {
	t.Helper()
	again := mustParse(t, u.String())
	require.Equal(t, u.String(), again.String())
	require.Equal(t, u.Host(), again.Host())

	req, err := http.NewRequest(http.MethodGet, u.String(), nil)
	require.NoError(t, err)
	require.Nil(t, req.URL.User)
	require.Equal(t, u.authority(), req.URL.Host)
	require.Equal(t, u.path+u.query, req.URL.RequestURI())
}

func BenchmarkParse(b *testing.B) {
	for b.Loop() {
		_, _ = Parse("https://images.example.com/2024/05/a%20b.jpg?width=1200&signature=0123456789abcdef")
	}
}
