package listing

import (
	"cmp"
	"context"
	"encoding/json"
	"fmt"
	"maps"
	"net/url"
	"regexp"
	"slices"
	"strconv"
	"strings"
	"time"

	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/sources"
)

const (
	// requestGap keeps under Wikimedia's five requests a second.
	requestGap = 250 * time.Millisecond

	lagPause    = 5 * time.Second // for a wiki that names none
	lagPatience = 5 * time.Minute

	filesAnAnswer      = 200
	thumbnailsAnAnswer = 50 // MediaWiki makes no more
	lastSearchResult   = 10_000
)

var (
	categoryQuery = regexp.MustCompile(`(?i)^:?category\s*:`)
	sha1Form      = regexp.MustCompile(`^[0-9a-f]{40}$`)

	pictureTypes = strings.Fields("image/jpeg image/png image/gif image/webp image/tiff image/bmp image/x-bmp image/x-ms-bmp image/avif image/heic image/heif image/jxl")
)

// wikiText is a value that a wiki sends as a string or as a number.
type wikiText string

func (t *wikiText) UnmarshalJSON(data []byte) error {
	if data[0] == '-' || data[0] >= '0' && data[0] <= '9' {
		*t = wikiText(data)
	} else if data[0] == '"' {
		return json.Unmarshal(data, (*string)(t))
	}
	return nil
}

type wikiAnswer struct {
	Error         *struct{ Code, Info string }
	BatchComplete json.RawMessage
	Continue      map[string]wikiText
	Query         struct{ Pages []wikiPage }
}

type wikiPage struct {
	PageID    int64
	Title     string
	Index     int // of a search's result
	ImageInfo []wikiFile
}

type wikiFile struct {
	URL, ThumbURL, DescriptionURL string
	SHA1, MIME                    string
	ExtMetadata                   wikiMetadata
}

// wikiMetadata holds HTML.
type wikiMetadata map[string]struct{ Value wikiText }

func (m *wikiMetadata) UnmarshalJSON(data []byte) error {
	if data[0] != '{' {
		return nil // PHP writes an empty one as a list
	}
	return json.Unmarshal(data, (*map[string]struct{ Value wikiText })(m))
}

func (m wikiMetadata) text(name string) string { return lists.PlainText(string(m[name].Value)) }

type wikiReader struct {
	source sources.Settings
	get    Get
	asked  time.Time

	listed, vectors, others int
}

func readWiki(ctx context.Context, source sources.Settings, get Get, yield func(Item) error) (notes []string, err error) {
	r := wikiReader{source: source, get: get}
	err = r.eachPage(ctx, func(page wikiPage) error {
		if item, ok := r.item(page); ok {
			return yield(item)
		}
		return nil
	})
	if r.listed == 0 {
		notes = append(notes, fmt.Sprintf("the wiki has no files for %q", source.Query))
	}
	if r.vectors > 0 {
		notes = append(notes, fmt.Sprintf("%d left out as SVG, which a width would turn into PNG", r.vectors))
	}
	if r.others > 0 {
		notes = append(notes, fmt.Sprintf("%d left out for having no picture that picdock takes", r.others))
	}
	return notes, err
}

func (r *wikiReader) parameters() url.Values {
	query := url.Values{
		"action": {"query"}, "format": {"json"}, "formatversion": {"2"}, "maxlag": {"5"},
		"prop": {"imageinfo"}, "iiprop": {"url|size|sha1|mime|extmetadata"},
		"iiextmetadatafilter": {"Artist|Attribution|ImageDescription|License|LicenseShortName|LicenseUrl"},
	}
	limit := strconv.Itoa(filesAnAnswer)
	if r.source.Width > 0 {
		limit = strconv.Itoa(thumbnailsAnAnswer)
		query.Set("iiurlwidth", strconv.Itoa(r.source.Width))
	}
	if categoryQuery.MatchString(r.source.Query) {
		maps.Copy(query, url.Values{"generator": {"categorymembers"}, "gcmtitle": {r.source.Query}, "gcmnamespace": {"6"}, "gcmtype": {"file"}, "gcmlimit": {limit}})
	} else {
		maps.Copy(query, url.Values{"generator": {"search"}, "gsrsearch": {r.source.Query}, "gsrnamespace": {"6"}, "gsrlimit": {limit}})
	}
	return query
}

// eachPage follows the answers' continue. A page may get its file only in a later
// answer, so pages are held until the wiki says that they are complete.
func (r *wikiReader) eachPage(ctx context.Context, visit func(wikiPage) error) error {
	held, asked := map[int64]wikiPage{}, map[string]bool{}
	for query := r.parameters(); ; {
		if asked[query.Encode()] {
			return Faultf("the wiki gives the same page of results again and again")
		}
		asked[query.Encode()] = true
		answer, err := r.ask(ctx, query)
		if err != nil {
			return err
		}
		for _, page := range answer.Query.Pages {
			if len(held[page.PageID].ImageInfo) == 0 {
				held[page.PageID] = page
			}
		}
		offset, _ := strconv.Atoi(string(answer.Continue["gsroffset"]))
		isLast := len(answer.Continue) == 0 || offset >= lastSearchResult
		if isLast || answer.BatchComplete != nil && string(answer.BatchComplete) != "false" {
			inOrder := func(a, b wikiPage) int { return cmp.Or(a.Index-b.Index, strings.Compare(a.Title, b.Title)) }
			for _, page := range slices.SortedFunc(maps.Values(held), inOrder) {
				if err := visit(page); err != nil {
					return err
				}
			}
			clear(held)
		}
		if isLast {
			return nil
		}
		query = r.parameters()
		for name, value := range answer.Continue {
			query.Set(name, string(value))
		}
	}
}

// ask makes one query, again for as long as the wiki says that it lags.
func (r *wikiReader) ask(ctx context.Context, query url.Values) (wikiAnswer, error) {
	api, _, _ := strings.Cut(r.source.URL, "#")
	separator := "?"
	if strings.Contains(api, "?") {
		separator = "&"
	}
	for pause, giveUp := time.Until(r.asked.Add(requestGap)), time.Now().Add(lagPatience); ; {
		select {
		case <-ctx.Done():
			return wikiAnswer{}, ctx.Err()
		case <-time.After(pause):
		}
		document, err := r.get(ctx, api+separator+query.Encode())
		if r.asked = time.Now(); err != nil {
			return wikiAnswer{}, err
		}
		var answer wikiAnswer
		err = json.NewDecoder(document.Body).Decode(&answer)
		if err != nil || answer.Error == nil && answer.BatchComplete == nil && answer.Continue == nil && answer.Query.Pages == nil {
			return answer, Faultf("this does not answer as MediaWiki's API does; its address ends in api.php")
		}
		if answer.Error == nil {
			return answer, nil
		}
		pause = cmp.Or(document.RetryAfter, lagPause)
		if passes := answer.Error.Code == "maxlag" || answer.Error.Code == "ratelimited"; !passes || time.Now().Add(pause).After(giveUp) {
			return answer, Faultf("the wiki answered %.50s: %.300s", answer.Error.Code, lists.PlainText(answer.Error.Info))
		}
	}
}

// item knows a file by its page and its hash, since its URL has parameters that change.
func (r *wikiReader) item(page wikiPage) (Item, bool) {
	r.listed++
	var file wikiFile
	if len(page.ImageInfo) > 0 {
		file = page.ImageInfo[0]
	}
	_, name, _ := strings.Cut(page.Title, ":")
	about := file.ExtMetadata
	entry := lists.Entry{
		Name: name, ExternalID: strconv.FormatInt(page.PageID, 10), SourcePage: resolve(r.source.URL, file.DescriptionURL),
		Introduction: about.text("ImageDescription"), Creator: cmp.Or(about.text("Artist"), about.text("Attribution")),
		License: cmp.Or(about.text("License"), about.text("LicenseShortName")),
	}
	if deed := about.text("LicenseUrl"); deed != "" {
		entry.Meta = map[string]string{"licenseUrl": deed}
	}

	isPicture, isVector := slices.Contains(pictureTypes, file.MIME), file.MIME == "image/svg+xml"
	switch {
	case r.source.Width > 0 && (isPicture || isVector) && file.ThumbURL != "":
		entry.URL = file.ThumbURL
	case r.source.Width == 0 && isPicture && file.URL != "":
		if entry.URL = file.URL; sha1Form.MatchString(file.SHA1) {
			entry.Checksum = "sha1:" + file.SHA1
		}
	case r.source.Width == 0 && isVector:
		r.vectors++
		return Item{}, false
	default:
		r.others++
		return Item{}, false
	}
	entry.URL = resolve(r.source.URL, entry.URL)
	// Another wiki has other files under the same ids, but not with the same hashes.
	return Item{keyOf(entry.ExternalID + " " + file.SHA1), entry.Mended()}, true
}
