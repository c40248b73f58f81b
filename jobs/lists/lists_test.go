package lists

import (
	"fmt"
	"strings"
	"testing"
	"unicode/utf8"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
	"golang.org/x/text/encoding"
	"golang.org/x/text/encoding/charmap"
	"golang.org/x/text/encoding/japanese"
	"golang.org/x/text/encoding/unicode"
	"golang.org/x/text/encoding/unicode/utf32"
)

const (
	cafe = "https://example.com/café 1.jpg"
	cdn  = "https://cdn.example/w_100,h_50/b;v=2?sig=a%2Fb+c"
)

// list is all that a file holds.
type list struct {
	Report
	Entries []Entry
}

func read(content string, opts Options) (l list, err error) {
	l.Report, err = Read(strings.NewReader(content), opts, func(e Entry) error {
		l.Entries = append(l.Entries, e)
		return nil
	})
	return l, err
}

func mustRead(t *testing.T, content string, columns ...Column) list {
	t.Helper()
	l, err := read(content, Options{Columns: columns})
	require.NoError(t, err)
	return l
}

// described gives the entries without their lines, ids and other columns.
func (l list) described() (entries []Entry) {
	for _, e := range l.Entries {
		entries = append(entries, Entry{URL: e.URL, Name: e.Name, Introduction: e.Introduction, Category: e.Category, Tags: e.Tags})
	}
	return entries
}

func (l list) urls() (urls []string) {
	for _, e := range l.Entries {
		urls = append(urls, e.URL)
	}
	return urls
}

func encode(t *testing.T, e encoding.Encoding, text string) string {
	t.Helper()
	encoded, err := e.NewEncoder().String(text)
	require.NoError(t, err)
	return encoded
}

// requireEverySaving reads text in every encoding and with every line end.
func requireEverySaving(t *testing.T, text string, want []Entry) {
	t.Helper()
	for _, e := range []encoding.Encoding{
		unicode.UTF8, unicode.UTF8BOM, charmap.Windows1252, utf32.UTF32(utf32.LittleEndian, utf32.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.UseBOM), unicode.UTF16(unicode.BigEndian, unicode.UseBOM),
		unicode.UTF16(unicode.LittleEndian, unicode.IgnoreBOM), unicode.UTF16(unicode.BigEndian, unicode.IgnoreBOM),
	} {
		for _, end := range []string{"\n", "\r\n", "\r", "\r\r\n"} {
			list, err := read(encode(t, e, strings.ReplaceAll(text, "\n", end)), Options{})
			require.NoError(t, err, "%s, %q", e, end)
			require.Equal(t, want, list.described(), "%s, %q", e, end)
		}
	}
}

var bareLists = map[string]string{
	"plain":                "%s\n%s\n",
	"comments and blanks":  "# see https://example.com/\n\n  %s  # the first\n\t\n%s",
	"a title":              "Pictures for May\n%s\n%s\n",
	"quotes":               "\"%s\"\n<%s>\n",
	"on one line":          "%s, %s\n",
	"one column":           "Pictures, May\nURL\n%s\n%s\n",
	"empty cells":          ";;\n%s;;\n\"%s\";;\n",
	"semicolons":           "sep=;\nid;Url\n1;%s\n;\n2;\"%s\"\n",
	"a commented header":   "# id\turl\n1\t%s\n2\t%s\n",
	"a numbering column":   "#,url\n1,%s\n2,\"%s\"\n",
	"two files joined":     "url,id\n%s,1\nurl,id\n\"%s\",2\n",
	"Markdown":             "```csv\nurl,id\n%s,1\n\"%s\",2\n```\n",
	"JSON strings":         "[\n%q,\n%q\n]",
	"JSON Lines":           "Export\n{\"URL\":%q}\n\n# next\n{\"url\":%q,\"name\":null,\"sizes\":[{\"w\":1}]}\n",
	"a request's own body": `{"urlList":[%q,{"url":%q}],"namePrefix":"a"}`,
}

func TestEveryFormGivesTheSameURLs(t *testing.T) {
	t.Parallel()
	for name, form := range bareLists {
		t.Run(name, func(t *testing.T) {
			requireEverySaving(t, fmt.Sprintf(form, cafe, cdn), []Entry{{URL: cafe}, {URL: cdn}})
		})
	}
}

func TestEveryFormGivesTheSameDetails(t *testing.T) {
	t.Parallel()
	want := []Entry{
		{URL: cafe, Name: `"Old" 5" café`, Introduction: "one, two;\n# three", Category: "2024", Tags: []string{"a", "b c"}},
		{URL: cdn},
	}
	for name, form := range map[string]string{
		"CSV":        "url,name,introduction,category,tags\n%s,\"\"\"Old\"\" 5\"\" café\",\"one, two;\n# three\",2024,\"a,b c,a\"\n\"%s\"\n",
		"typed CSV":  "URL\n\n Tags , URL , Name , Category , Introduction\n a|b c , %s , \"Old\" 5\" café , 2024 , \"one, two;\n# three\" \n# a \"note\n , \"%s\" ,,,,,\n",
		"Excel":      "Pictures;;;;\nFrom;https://example.com;;;\n;;;;\nUrl;Name;Tags;Category;Introduction\n%s;\"\"\"Old\"\" 5\"\" café\";a, b c;2024;\"one, two;\n# three\"\n\"%s\";;;;\n;;;;\n",
		"pandas TSV": "\turl\tname\ttags\tcategory\tintroduction\n0\t%s\t\"Old\" 5\" café\t['a', 'b c']\t2024\t\"one, two;\n# three\"\n1\t%s\t\t[]\t\t\n",
		"JSON":       `[{"url":%q,"Name":"\"Old\" 5\" cafe\u0301","introduction":"one, two;\n# three","category":2024,"tags":["a","b c"]},{"url":%q,"tags":""}]`,
	} {
		t.Run(name, func(t *testing.T) { requireEverySaving(t, fmt.Sprintf(form, cafe, cdn), want) })
	}
}

func TestBadURLsAreLeftForTheServer(t *testing.T) {
	t.Parallel()
	urls := []string{"example.com/a.jpg", cafe, "not a url", "https://example.com/?of=a,https://example.org/", "http://a/1.jpg;session=2", cafe}
	list, err := read(strings.Join(urls, "\n"), Options{})
	require.NoError(t, err)
	require.Len(t, list.Entries, len(urls))
	for i, entry := range list.Entries {
		assert.Equal(t, urls[i], entry.URL)
	}
	assert.Empty(t, list.Warnings)
}

func TestQuotesKeepAURLWhole(t *testing.T) {
	t.Parallel()
	const url = "https://cdn.example/w_9,https://example.com/a.jpg,small"
	list, err := read(`"`+url+`"`, Options{})
	require.NoError(t, err)
	assert.Equal(t, []Entry{{URL: url}}, list.described())
}

func TestGuessesAreToldOf(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"My list\nhttp://a/1":                  `line 1: "My list" is left out as a title`,
		"url,name\nhttp://a/1,a\n,b":           "line 3: the row has no URL",
		`[{"url":"http://a/1"},{"url":null}]`:  "line 1: the row has no URL",
		"http://a/é\nhttp://a/caf\xe9.jpg":     `line 2: not UTF-8, so read as Windows-1252; if "café.jpg"`,
		`{"urlList":["http://a/1"],"tags":[]}`: "--tags",
	} {
		list, err := read(text, Options{})
		require.NoError(t, err, text)
		require.Len(t, list.Warnings, 1, text)
		assert.Contains(t, list.Warnings[0], want)
	}
}

var unclearLists = map[string]string{
	"":                                                 "no URLs",
	"url,name\n# nothing yet\n":                        "no URLs",
	"PK\x03\x04":                                       "the workbook is damaged",
	"http://a/1\n\x00h\x00t":                           "line 2: this is not text",
	"url,name\nhttp://a/1,Cat, black":                  "line 2: there are 3 cells under a header of 2",
	"url,name\nhttp://a/1,\"a\nb\"\nx,\"Cat":           "line 4: a quote is never closed",
	"url,name\nhttp://a/1,\"a\nx,\"b\"":                "line 2: a quoted cell does not end",
	"url,name\nhttp://a/1,a\nurl,tags":                 "line 3: this second header differs",
	"{\"url\":\"http://a/1\"}\n{\"url\" 1}":            "line 2: this is not valid JSON",
	"[\n\"http://a/1\",\n\"http://a/2\"":               "line 3: the JSON is cut short",
	"{\"all\":\n[\"http://a/1\",\n3]}":                 "an entry should be a URL",
	`{"url":"http://a/1","URL":"http://b"}`:            `"url" is given twice`,
	"sku,photo\n1,fox.jpg":                             `no URLs in it, only names such as "fox.jpg"`,
	"sku,price\nM1,9":                                  `only text such as`,
	"photos/a.jpg\nphotos/b.jpg":                       `only names such as "photos/a.jpg"`,
	"<!DOCTYPE html><html><body>Sign in":               "a web page",
	"<?xml version='1.0'?><catalog/>":                  `starts with "catalog"`,
	"<rss><channel>\n<item><title>a":                   "line 2: the XML is damaged or cut short",
	"<urlset><url><loc>http://a/</loc></url></urlset>": "only 1 page with none",
	"\x1f\x8b\x08\x00":                                 "the gzip file is damaged",
	"PAR1\x15\x00":                                     "the Parquet file is damaged",
	`{"a":["http://a/1"],"b":["http://b"]}`:            "2 lists",
}

func TestUnclearListsNameTheCauseAndTheLine(t *testing.T) {
	t.Parallel()
	for text, want := range unclearLists {
		_, err := read(text, Options{})
		assert.ErrorContains(t, err, want, text)
	}
}

func TestOtherCodePagesNeedTheirName(t *testing.T) {
	t.Parallel()
	for _, tc := range []struct {
		encoding    encoding.Encoding
		label, name string
	}{
		{charmap.Windows1251, "windows-1251", "Кот"},
		{charmap.Windows1250, "cp1250", "Wałbrzych"},
		{japanese.ShiftJIS, "shift_jis", "富士山"},
	} {
		text := encode(t, tc.encoding, "link,name\nhttp://a/1,"+tc.name)
		_, err := read(text, Options{Columns: []Column{{URL, "Link"}}})
		assert.ErrorContains(t, err, "line 2: this is neither UTF-8 nor Windows-1252")

		list, err := read(text, Options{Columns: []Column{{URL, "Link"}}, Encoding: tc.label})
		require.NoError(t, err)
		assert.Equal(t, []Entry{{URL: "http://a/1", Name: tc.name}}, list.described())
	}
}

func FuzzRead(f *testing.F) {
	for _, form := range bareLists {
		f.Add(fmt.Sprintf(form, cafe, cdn))
	}
	for text := range unclearLists {
		f.Add(text)
	}
	for _, layout := range layouts {
		f.Add(withHost(layout.text))
	}
	f.Fuzz(func(t *testing.T, text string) {
		list, err := read(text, Options{})
		require.True(t, err != nil || len(list.Entries)+len(list.Sitemaps) > 0)
		for _, entry := range list.Entries {
			require.NotEmpty(t, entry.URL)
			require.True(t, utf8.ValidString(entry.URL+entry.Name))
		}
	})
}

func TestJoinedTagsAreReadBackWhole(t *testing.T) {
	for _, tags := range [][]string{{"red"}, {"red, snow", `"a"|b`}, {"[draft]"}} {
		require.Equal(t, tags, splitTags(JoinTags(tags)))
	}
}
