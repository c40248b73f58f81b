package lists

import (
	"path"
	"regexp"
	"slices"
	"strings"
	"unicode"
)

var (
	// addressLike includes what lacks only its scheme, which must not be dropped as a title.
	addressLike = regexp.MustCompile(`^(\w+://|(//)?[\w-]+(\.[\w-]+)+(:\d+)?/)`)

	trailingComment = regexp.MustCompile(`\s+#.*`)
	bullet          = regexp.MustCompile(`^([-*•]|\d+[.)]?)\s+`)
	laterURL        = regexp.MustCompile(`(?i)[\s,;|]"?(https?://)`)

	// copySuffix is what a second download of a.jpg may have after that name.
	copySuffix = regexp.MustCompile(`^(?i)(- )?(\(\d+\)|copy|\d+)\.\w+$`)
)

// readLines reads one URL a line, which may have a caption beside it.
func (r *reader) readLines(lines *lineScanner, header string) error {
	r.report.Format = "text"
	r.table.setURLColumn()
	caption := r.table.addColumn("caption")
	r.table.columns[caption].unnamed = true // so that it is reported only if some line has one
	hasBareURLs := slices.ContainsFunc(lines.head(), func(line string) bool { return isURL(trim(line)) })

	for started := header != ""; ; {
		line, ok := lines.next()
		if !ok {
			return lines.err
		}
		// A spreadsheet adds separators for the empty cells around its one column.
		line = trim(strings.Trim(trim(line), ",;"))
		if bare := unquote(line); line == "" || isComment(line) || strings.EqualFold(bare, "url") || strings.EqualFold(bare, header) {
			continue
		}
		urls, text := r.parseLine(line, lines.line)
		// A title may mention a site, as in "Exported from https://example.com".
		isTitle := !isURL(urls[0]) || hasBareURLs && text != "" && !looksLikePicture(urls[0])
		if !started && isTitle && !addressLike.MatchString(unquote(line)) {
			r.warn(lines.line, "%s is left out as a title", excerpt(line))
			r.table.noteExample(row{cells: []cell{{text: line}}})
			continue
		}
		started = true
		next := row{line: lines.line, cells: []cell{{list: urls}}}
		if text != "" {
			next.cells = append(next.cells, cell{column: caption, text: text})
		}
		if err := r.table.add(next); err != nil {
			return err
		}
	}
}

// parseLine gives a line that holds no URL as if it were one.
func (r *reader) parseLine(line string, number int) (urls []string, caption string) {
	if strings.HasPrefix(line, "http") && !strings.ContainsAny(line, " \t,;|\"") {
		return []string{line}, ""
	}
	if before := trailingComment.ReplaceAllString(line, ""); looksLikePicture(before) || !isURL(line) || !pictureExtensions[strings.ToLower(path.Ext(line))] {
		line = before
	} else if before != line {
		return []string{line}, "" // the # is in a file's name, as in "Cup #1.jpg"
	}
	if inner := unquote(line); inner != line && addressLike.MatchString(inner) {
		return splitURLs(inner), ""
	}
	text := unquote(bullet.ReplaceAllString(line, ""))
	if strings.Count(text, `"`) == 1 {
		text = strings.Trim(text, `"`) // one end of a cell of several lines
	}
	if !isURL(text) && !bareHost.MatchString(text) {
		if urls = urlsIn(text); len(urls) > 0 {
			r.warnOnce(number, "the URL is taken out of %s, here and wherever it is wrapped", excerpt(line))
			return urls, ""
		}
		match := laterURL.FindStringSubmatchIndex(text)
		if match == nil {
			return []string{line}, ""
		}
		caption, text = strings.TrimRight(text[:match[0]], " \t,;|:-"), strings.TrimSuffix(text[match[2]:], `"`)
	}
	urls = splitURLs(text)
	last := &urls[len(urls)-1]
	if url, after := r.cutCaption(*last, number); after != "" {
		*last, caption = url, trim(caption+" "+unquote(trim(strings.TrimLeft(after, " \t,;|-–—"))))
	}
	return urls, unquote(caption)
}

// cutCaption parts a URL from the text after it, though a URL may have spaces and commas of its own.
func (r *reader) cutCaption(text string, line int) (url, caption string) {
	if url, caption, ok := strings.Cut(text, "\t"); ok {
		return trim(url), caption
	}
	for at, char := range text[:min(len(text), longestURL)] {
		if !strings.ContainsRune(" ,;|", char) || !looksLikePicture(text[:at]) {
			continue
		}
		url, caption = text[:at], text[at+1:]
		inQuery := strings.Contains(url, "?")
		if char == ' ' && !copySuffix.MatchString(caption) && (!inQuery || !strings.ContainsAny(caption, "=&")) ||
			char != ' ' && !continuesURL(url, caption) && (!inQuery || strings.HasPrefix(caption, " ")) {
			return url, caption
		}
	}
	url, caption, spaced := strings.Cut(text, " ")
	lastWord := text[strings.LastIndexByte(text, ' ')+1:]
	if !spaced || pictureExtensions[extension(text)] || looksLikePicture(lastWord) || strings.ContainsAny(lastWord, "/=") {
		return text, ""
	}
	if !strings.Contains(trim(caption), " ") && !unicode.IsDigit(rune(url[len(url)-1])) {
		r.warn(line, "%s is taken for one URL; if it ends in a caption, put a tab before that", excerpt(text))
		return text, ""
	}
	r.warnOnce(line, "%s is taken for a caption, as is all such text after a URL; put quotes around a URL that has spaces", excerpt(caption))
	return strings.TrimRight(url, ",;|"), caption
}

func unquote(line string) string {
	for _, pair := range [][2]string{{`"`, `"`}, {"'", "'"}, {"<", ">"}, {"“", "”"}} {
		if inner, ok := strings.CutPrefix(line, pair[0]); ok {
			inner, ok = strings.CutSuffix(inner, pair[1])
			several := pair[0] != `"` && strings.Contains(inner, pair[1]) && strings.Count(inner, "://") > 1
			if ok && !several && !strings.Contains(strings.ReplaceAll(inner, `""`, ""), `"`) {
				return trim(strings.ReplaceAll(inner, `""`, `"`))
			}
		}
	}
	return line
}
