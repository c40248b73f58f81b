package lists

import (
	"regexp"
	"strings"

	"golang.org/x/net/html"
)

var (
	inlineTags  = setOf("a abbr b bdi big cite code font i u em strong span small sub sup")
	emptyTags   = setOf("br hr img input link meta wbr")
	hidingStyle = regexp.MustCompile(`(?i)\sstyle=["'][^"']*display:\s*none`)
)

// PlainText gives the text that some HTML shows, on one line.
func PlainText(markup string) string {
	if !strings.ContainsAny(markup, "<&") {
		return markup
	}
	var text strings.Builder
	// A wiki's templates often repeat their text in a hidden element, for machines.
	hider, depth := "", 0
	for tokens := html.NewTokenizer(strings.NewReader(markup)); ; {
		kind := tokens.Next()
		if kind == html.ErrorToken {
			return strings.Join(strings.Fields(text.String()), " ")
		}
		hides := kind == html.StartTagToken && hidingStyle.Match(tokens.Raw())
		tag, _ := tokens.TagName()
		switch name := string(tag); {
		case depth > 0 && name == hider && kind == html.StartTagToken:
			depth++
		case depth > 0 && name == hider && kind == html.EndTagToken:
			depth--
		case depth > 0:
		case kind == html.TextToken:
			text.Write(tokens.Text())
		case hides && !emptyTags[name], kind == html.StartTagToken && (name == "script" || name == "style"):
			hider, depth = name, 1
		case !inlineTags[name]:
			text.WriteByte(' ')
		}
	}
}
