package lists

import (
	"cmp"
	"encoding/xml"
	"errors"
	"fmt"
	"io"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"

	"github.com/dustin/go-humanize/english"
)

// maxSitemaps is the protocol's limit for one index.
const maxSitemaps = 50_000

var (
	xmlStart   = regexp.MustCompile(`^\s*<(\?xml|!|(?i:html|(\w+:)?(urlset|sitemapindex|rss|feed|rdf))[\s>])`)
	xmlFormats = map[string]string{"urlset": "sitemap", "sitemapindex": "sitemap index", "rss": "RSS", "RDF": "RSS", "feed": "Atom"}
)

// element is an item of a feed or a sitemap, or a part of one.
type element struct {
	XMLName  xml.Name
	Attrs    []xml.Attr `xml:",any,attr"`
	Text     string     `xml:",chardata"`
	Children []element  `xml:",any"`
}

func (e element) attr(name string) string { return attrOf(e.Attrs, name) }

func attrOf(attrs []xml.Attr, name string) string {
	for _, attr := range attrs {
		if attr.Name.Local == name {
			return attr.Value
		}
	}
	return ""
}

// text gives that of the first child that has one of the names, in their order, and is not empty.
func (e element) text(names ...string) string {
	for _, name := range names {
		for _, child := range e.Children {
			if text := trim(child.Text); child.XMLName.Local == name && text != "" {
				return text
			}
		}
	}
	return ""
}

// isMedia tells Media RSS, whose namespace is written with and without its last slash, or not declared.
func (e element) isMedia(name string) bool {
	return e.XMLName.Local == name && (e.XMLName.Space == "media" || strings.Contains(e.XMLName.Space, "search.yahoo.com/mrss"))
}

// feedReader makes a row of each picture in a sitemap or a feed.
type feedReader struct {
	*reader
	withoutPictures int
}

var feedHeaders = []string{"title", "description", "tags", "id", "author", "license", "sourcePage"}

// picture is a row of a feed, with its fields in the order of feedHeaders.
type picture struct {
	url, title, description string
	tags                    []string
	id, author, license     string
	page                    string
	meta                    map[string]string
}

func (r *reader) readXML(text io.Reader) error {
	in := &limitedReader{text, maxRowBytes, errLongRow}
	decoder := xml.NewDecoder(in)
	decoder.Strict, decoder.Entity = false, xml.HTMLEntity // feeds often have a bare & or an &nbsp;
	decoder.CharsetReader = func(_ string, decoded io.Reader) (io.Reader, error) { return decoded, nil }
	f := &feedReader{reader: r}
	r.table.setURLColumn()
	for _, header := range feedHeaders {
		r.table.columns[r.table.addColumn(header)].unnamed = true // so that it is reported only if it is used
	}

	for {
		line, _ := decoder.InputPos()
		token, err := decoder.Token()
		if start, ok := token.(xml.StartElement); ok {
			switch name := start.Name.Local; {
			case r.report.Format == "":
				err = f.setFormat(name)
			case name == "url" && r.report.Format == "sitemap", name == "sitemap", name == "item", name == "entry":
				var item element
				if err = decoder.DecodeElement(&item, &start); err == nil {
					err = f.addItem(item, line)
				}
				in.left = maxRowBytes
			}
		}
		if syntax, ok := errors.AsType[*xml.SyntaxError](err); ok {
			return lineError(syntax.Line, "the XML is damaged or cut short: %s", syntax.Msg)
		}
		if errors.Is(err, io.EOF) {
			return f.finish()
		}
		if err != nil {
			return err
		}
	}
}

func (f *feedReader) setFormat(root string) error {
	if strings.EqualFold(root, "html") {
		return errors.New("this is a web page, not a list; if it came from a link, that may need a login")
	}
	if f.report.Format = xmlFormats[root]; f.report.Format == "" {
		return fmt.Errorf("this is XML that starts with %s, and neither a sitemap nor an RSS or Atom feed", excerpt(root))
	}
	return nil
}

func (f *feedReader) finish() error {
	noun := "item"
	if f.report.Format == "sitemap" {
		noun = "page"
	}
	switch {
	case f.withoutPictures == 0:
	case f.report.Count+len(f.table.sample) == 0:
		return fmt.Errorf("%w of pictures, only %s with none", ErrEmpty, english.Plural(f.withoutPictures, noun, ""))
	default:
		f.warn(0, "left out for having no picture: %s", english.Plural(f.withoutPictures, noun, ""))
	}
	return nil
}

func (f *feedReader) addItem(item element, line int) error {
	var pictures []picture
	switch item.XMLName.Local {
	case "sitemap":
		if len(f.report.Sitemaps) == maxSitemaps {
			return lineError(line, "the index is over the limit of %d sitemaps", maxSitemaps)
		}
		if address := item.text("loc"); address != "" {
			f.report.Sitemaps = append(f.report.Sitemaps, address)
		}
		return nil
	case "url":
		pictures = sitemapPictures(item)
	default:
		pictures = feedPictures(item)
	}
	seen := map[string]bool{"": true}
	for _, p := range pictures {
		if p.url = resolve(p.page, trim(p.url)); seen[p.url] {
			continue
		}
		seen[p.url] = true
		next := row{line: line, meta: p.meta, cells: []cell{{list: []string{p.url}}}}
		for i, c := range []cell{{text: p.title}, {text: p.description}, {list: p.tags}, {text: p.id}, {text: p.author}, {text: p.license}, {text: p.page}} {
			if c.column = i + 1; c.String() != "" {
				next.cells = append(next.cells, c)
			}
		}
		if err := f.table.add(next); err != nil {
			return err
		}
	}
	if len(seen) == 1 {
		f.withoutPictures++
	}
	return nil
}

func resolve(page, link string) string {
	if link == "" || isURL(link) || !isURL(page) {
		return link
	}
	base, err := url.Parse(page)
	if err == nil {
		base, err = base.Parse(link)
	}
	if err != nil {
		return link
	}
	return base.String()
}

func sitemapPictures(item element) (pictures []picture) {
	page := item.text("loc")
	for _, image := range item.Children {
		if image.XMLName.Local == "image" {
			pictures = append(pictures, picture{
				url: image.text("loc"), title: image.text("title"), description: image.text("caption"), license: image.text("license"), page: page,
			})
		}
	}
	if pictures == nil && looksLikePicture(page) {
		return []picture{{url: page}}
	}
	return pictures
}

// feedPictures takes an item's pictures from the first place that has any:
// Media RSS, enclosures and a shop's image links, its text, or its thumbnail.
func feedPictures(item element) []picture {
	about := describeItem(item)
	var media, attached, inText, thumbnails []picture
	at := func(address string) picture {
		p := about
		p.url = address
		return p
	}
	for _, child := range item.Children {
		switch name := child.XMLName.Local; {
		case child.isMedia("group"), child.isMedia("content"):
			sizes := slices.DeleteFunc(append([]element{child}, child.Children...), func(e element) bool {
				return !e.isMedia("content") || !isPictureLink(e.attr("url"), cmp.Or(e.attr("medium"), e.attr("type")))
			})
			if len(sizes) > 0 {
				largest := slices.MaxFunc(sizes, func(a, b element) int { return slices.Compare(sizeOf(a), sizeOf(b)) })
				media = append(media, withMediaDetails(withMediaDetails(at(largest.attr("url")), child), largest))
			} else if inner := slices.IndexFunc(child.Children, func(e element) bool { return e.isMedia("thumbnail") }); inner >= 0 {
				thumbnails = append(thumbnails, at(child.Children[inner].attr("url")))
			}
		case child.isMedia("thumbnail"):
			thumbnails = append(thumbnails, at(child.attr("url")))
		case name == "enclosure", name == "link" && child.attr("rel") == "enclosure":
			if address := cmp.Or(child.attr("url"), child.attr("href")); isPictureLink(address, child.attr("type")) {
				attached = append(attached, at(address))
			}
		case name == "image_link", name == "additional_image_link", name == "image":
			attached = append(attached, at(cmp.Or(child.attr("href"), child.text("url"), child.Text)))
		case name == "description", name == "encoded", name == "content", name == "summary":
			for _, address := range imageSources(child.Text) {
				inText = append(inText, at(address))
			}
		}
	}
	for _, pictures := range [][]picture{media, attached, inText} {
		if len(pictures) > 0 {
			return pictures
		}
	}
	return thumbnails[:min(len(thumbnails), 1)]
}

func describeItem(item element) picture {
	p := picture{
		title: item.text("title"), description: PlainText(item.text("description", "summary")), id: item.text("id", "guid"),
		author: item.text("creator", "credit", "author"), license: item.text("license", "rights"), page: item.text("link"),
	}
	for _, child := range item.Children {
		switch name, rel := child.XMLName.Local, child.attr("rel"); {
		case name == "link" && (rel == "" || rel == "alternate"):
			p.page = cmp.Or(p.page, child.attr("href"))
		case name == "link" && rel == "license", name == "license":
			p.license = cmp.Or(p.license, child.attr("href"))
		case name == "author":
			p.author = cmp.Or(child.text("name"), p.author)
		case name == "title" && child.attr("type") == "html":
			p.title = PlainText(child.Text)
		case name == "category":
			p.tags = append(p.tags, cmp.Or(child.attr("term"), child.Text))
		case name == "keywords":
			p.tags = append(p.tags, splitTags(child.Text)...)
		case !mappedElements[name] && len(child.Children) == 0 && trim(child.Text) != "":
			if p.meta == nil {
				p.meta = map[string]string{}
			}
			p.meta[name] = child.Text
		}
	}
	return p
}

var mappedElements = setOf("title description summary content encoded id guid creator credit license rights link image image_link additional_image_link")

func withMediaDetails(p picture, media element) picture {
	p.title = cmp.Or(media.text("title"), p.title)
	p.description = cmp.Or(PlainText(media.text("description")), p.description)
	p.author = cmp.Or(media.text("credit"), p.author)
	p.license = cmp.Or(media.text("license"), p.license)
	return p
}

// isPictureLink tells a picture from audio and video, by its type or medium if it has one.
func isPictureLink(address, kind string) bool {
	if kind == "" || kind == "application/octet-stream" {
		return address != "" && !otherExtensions[extension(address)]
	}
	return address != "" && strings.HasPrefix(strings.ToLower(kind), "image")
}

func sizeOf(media element) (size []int) {
	for _, name := range []string{"width", "height", "fileSize"} {
		n, _ := strconv.Atoi(media.attr(name))
		size = append(size, n)
	}
	return size
}
