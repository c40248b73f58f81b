package urllist

import (
	"regexp"
	"strings"
)

var (
	// addressLike includes what lacks only its scheme, which must fail as an
	// item and not be dropped as a title.
	addressLike = regexp.MustCompile(`^(\w+://|[\w-]+(\.[\w-]+)+(:\d+)?/)`)

	trailingComment = regexp.MustCompile(`\s+#.*`)
	nextURL         = regexp.MustCompile(`(?i)[\s,;]+(https?://)`)

	// severalColumns matches a cell before a URL, or after one. A comma alone
	// proves nothing: image CDNs put them in paths.
	severalColumns = regexp.MustCompile(`(?i)\t|^[^:]*[,;|]\s*"?https?://|^"[^"]*"\s*[,;|]|^[^?]*\.(jpe?g|png|gif|webp|avif|heic|tiff?|bmp)[,;|][^/=]*$`)
)

// readLines reads one URL a line, starting after the line numbered skip.
func (p *parser) readLines(text string, skip int) error {
	number, title := 0, ""
	for line := range strings.Lines(text) {
		if number++; number <= skip {
			continue
		}
		// A spreadsheet adds separators for the empty cells around its one column.
		line = trim(strings.Trim(trim(line), ",;"))
		if line == "" || isComment(line) || columnName(unquote(line)) == p.urlColumn {
			continue
		}
		line = trailingComment.ReplaceAllString(line, "")
		if inner := unquote(line); inner != line && addressLike.MatchString(inner) {
			p.Entries = append(p.Entries, Entry{URL: inner})
			continue
		}
		first := len(p.Entries) == 0
		for _, url := range splitURLs(line) {
			if severalColumns.MatchString(url) || first && isHeaderOf(title, url) {
				return lineError(number, "%s has several columns, but no header above it says which is %q; add one, name the --url-column, or put quotes around a whole URL", excerpt(line), p.urlColumn)
			}
			if first && skip == 0 && !addressLike.MatchString(line) {
				title = line
				p.warn(number, "%s is left out as a title", excerpt(line))
				break
			}
			if url = unquote(url); url != "" {
				p.Entries = append(p.Entries, Entry{URL: url})
			}
		}
	}
	return nil
}

func unquote(line string) string {
	for _, pair := range []string{`""`, `''`, "<>", "“”"} {
		quotes := []rune(pair)
		if inner, ok := strings.CutPrefix(line, string(quotes[0])); ok {
			inner, ok = strings.CutSuffix(inner, string(quotes[1]))
			if ok && !strings.Contains(strings.ReplaceAll(inner, `""`, ""), `"`) {
				return trim(strings.ReplaceAll(inner, `""`, `"`))
			}
		}
	}
	return line
}

// splitURLs parts a line of several URLs, but not a URL that has another in its query.
func splitURLs(line string) []string {
	if !webAddress.MatchString(line) || strings.Count(line, "://") < 2 {
		return []string{line}
	}
	var urls []string
	start, scanned, inQuery := 0, 0, false
	for _, match := range nextURL.FindAllStringSubmatchIndex(line, -1) {
		inQuery = inQuery || strings.Contains(line[scanned:match[0]], "?")
		scanned = match[2]
		if !inQuery || strings.ContainsAny(line[match[0]:match[2]], " \t") {
			urls = append(urls, line[start:match[0]])
			start, inQuery = match[2], false
		}
	}
	return append(urls, line[start:])
}

// isHeaderOf tells whether title has as many cells as the row below it.
func isHeaderOf(title, row string) bool {
	for _, separator := range []string{",", ";", "|"} {
		if n := strings.Count(title, separator); n > 0 && n == strings.Count(row, separator) && webAddress.MatchString(row) {
			return true
		}
	}
	return false
}
