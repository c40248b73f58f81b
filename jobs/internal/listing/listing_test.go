package listing

import (
	"context"
	"fmt"
	"io"
	"net/url"
	"slices"
	"strings"
	"testing"
	"testing/synctest"
	"time"

	"github.com/google/uuid"
	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"

	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/sources"
)

func document(address, text string) Document {
	return Document{Body: io.NewSectionReader(strings.NewReader(text), 0, int64(len(text))), URL: address}
}

// site serves documents by their path under https://h.example.
func site(texts map[string]string) Get {
	return func(_ context.Context, address string) (Document, error) {
		text, ok := texts[strings.TrimPrefix(address, "https://h.example")]
		if !ok {
			return Document{}, Faultf("the server answered 404 Not Found")
		}
		return document(address, text), nil
	}
}

func remembering(taken ...Item) Memory {
	return Memory{Unseen: func(_ context.Context, keys []uuid.UUID) ([]uuid.UUID, error) {
		return slices.DeleteFunc(keys, func(key uuid.UUID) bool {
			return slices.ContainsFunc(taken, func(item Item) bool { return item.Key == key })
		}), nil
	}}
}

func pickList(t *testing.T, text string, limit int, memory Memory) (Picked, error) {
	return Pick(t.Context(), sources.Settings{URL: "https://h.example/list", Limit: limit}, site(map[string]string{"/list": text}), memory)
}

func urlsOf(picked Picked) (urls []string) {
	for _, item := range picked.Items {
		urls = append(urls, strings.TrimPrefix(item.URL, "https://h.example"))
	}
	return urls
}

func TestWhatIsNoListFailsAndAnEmptyOneDoesNot(t *testing.T) {
	t.Parallel()
	for text, want := range map[string]string{
		"<!DOCTYPE html><html><img src='https://h.example/a.jpg'>": "a web page",
		"\n<head></head>\n<img src='https://h.example/a.jpg'>":     "a web page",
		"Warning: x\n<html>\n<img src='https://h.example/a.jpg'>":  "a web page",
		"<meta charset=utf-8>\nhttps://h.example/a.jpg":            "a web page",
		"Service unavailable":                              "Service unavailable",
		`{"error":"no such feed"}`:                         "no URLs",
		"<rss><channel><item><enclosure url='https://h.ex": "cut short",
	} {
		_, err := pickList(t, text, 9, remembering())
		var fault *Fault
		require.ErrorAs(t, err, &fault, text)
		assert.Contains(t, fault.Reason, want)
	}
	for _, text := range []string{"", "[]", "url,name\n", "<!-- a --><rss><channel/></rss>", "<rss><channel><item><title>a</title></item></channel></rss>"} {
		picked, err := pickList(t, text, 9, remembering())
		require.NoError(t, err, text)
		assert.Equal(t, "nothing new", picked.Notes[0])
	}
}

func TestAListMayQuoteAWebPage(t *testing.T) {
	t.Parallel()
	picked, err := pickList(t, "url,caption\nhttps://h.example/a.jpg,\"\n<html> a mill\"", 9, remembering())
	require.NoError(t, err)
	assert.Equal(t, []string{"/a.jpg"}, urlsOf(picked))
}

func TestAnIndexGivesThePicturesOfEachSitemapThatCanBeRead(t *testing.T) {
	t.Parallel()
	index := func(paths ...string) string {
		return "<sitemapindex><sitemap><loc>" + strings.Join(paths, "</loc></sitemap><sitemap><loc>") + "</loc></sitemap></sitemapindex>"
	}
	const pictures = "<urlset><url><loc>https://h.example/p</loc><image:image><image:loc>/a.jpg</image:loc></image:image></url></urlset>"
	get := site(map[string]string{
		"/index": index("/pages", "/gone?token=secret", "/index", "/inner"), "/inner": index("/pictures", "/again"), "/broken": index("/gone"),
		"/pages": "<urlset><url><loc>https://h.example/about</loc></url></urlset>", "/pictures": pictures, "/again": pictures,
	})
	picked, err := Pick(t.Context(), sources.Settings{URL: "https://h.example/index", Limit: 9}, get, remembering())
	require.NoError(t, err)
	assert.Equal(t, []string{"/a.jpg"}, urlsOf(picked))
	assert.Equal(t, []string{"1 new", `1 of the index's sitemaps could not be read, such as "gone": the server answered 404 Not Found`}, picked.Notes)

	_, err = Pick(t.Context(), sources.Settings{URL: "https://h.example/broken", Limit: 9}, get, remembering())
	assert.ErrorContains(t, err, "404")
}

func TestANewSignatureIsNoNewPicture(t *testing.T) {
	t.Parallel()
	const list = "https://h.example/a?v=%d&Expires=%[2]d&Signature=%[2]d\nhttps://h.example/b?utm_source=%[2]d\nhttps://h.example/c?expires=%[2]d"
	first, err := pickList(t, fmt.Sprintf(list, 1, 1), 9, remembering())
	require.NoError(t, err)
	second, err := pickList(t, fmt.Sprintf(list, 1, 2), 9, remembering(first.Items...))
	require.NoError(t, err)
	assert.Equal(t, []string{"/c?expires=2"}, urlsOf(second))
	changed, err := pickList(t, fmt.Sprintf(list, 2, 1), 9, remembering(first.Items...))
	require.NoError(t, err)
	assert.Equal(t, []string{"/a?v=2&Expires=1&Signature=1"}, urlsOf(changed))
}

func TestRetriesAndNewItemsShareARun(t *testing.T) {
	t.Parallel()
	for fresh, want := range map[int][]string{0: {"r0", "r1", "r2", "r3"}, 1: {"/0", "r0", "r1", "r2"}, 9: {"/0", "/1", "r0", "r1"}} {
		list, memory := "url\n", remembering()
		for i := range fresh {
			list += fmt.Sprintf("https://h.example/%d\n", i)
		}
		for i := range 4 {
			memory.Retries = append(memory.Retries, Item{uuid.New(), lists.Entry{URL: fmt.Sprint("r", i)}})
		}
		picked, err := pickList(t, list, 4, memory)
		require.NoError(t, err)
		assert.Equal(t, want, urlsOf(picked))
	}
}

func TestALicenceMatchesInAnySpelling(t *testing.T) {
	t.Parallel()
	wanted := []string{"CC0", "pd", "cc-by", "CC BY-SA 4.0"}
	for _, license := range []string{"cc0", "CC0 1.0", "Public domain", "cc-by-2.5-se", "cc-by-sa-4.0", "https://creativecommons.org/licenses/by/4.0/", "http://creativecommons.org/publicdomain/zero/1.0/"} {
		assert.True(t, hasLicense(license, wanted), license)
	}
	for _, license := range []string{"", "cc-by-nc-4.0", "cc-by-sa-3.0", "pdf", "https://creativecommons.org/licenses/by-nd/4.0/", "not cc0"} {
		assert.False(t, hasLicense(license, wanted), license)
	}
}

// The answers are as MediaWiki's and CommonsMetadata's documents describe them.
func TestAWikiIsReadThroughLagAndAnswersInParts(t *testing.T) {
	t.Parallel()
	file := func(id int, name, mime, metadata string) string {
		return fmt.Sprintf(`{"pageid":%d,"title":"File:%s","imageinfo":[{"url":"//u.example/%[2]s?utm_source=x","thumburl":"https://u.example/330px-%[2]s",
			"descriptionurl":"https://h.example/wiki/File:%[2]s","sha1":"%040[1]d","mime":%[3]q,"user":"Uploader","extmetadata":%s}]}`, id, name, mime, metadata)
	}
	const free = `{"License":{"value":"cc0"},"ImageDescription":{"value":1999},"LicenseUrl":{"value":"https://h.example/cc0"},
		"Artist":{"value":"<bdi><a href=\"//x\">Studio &amp; Co</a></bdi><span style=\"display: none;\"><span>Studio</span> Q1</span><script>x()</script>\u0000"}}`
	answers := []string{
		`{"error":{"code":"maxlag","info":"Waiting for a replica"}}`,
		`{"continue":{"iicontinue":"B.jpg|1","continue":"||"},"query":{"pages":[` + file(1, "A.jpg", "image/jpeg", free) + `,{"pageid":2,"title":"File:B.jpg"}]}}`,
		`{"batchcomplete":true,"continue":{"gcmcontinue":"file|3","continue":"gcmcontinue||"},"query":{"pages":[{"pageid":1,"title":"File:A.jpg"},` + file(2, "B.jpg", "image/jpeg", free) + `]}}`,
		`{"batchcomplete":true,"query":{"pages":[` + strings.Join([]string{
			file(3, "C.jpg", "image/jpeg", `{"License":{"value":"cc-by-sa-4.0"}}`), file(4, "D.svg", "image/svg+xml", free),
			file(5, "E.webm", "video/webm", free), file(6, "F.jpg", "image/jpeg", "[]"),
		}, ",") + `]}}`,
	}
	synctest.Test(t, func(t *testing.T) {
		var asked []string
		began := time.Now()
		get := func(_ context.Context, address string) (Document, error) {
			link, err := url.Parse(address)
			query, answer := link.Query(), document(address, answers[len(asked)%len(answers)])
			asked, answer.RetryAfter = append(asked, fmt.Sprint(time.Since(began), " ", query.Get("iicontinue"), query.Get("gcmcontinue"))), 7*time.Second
			assert.Equal(t, []string{"5", "category:Mills"}, []string{query.Get("maxlag"), query.Get("gcmtitle")})
			return answer, err
		}
		source := sources.Settings{Kind: sources.MediaWiki, URL: "https://h.example/w/api.php", Query: "category:Mills", Licenses: []string{"cc0"}, Limit: 9}
		picked, err := Pick(t.Context(), source, get, remembering())
		require.NoError(t, err)
		assert.Equal(t, []string{"0s ", "7s ", "7.25s B.jpg|1", "7.5s file|3"}, asked)
		require.Len(t, picked.Items, 2)
		assert.Equal(t, lists.Entry{
			URL: "https://u.example/A.jpg?utm_source=x", Name: "A.jpg", Introduction: "1999", ExternalID: "1", Creator: "Studio & Co", License: "cc0",
			SourcePage: "https://h.example/wiki/File:A.jpg", Checksum: fmt.Sprintf("sha1:%040d", 1), Meta: map[string]string{"licenseUrl": "https://h.example/cc0"},
		}, picked.Items[0].Entry)
		assert.Equal(t, `2 new; 2 left out for their licence, such as "cc-by-sa-4.0"; 1 left out as SVG, which a width would turn into PNG; `+
			`1 left out for having no picture that picdock takes`, strings.Join(picked.Notes, "; "))

		source.Width = 330
		picked, err = Pick(t.Context(), source, get, remembering(picked.Items[0]))
		require.NoError(t, err)
		assert.Equal(t, []string{"https://u.example/330px-B.jpg", "https://u.example/330px-D.svg"}, urlsOf(picked))
		assert.Empty(t, picked.Items[0].Checksum, "the hash is the original's")
	})
}

func TestAWikiThatDoesNotAnswerFailsWithTheReason(t *testing.T) {
	t.Parallel()
	for answer, want := range map[string]string{
		`<!DOCTYPE html>`: "ends in api.php",
		`{"error":{"code":"readapidenied","info":"You need read permission"}}`: "readapidenied: You need read permission",
		`{"error":{"code":"maxlag"}}`:                                          "maxlag",
		`{"batchcomplete":true,"continue":{"gsroffset":5}}`:                    "again and again",
	} {
		synctest.Test(t, func(t *testing.T) {
			get := func(context.Context, string) (Document, error) { return document("", answer), nil }
			_, err := Pick(t.Context(), sources.Settings{Kind: sources.MediaWiki, Query: "mills", Limit: 9}, get, remembering())
			assert.ErrorContains(t, err, want)
		})
	}
}
