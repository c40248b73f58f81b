package lists

import (
	"encoding/json"
	"fmt"
	"os"
	"path/filepath"
	"regexp"
	"slices"
	"strings"
	"testing"

	"github.com/stretchr/testify/assert"
	"github.com/stretchr/testify/require"
)

// layouts are lists as programs export them. In text and want, @ stands for
// https://h.example/. Each of want is an entry's URL, and then the fields that it must have.
var layouts = map[string]struct {
	text    string
	want    []string
	warning string
}{
	"the URL column has another name": {text: "Artikel;Vorderseite\nTasse;@a.jpg", want: []string{"@a.jpg meta.Artikel=Tasse"}},
	"no extension, and no known name": {text: "ref,where\n7,@p/1", want: []string{"@p/1 meta.ref=7"}, warning: `"where" is fetched`},
	"several columns of pictures": {
		text: "SKU,TITLE,IMAGE1,IMAGE2,IMAGE3\nE1,Vase,@a.jpg,@b,\nE2,Bowl,@c.jpg,n/a,@c.jpg",
		want: []string{"@a.jpg name=Vase externalId=E1 line=2", "@b name=Vase line=2", "@c.jpg externalId=E2 meta.IMAGE2=n/a line=3"},
	},
	"front and back": {text: "id,front,back\n1,@a.png,@b.png", want: []string{"@a.png", "@b.png"}},
	"a thumbnail beside the original": {
		text: "sku,base_image,small_image,thumbnail_image,additional_images\nM,@a.jpg,@s.jpg,@t.jpg,\"@b.jpg,@c.jpg\"",
		want: []string{"@a.jpg meta.thumbnail_image=@t.jpg", "@b.jpg", "@c.jpg"},
	},
	"crops beside the original": {
		text: `[{"src":{"original":"@a.jpg","portrait":"@a.jpg?h=9"}}]`, want: []string{"@a.jpg"}, warning: `"src.portrait" seems to hold pictures too`,
	},
	"an original that is not fetched": {text: "original,edit\n@a.jpg,@b.jpg", want: []string{"@b.jpg"}, warning: `"original" seems to hold pictures too`},
	"entries under their ids": {
		text: "{\"M1\": {\"url\": \"@a\", \"title\": \"Mug\"},\n\"M2\": {\"url\": \"@b\"}}", want: []string{"@a name=Mug externalId=M1 line=1", "@b name= externalId=M2 line=2"},
	},
	"sizes under their names": {text: `{"large":{"url":"@a.jpg"},"small":{"url":"@s.jpg"}}`, want: []string{"@a.jpg"}},
	"a table by its columns": {
		text: `{"caption":{"0":"Fox","1":null},"url":{"0":"@a","1":"@b"}}`, want: []string{"@a introduction=Fox line=1", "@b introduction= line=2"},
	},
	"pictures that start below the sample": {
		text: "id,front,back\n" + strings.Repeat("1,@a.jpg,\n", sampleRows) + "2,@a.jpg,@b.jpg", want: slices.Repeat([]string{"@a.jpg"}, sampleRows+1),
		warning: `line 1002: "back" has its first picture here`,
	},
	"a thumbnail alone":                {text: "title,thumbnail\nFox,@t.jpg", want: []string{"@t.jpg name=Fox"}},
	"a thumbnail beside a bare url":    {text: "url,thumb\n@1,@t.jpg", want: []string{"@1"}, warning: `"thumb" seems to hold pictures`},
	"a mirror beside the url":          {text: "url,cdn\n@a.jpg,@m.jpg", want: []string{"@a.jpg"}, warning: `"cdn" seems to hold pictures`},
	"a link to the credits":            {text: "url,image_credit_url\n@a.jpg,@c", want: []string{"@a.jpg meta.image_credit_url=@c"}},
	"sizes":                            {text: "id,url_sq,url_m,url_o\n1,@q.jpg,@m.jpg,@o.jpg", want: []string{"@o.jpg"}},
	"pages and pictures":               {text: "url,imageUrl\n@p/1,@i/1", want: []string{"@i/1 sourcePage=@p/1"}, warning: `"url" seems to hold pages`},
	"a photo's page and its image":     {text: "photo_id\tphoto_url\tphoto_image_url\nx\t@photos/x\t@photo-1", want: []string{"@photo-1 sourcePage=@photos/x externalId=x"}},
	"a wiki's page ends as a picture":  {text: "link,file\n@wiki/File:A.jpg,@u/A.jpg", want: []string{"@u/A.jpg sourcePage=@wiki/File:A.jpg"}},
	"name before title":                {text: "title,url,name,name\nT,@a,N,again\nT,@b,,", want: []string{"@a name=N meta.title=T", "@b name="}},
	"hosts with no scheme":             {text: "sku,foto\n1,www.h.example/a.jpg", want: []string{"www.h.example/a.jpg"}},
	"a checksum":                       {text: "url,md5\n@a," + strings.Repeat("AB", 16), want: []string{"@a checksum=md5:" + strings.Repeat("ab", 16)}},
	"a table in Markdown":              {text: "| Photo | Title |\n| --- | :-: |\n| ![](@a.jpg) | Fox |", want: []string{"@a.jpg name=Fox"}, warning: "taken out of"},
	"notes above a header of its own":  {text: "Stock, May\n\nref,front,note\n1,,none yet\n2,@a.jpg,", want: []string{"@a.jpg line=5"}, warning: "line 4: the row has no URL"},
	"a title that could be a header":   {text: "Pictures, May\n@w_1,h_2/a.jpg", want: []string{"@w_1,h_2/a.jpg"}, warning: "left out as a title"},
	"a title with a link":              {text: "Exported from @\n@a.jpg", want: []string{"@a.jpg"}, warning: "left out as a title"},
	"one column under another name":    {text: "Image Link\n@w_1,h_2/a.jpg\n@b", want: []string{"@w_1,h_2/a.jpg", "@b"}},
	"no header, the caption first":     {text: "A fox\t@a\n# 2 of 3\t@b", want: []string{"@a introduction=A fox", "@b introduction=# 2 of 3"}, warning: "no header"},
	"no header, and commas in the URL": {text: "1,@w_1,h_2/a.jpg,Red fox\n2,@b.jpg,Mill", want: []string{"@w_1,h_2/a.jpg introduction=Red fox", "@b.jpg introduction=Mill"}, warning: "no header"},
	"commas that are a URL's own": {
		text: "@320/240/cat,dog\n@?crop=1,2,3\n@Smith, John.jpg\n@a.jpg?rect=0,0,9,9\n@w_9,https://o.example/a.jpg",
		want: []string{"@320/240/cat,dog", "@?crop=1,2,3", "@Smith, John.jpg", "@a.jpg?rect=0,0,9,9", "@w_9,https://o.example/a.jpg"},
	},
	"several in a cell": {
		text: "url,name\n\"@a.jpg?v=1,@b.jpg?v=2\",x\n@c;@d,x\n\"['@e', '@f']\",x\n\"@w_1,h_2/g.jpg @h\",x\n\"@join?u=@i.jpg,@j.jpg\",x",
		want: []string{"@a.jpg?v=1", "@b.jpg?v=2", "@c", "@d", "@e", "@f", "@w_1,h_2/g.jpg", "@h", "@join?u=@i.jpg,@j.jpg"}, warning: "taken out of",
	},
	"wrapped in cells": {
		text: "Name,Attachments\na,\"a.jpg (@a(1).jpg), b.jpg (@b)\"\nc,\"=IMAGE(\"\"@c\"\", 1)\"\nd,=HYPERLINK(\"@d\",\"x\")\ne,<@e>\nf,<img alt='' src='@f?a=1&amp;b=2'>",
		want: []string{"@a(1).jpg", "@b", "@c", "@d name=d", "@e", "@f?a=1&b=2"}, warning: "taken out of",
	},
	"wrapped on lines": {
		text: "a.jpg (@a)\n=IMAGE(\"@b\")\n=HYPERLINK(\"@c\",\"x\")\n<@d>\n- [e](@e)", want: []string{"@a", "@b", "@c", "@d", "@e"}, warning: "taken out of",
	},
	"captions after URLs": {
		text: "@a.jpg Red fox, asleep\n@my photo.jpg\n@my old photo.jpg - Mill\n@b.jpg?w=1 Quay\n@a.jpg (1).jpg\n@my files/7\n@photo-1 The old mill",
		want: []string{"@a.jpg introduction=Red fox, asleep", "@my photo.jpg introduction=", "@my old photo.jpg introduction=Mill", "@b.jpg?w=1 introduction=Quay",
			"@a.jpg (1).jpg", "@my files/7", "@photo-1 introduction=The old mill"},
		warning: `"The old mill" is taken for a caption`,
	},
	"quotes in a TSV": {
		text: "caption\turl\n\"Dawn\t@a\n\"Old\" mill\t@b\n\"Dusk\t@c\n9 x 12\"\t@d\n\"two\nlines\"\t@e\n\"\t@f",
		want: []string{`@a introduction="Dawn`, `@b introduction="Old" mill`, "@c", `@d introduction=9 x 12"`, "@e introduction=two\nlines", "@f line=8"},
	},
	"hashtags in a CSV":     {text: "caption,url\n#sunset at sea,@a\n# 1 dad,@b", want: []string{"@a introduction=#sunset at sea", "@b"}, warning: "is read as a row"},
	"a row commented out":   {text: "name,url\n# Cat,@a\nDog,@b", want: []string{"@b"}, warning: "left out as a comment"},
	"two stray quotes":      {text: "url,caption\n@a,\"Dawn\n@b,9 x 12\"", want: []string{"@a"}, warning: "lines that look like rows"},
	"a NUL":                 {text: "url,name\n@a,Fo\x00x", want: []string{"@a name=Fox"}, warning: "line 2: a NUL"},
	"a name over its limit": {text: "url,name\n@a," + strings.Repeat("é", 300), want: []string{"@a name=" + strings.Repeat("é", 255)}, warning: "line 2: the name is cut"},
	"a product's later rows": {
		text: "Handle,Title,Body (HTML),Tags,Image Src\nmug,Mug,<p>Big &amp; blue</p>,a,@1.jpg\nmug ,,,,@2.jpg\ncup,,,,@3.jpg",
		want: []string{"@1.jpg", "@2.jpg name=Mug introduction=Big & blue tags=[a]", "@3.jpg name="},
	},
	"picdock's own results": {
		text: "index,line,url,status,errorCode,message,name,previewUrl,originalUrl,price\n3,15,@a,failed,timeout,slow,'=Fox,@p.webp,@o.jpg,9",
		want: []string{"@a line=15 name==Fox meta=map[price:9]"},
	},
	"picdock's own entries": {
		text: `{"url":"@a","externalId":"7","sourcePage":"@p","meta":{"title":"T"},"line":9}`,
		want: []string{"@a externalId=7 sourcePage=@p name= meta.title=T line=9"},
	},
	"a shop's JSON": {
		text: `{"products":[` + "\n" + `{"id":1,"title":"Mug","images":[{"src":"@a.jpg"},{"src":"@b.jpg"}],"image":{"src":"@a.jpg"},"size":{"h":9}}]}`,
		want: []string{"@a.jpg name=Mug meta.size.h=9 line=2", "@b.jpg externalId=1"},
	},
	"products as JSON Lines": {
		text: `{"sku":"A","images":["@a","@b"]}` + "\n" + `{"sku":"B","images":["@c"]}`, want: []string{"@a externalId=A", "@b", "@c externalId=B line=2"},
	},
	"a list deep in an answer": {
		text: `{"next":"@api?p=2","data":{"licenses":[{"url":"@by"}],"hits":[{"src":{"original":"@o.jpg","tiny":"@t.jpg"},"user":{"avatar":"@u.jpg"}}]}}`,
		want: []string{"@o.jpg"},
	},
	"a sitemap": {
		text: `<urlset xmlns:image="x"><url><loc>@about</loc></url>` + "\n" +
			`<url><loc>@p</loc><image:image><image:loc><![CDATA[@a?x=1&y=2]]></image:loc><image:caption>Fox</image:caption></image:image></url></urlset>`,
		want: []string{"@a?x=1&y=2 introduction=Fox sourcePage=@p line=2"}, warning: "no picture: 1 page",
	},
	"Atom": {
		text: `<feed xmlns="http://www.w3.org/2005/Atom"><entry><title>Fox</title><author><name>Studio</name></author><link href="@p/"/>` +
			`<link rel="enclosure" type="audio/mpeg" href="@a.mp3"/><link rel="enclosure" type="image/png" href="a.png"/><category term="red"/></entry></feed>`,
		want: []string{"@p/a.png name=Fox creator=Studio sourcePage=@p/ tags=[red]"},
	},
	"Media RSS": {
		text: mediaFeed, warning: "no picture: 1 item",
		want: []string{"@big.jpg name=Café introduction=A fox creator=Studio", "@b.jpg externalId=M1 meta.price=9 EUR", "@c.jpg", "@inline.jpg?a=1&b=2"},
	},
}

const mediaFeed = "<?xml version='1.0' encoding='ISO-8859-1'?>\n" + `<rss xmlns:m="http://search.yahoo.com/mrss" xmlns:g="g"><channel>
<image><url>@logo.png</url></image>
<item><title>Caf` + "\xe9" + `</title><description>&lt;p>A&nbsp;fox&lt;img src="@small.jpg">&lt;/p></description><m:thumbnail url="@t.jpg"/>
<m:group><m:content url="@small.jpg" width="90"/><m:content url="@big.jpg" width="1200"/><m:credit>Studio</m:credit></m:group></item>
<item><g:id>M1</g:id><g:price>9 EUR</g:price><g:image_link>@b.jpg</g:image_link><g:additional_image_link>@c.jpg</g:additional_image_link></item>
<item><enclosure url="@talk.mp3" type="audio/mpeg"/></item>
<item><description><![CDATA[<img src="@inline.jpg?a=1&amp;b=2">]]></description></item>
</channel></rss>`

var withHost = strings.NewReplacer("@", "https://h.example/").Replace

// fieldsOf gives each field of an entry as text, and each key of its meta as meta.KEY.
func fieldsOf(t *testing.T, entry any) map[string]string {
	encoded, err := json.Marshal(entry)
	require.NoError(t, err)
	var values map[string]any
	require.NoError(t, json.Unmarshal(encoded, &values))
	fields := map[string]string{}
	for name, value := range values {
		fields[name] = fmt.Sprint(value)
	}
	meta, _ := values["meta"].(map[string]any)
	for key, value := range meta {
		fields["meta."+key] = fmt.Sprint(value)
	}
	return fields
}

var wantedField = regexp.MustCompile(` ([\w.]+)=`)

func requireEntries(t *testing.T, want []string, got list) {
	t.Helper()
	require.Len(t, got.Entries, len(want), "%q", got.urls())
	for i, wanted := range want {
		fields := fieldsOf(t, got.Entries[i])
		wanted = " url=" + withHost(wanted)
		values := wantedField.Split(wanted, -1)[1:]
		for j, name := range wantedField.FindAllStringSubmatch(wanted, -1) {
			assert.Equal(t, values[j], fields[name[1]], "%s of entry %d", name[1], i)
		}
	}
}

func TestLayoutsGiveTheirEntries(t *testing.T) {
	t.Parallel()
	for name, layout := range layouts {
		t.Run(name, func(t *testing.T) {
			got := mustRead(t, withHost(layout.text))
			requireEntries(t, layout.want, got)
			if layout.warning == "" {
				assert.Empty(t, got.Warnings)
			} else {
				assert.Contains(t, strings.Join(got.Warnings, "\n"), layout.warning)
			}
			assert.Equal(t, got, mustRead(t, gzipped(withHost(layout.text))))
		})
	}
}

// The lists are in a folder beside the corpus, with the fields that each entry must have.
func TestSampleExportsGiveTheirExpectedEntries(t *testing.T) {
	t.Parallel()
	dir := filepath.Join(os.Getenv("PICDOCK_CORPUS"), "..", "lists")
	expected, err := os.ReadFile(filepath.Join(dir, "expected.json"))
	if os.Getenv("PICDOCK_CORPUS") == "" || err != nil {
		t.Skip("there is no folder of lists beside PICDOCK_CORPUS")
	}
	var files map[string][]json.RawMessage
	require.NoError(t, json.Unmarshal(expected, &files))
	for name, want := range files {
		t.Run(name, func(t *testing.T) {
			content, err := os.ReadFile(filepath.Join(dir, name))
			require.NoError(t, err)
			got := mustRead(t, string(content))
			require.Len(t, got.Entries, len(want))
			for i, entry := range got.Entries {
				wanted := fieldsOf(t, want[i])
				delete(wanted, "meta")
				assert.Subset(t, fieldsOf(t, entry), wanted)
			}
		})
	}
}

func TestChosenColumnsOverrideTheReader(t *testing.T) {
	t.Parallel()
	text := withHost("url,image,title,Ref,cost\n@p,@a.jpg,Fox,R1,9")
	got := mustRead(t, text, Column{URL, "URL"}, Column{Name, "ref"}, Column{Ignore, "5"})
	requireEntries(t, []string{"@p name=R1 meta=map[image:@a.jpg title:Fox]"}, got)
	assert.Equal(t, []Column{{URL, "url"}, {Meta, "image"}, {Meta, "title"}, {Name, "Ref"}, {Ignore, "cost"}}, got.Columns)
	assert.Equal(t, `1 URL, read as CSV: url from "url"; name from "Ref"; 2 columns in meta; 1 column ignored`, got.String())
	assert.Equal(t, got, mustRead(t, text, got.Columns...), "a report's columns can be given back")

	requireEntries(t, []string{"@a.jpg name=Red fox"}, mustRead(t, withHost("@a.jpg\tRed fox"), Column{Name, "2"}))
	requireEntries(t, []string{"@a.jpg name=Red fox"}, mustRead(t, withHost("@a.jpg Red fox"), Column{Name, "caption"}))
	_, err := read(text, Options{Columns: []Column{{Name, "Titel"}}})
	assert.EqualError(t, err, `there is no column "Titel"; the columns are "url", "image", "title", "Ref", "cost"`)

	column, err := ParseColumn("external_id=Ref = 1")
	require.NoError(t, err)
	assert.Equal(t, Column{ExternalID, "Ref = 1"}, column)
	_, err = ParseColumn("colour=Ref")
	assert.ErrorContains(t, err, "the fields are url name")
}

func TestWhatComesAfterTheSampleIsKept(t *testing.T) {
	t.Parallel()
	table := mustRead(t, withHost("image 1,image 2\n"+strings.Repeat("@a.jpg,\n", sampleRows)+"@a.jpg,@late.jpg"))
	assert.Equal(t, withHost("@late.jpg"), table.Entries[sampleRows+1].URL)

	lines := mustRead(t, withHost(strings.Repeat(`{"url":"@a"}`+"\n", sampleRows)+`{"url":"@b","name":"Late","sku":7}`))
	assert.Equal(t, Entry{URL: withHost("@b"), Name: "Late", ExternalID: "7", Line: sampleRows + 1}, lines.Entries[sampleRows])
}

func TestALargeObjectGivesItsListOfPictures(t *testing.T) {
	t.Parallel()
	const pictures = 8000
	text := withHost(`{"licenses":[{"url":"@by"}],"images":[` + strings.Repeat("\n"+`{"coco_url":"@a.jpg","flickr_url":"@f.jpg"},`, pictures) + `null],"annotations":[[1]]}`)
	require.Greater(t, len(text), headBytes)
	got := mustRead(t, text)
	require.Len(t, got.Entries, pictures)
	assert.Equal(t, pictures+1, got.Entries[pictures-1].Line)

	got, err := read(text, Options{Sheet: "licenses"})
	require.NoError(t, err)
	assert.Equal(t, []string{withHost("@by")}, got.urls())
}

func TestASitemapIndexNamesItsChildren(t *testing.T) {
	t.Parallel()
	got := mustRead(t, withHost("<sitemapindex><sitemap><loc> @1.xml </loc></sitemap><sitemap><loc>@2.xml.gz</loc></sitemap></sitemapindex>"))
	assert.Equal(t, []string{withHost("@1.xml"), withHost("@2.xml.gz")}, got.Sitemaps)
	assert.Empty(t, got.Entries)
}

func TestEntriesAreMendedToTheLimits(t *testing.T) {
	t.Parallel()
	var tags []string
	for i := range 60 {
		tags = append(tags, fmt.Sprint(i))
	}
	long := strings.Repeat("<", 20_000)
	got := mustRead(t, "url,caption,tags,body,price\n"+strings.Repeat("http://a/1,"+long+","+strings.Join(tags, "|")+","+long+",9\n", 7))
	entry := got.Entries[6]
	assert.Len(t, entry.Introduction, longestIntroduction)
	assert.Equal(t, tags[:mostTags], entry.Tags)
	assert.Equal(t, "9", entry.Meta["price"])
	assert.InDelta(t, largestMeta-1024, jsonSize(entry.Meta), 1024)
	assert.Len(t, got.Warnings, 3*warningsOfAKind)
	assert.Contains(t, got.Warnings, "line 6: only the first 50 tags are kept, since a picture may have 50 (and 2 more like it)")

	got, err := read("url,tags\nhttp://a/1,"+strings.Join(tags, "|"), Options{BatchTags: []string{"shop", "3", "shop"}})
	require.NoError(t, err)
	assert.Equal(t, tags[:mostTags-1], got.Entries[0].Tags, "the batch's tags need room too")
}
