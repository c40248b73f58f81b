package lists

import (
	"html"
	"path"
	"regexp"
	"slices"
	"strings"
)

// longestURL is the most that is fetched, so no guess needs to look further.
const longestURL = 8 << 10

var (
	pictureExtensions = setOf(".jpg .jpeg .jpe .jfif .png .gif .webp .avif .heic .heif .hif .tif .tiff .bmp .jxl")
	otherExtensions   = setOf(".html .htm .pdf .zip .mp4 .mov .webm .m4v .avi .mp3 .m4a .wav .ogg .json .xml .txt .csv .doc .docx")

	anyScheme  = regexp.MustCompile(`^\w+://`)
	schemeless = regexp.MustCompile(`^//([\w-]+(\.[\w-]+)+|localhost)(:\d+)?/`)
	bareHost   = regexp.MustCompile(`^([\w-]+\.)+[a-z]{2,}(:\d+)?/`)
	nextURL    = regexp.MustCompile(`(?i)[\s,;|]+(https?://|//[\w-]+\.)`)

	// resizeStep ends the first half of a resizing service's URL, as in /w_300,https://...
	resizeStep = regexp.MustCompile(`[/,]([a-z]{1,2}_[\w.:]+|\w+=\w+)$`)

	formulaStart = regexp.MustCompile(`^=[\w.]+\(`)
	imageFormula = regexp.MustCompile(`(?i)\bIMAGE\(\s*"([^"]*)"\s*[,;)]`)
	linkFormula  = regexp.MustCompile(`^=[\w.]+\(\s*"([^"]*)"\s*[,;)]`)
	imageTag     = regexp.MustCompile(`(?i)<img\s(?:[^>]*?\s)?src\s*=\s*["']([^"']+)`)
	openedURL    = regexp.MustCompile(`(?i)["'(<\[{“]\s*(https?://|//[\w-]+\.)`)
	closers      = map[string]string{`"`: `"`, "'": "'", "(": ")", "<": ">", "[": "]", "{": "}", "“": "”"}
)

func setOf(words string) map[string]bool {
	set := map[string]bool{}
	for word := range strings.FieldsSeq(words) {
		set[word] = true
	}
	return set
}

// isURL tells whether text starts as a URL does.
func isURL(text string) bool {
	if strings.HasPrefix(text, "https://") || strings.HasPrefix(text, "http://") {
		return true
	}
	return strings.Contains(text, "//") && (anyScheme.MatchString(text) || schemeless.MatchString(text))
}

// extension gives that of a URL's file, or of a bare file name, in lower case.
func extension(url string) string {
	if end := strings.IndexAny(url, "?#"); end >= 0 {
		url = url[:end]
	}
	if _, rest, ok := strings.Cut(url, "//"); ok {
		_, url, _ = strings.Cut(rest, "/")
	}
	return strings.ToLower(path.Ext(url))
}

// looksLikePicture goes by the extension. A wiki's page about a file ends as the file does.
func looksLikePicture(url string) bool {
	return pictureExtensions[extension(url)] && !strings.Contains(url, "/File:")
}

func hostOf(url string) string {
	_, rest, _ := strings.Cut(url, "//")
	host, _, _ := strings.Cut(rest, "/")
	return host
}

// urlsIn gives the URLs of a cell that holds URLs, bare or wrapped, and nothing for other text.
func urlsIn(text string) []string {
	switch text = trim(text); {
	case !strings.Contains(text, "//"):
		if strings.Contains(text, "/") && looksLikePicture(text) && bareHost.MatchString(text) {
			return []string{text}
		}
		return nil
	case isURL(text):
		return splitURLs(text)
	}
	return slices.DeleteFunc(unwrap(text), func(url string) bool { return !isURL(url) })
}

// splitURLs parts several URLs, but not a URL that has another inside it.
func splitURLs(text string) []string {
	if strings.Count(text, "//") < 2 {
		return []string{text}
	}
	var urls []string
	start := 0
	matches := nextURL.FindAllStringSubmatchIndex(text, -1)
	for i, match := range matches {
		end := len(text)
		if i+1 < len(matches) {
			end = matches[i+1][0]
		}
		left, gap, right := text[start:match[0]], text[match[0]:match[2]], text[match[2]:end]
		if strings.ContainsAny(gap, " \t\n") || len(left) > longestURL || areTwoURLs(left, right) {
			urls, start = append(urls, left), match[2]
		}
	}
	return append(urls, strings.TrimRight(text[start:], ",;|"))
}

// areTwoURLs judges a bare comma, semicolon or bar before something that starts as a URL.
func areTwoURLs(left, right string) bool {
	_, query, inQuery := strings.Cut(left, "?")
	switch {
	case strings.Contains(query, "//"):
		return false
	case hostOf(left) == hostOf(right):
		return true
	case inQuery:
		return looksLikePicture(left) && looksLikePicture(right)
	}
	return looksLikePicture(left) || !resizeStep.MatchString(left)
}

// unwrap takes URLs out of formulas, tags, quotes and brackets.
func unwrap(text string) (urls []string) {
	if formulaStart.MatchString(text) {
		for _, formula := range []*regexp.Regexp{imageFormula, linkFormula} {
			if match := formula.FindStringSubmatch(text); match != nil {
				return []string{trim(match[1])}
			}
		}
		return nil
	}
	if strings.HasPrefix(text, "<") {
		if urls = imageSources(text); urls != nil {
			return urls
		}
	}
	if bare, marked := strings.CutPrefix(text, "'"); marked && isURL(bare) && !strings.Contains(bare, "'") {
		return splitURLs(bare) // a spreadsheet's mark for text
	}
	if !strings.ContainsAny(text[len(text)-1:], `"')>]}`) && !strings.HasSuffix(text, "”") {
		return nil // prose that mentions a URL
	}
	for {
		match := openedURL.FindStringSubmatchIndex(text)
		if match == nil {
			return urls
		}
		opener := trim(text[match[0]:match[2]])
		text = text[match[2]:]
		end := closingIndex(text, opener, closers[opener])
		if end < 0 {
			return urls
		}
		url, _, _ := strings.Cut(text[:end], ` "`) // Markdown's title
		urls, text = append(urls, splitURLs(trim(url))...), text[end+len(closers[opener]):]
	}
}

// closingIndex passes over pairs inside, as in (https://example.com/photo(1).jpg).
func closingIndex(text, opener, closer string) int {
	depth := 0
	for i := range len(text) {
		if strings.HasPrefix(text[i:], closer) {
			if depth--; depth < 0 {
				return i
			}
		} else if strings.HasPrefix(text[i:], opener) {
			depth++
		}
	}
	return -1
}

func imageSources(markup string) (urls []string) {
	for _, match := range imageTag.FindAllStringSubmatch(markup, -1) {
		urls = append(urls, html.UnescapeString(trim(match[1])))
	}
	return urls
}

// continuesURL tells whether a comma, semicolon or bar between two cells is
// really inside a URL, as in /w_100,h_50/a.jpg or "/Smith, John.jpg".
func continuesURL(url, next string) bool {
	switch {
	case !isURL(url) || trim(next) == "":
		return false
	case isURL(trim(next)):
		return isURL(next) && !areTwoURLs(url, next)
	case looksLikePicture(url):
		return !strings.Contains(next, " ") && (strings.Contains(next, "=") || strings.Contains(next, "/") && looksLikePicture(next))
	}
	return looksLikePicture(next) || !strings.Contains(next, " ") && strings.ContainsAny(next, "/=&")
}
