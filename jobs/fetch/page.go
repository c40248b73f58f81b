package fetch

import (
	"bytes"
	"regexp"

	"golang.org/x/net/html"
)

const (
	// maxPageBytes is how much of a page is searched for its picture.
	maxPageBytes = 128 << 10
	// maxShownURL keeps a page from filling a message.
	maxShownURL = 500

	leadingBlanks = "\uFEFF \t\r\n"
)

var pageStart = regexp.MustCompile(`(?is)^(?:\s|<\?xml[^>]*>|<!--.*?-->)*<(?:!doctype\s+html|html|head|meta)[\s>]`)

// pageWatcher is a Destination that keeps the start of a file that may be a web page.
type pageWatcher struct {
	Destination
	start  []byte
	binary bool
}

func (w *pageWatcher) Write(p []byte) (int, error) {
	text := p
	if len(w.start) == 0 && !w.binary {
		text = bytes.TrimLeft(p, leadingBlanks)
		w.binary = len(text) > 0 && text[0] != '<'
	}
	if !w.binary {
		w.start = append(w.start, text[:min(len(text), maxPageBytes-len(w.start))]...)
	}
	return w.Destination.Write(p)
}

func (w *pageWatcher) Reset() error {
	w.start, w.binary = nil, false
	return w.Destination.Reset()
}

func (w *pageWatcher) isPage() bool { return pageStart.Match(w.start[:min(len(w.start), 4<<10)]) }

// explain refuses the page at u, and names the picture that it has for previews.
func (w *pageWatcher) explain(u *URL) *Error {
	fault := final(codeNotAnImage, "the URL leads to a web page (HTML), not to a picture")
	if address := openGraphImage(w.start); address != "" {
		if picture, err := u.resolve(address); err == nil && len(picture.String()) <= maxShownURL {
			fault.Message += "; the page's og:image is " + picture.String()
		}
	}
	return fault
}

func openGraphImage(page []byte) string {
	tokens := html.NewTokenizer(bytes.NewReader(page))
	for tokens.Next() != html.ErrorToken {
		name, more := tokens.TagName()
		if string(name) != "meta" {
			continue
		}
		isImage, content := false, ""
		for more {
			var key, value []byte
			switch key, value, more = tokens.TagAttr(); string(key) {
			case "property", "name":
				isImage = isImage || string(value) == "og:image" || string(value) == "og:image:url"
			case "content":
				content = string(value)
			}
		}
		if isImage && content != "" {
			return content
		}
	}
	return ""
}
