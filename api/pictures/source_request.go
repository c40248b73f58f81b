package pictures

import (
	"cmp"
	"encoding/json"
	"fmt"
	"net/http"
	"slices"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/jobs"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/sources"
)

const (
	commonsAPI   = "https://commons.wikimedia.org/w/api.php"
	longestWords = 300 // a wiki's query, which is as much as its search takes
	mostChoices  = 100 // licences or columns
)

// standardWidths are the only thumbnails that Wikimedia serves.
var standardWidths = []int{20, 40, 60, 120, 250, 330, 500, 960, 1280, 1920, 3840}

// sourceRequest is read over the present settings, so that an update names only what changes. Null clears a pointer.
type sourceRequest struct {
	Name     string       `json:"name"`
	Kind     sources.Kind `json:"kind"`
	URL      string       `json:"url"`
	Query    string       `json:"query"`
	Licenses []string     `json:"licenses"`
	Width    *int         `json:"width"`
	Limit    *int         `json:"limit"`
	Schedule *string      `json:"schedule"`
	Columns  []string     `json:"columns"`
	Sheet    string       `json:"sheet"`
	Encoding string       `json:"encoding"`
	Batch    sourceBatch  `json:"batch"`
	DryRun   bool         `json:"dryRun"`
}

type sourceBatch struct {
	batchRequest
	unknown []string
}

func (b *sourceBatch) UnmarshalJSON(data []byte) (err error) {
	// An id leaves null alone, and here that moves a source back to the gallery.
	var space struct {
		SpaceID json.RawMessage `json:"spaceId"`
	}
	if _, _ = web.Unmarshal(data, &space); space.SpaceID != nil {
		b.SpaceID = 0
	}
	b.unknown, err = web.Unmarshal(data, &b.batchRequest)
	return err
}

// sourceBody is a request's body, checked for its form but not yet for its values.
type sourceBody struct {
	raw    json.RawMessage
	dryRun bool
}

func readSourceBody(r *http.Request) (sourceBody, error) {
	raw, err := web.Decode[json.RawMessage](r)
	if err != nil {
		return sourceBody{}, err
	}
	request, err := web.DecodeBytes[sourceRequest](r, raw)
	web.WarnUnknown(r, "batch", request.Batch.unknown)
	return sourceBody{raw, request.DryRun}, err
}

// applyTo changes a draft, which may be empty, as the body says.
func (h *handlers) applyTo(draft *sources.Draft, body sourceBody) error {
	var request sourceRequest
	present, err := json.Marshal(draft.Settings)
	if err == nil {
		err = json.Unmarshal(present, &request)
	}
	if err == nil && len(body.raw) > 0 {
		_, err = web.Unmarshal(body.raw, &request)
	}
	if err != nil {
		return err
	}
	// A client that sends back what it was shown means the URL as it is, password and all.
	if shown := (sources.Source{Settings: draft.Settings}).Shown(); request.URL == shown.URL {
		request.URL = draft.URL
	}
	oldURL := draft.URL
	if draft.Settings, err = request.settings(); err != nil {
		return err
	}
	// Otherwise a key could read headers that it was never shown, at a server of its own.
	if draft.SealedHeaders != nil && request.Batch.Headers == nil && !sameHost(oldURL, draft.URL) {
		return web.Invalid.Errorf("url is on another host, so send batch.headers again, or {} for none")
	}

	batch, err := h.newBatch(request.Batch.batchRequest)
	if request.Batch.URLList != nil {
		err = web.Invalid.Errorf("batch takes no urlList: the source finds the URLs")
	}
	draft.Batch = sources.BatchSettings{
		Name: batch.Name, NamePrefix: batch.Details.Name, Introduction: batch.Details.Introduction, Category: batch.Details.Category,
		Tags: append([]string{}, batch.Details.Tags...), SpaceID: web.OrNull(batch.SpaceID), WebhookURL: batch.WebhookURL,
		Patience: web.OrNull(batch.Patience.Seconds()), SkipKnown: batch.SkipKnown, RespectRobots: batch.RespectRobots,
	}
	if draft.BaseURL = batch.BaseURL; request.Batch.Headers != nil {
		draft.SealedHeaders = batch.SealedHeaders
	}
	return err
}

func sameHost(a, b string) bool {
	first, firstErr := fetch.ParseLink(a)
	second, secondErr := fetch.ParseLink(b)
	return firstErr == nil && secondErr == nil && first.Host() == second.Host()
}

func (r sourceRequest) settings() (sources.Settings, error) {
	s := sources.Settings{
		Name: strings.TrimSpace(r.Name), Kind: r.Kind, URL: strings.TrimSpace(r.URL), Query: strings.TrimSpace(r.Query),
		Licenses: withoutBlanks(r.Licenses), Width: orZero(r.Width), Limit: cmp.Or(orZero(r.Limit), queuedBatch.urls),
		Schedule: strings.TrimSpace(orZero(r.Schedule)), Columns: withoutBlanks(r.Columns), Sheet: r.Sheet, Encoding: r.Encoding,
	}
	if s.Kind == "" {
		if s.Kind = sources.List; s.Query != "" {
			s.Kind = sources.MediaWiki
		}
	}
	if s.Kind == sources.MediaWiki {
		s.URL = cmp.Or(s.URL, commonsAPI)
	}
	if err := cmp.Or(checkKind(s), checkSourceTexts(s)); err != nil {
		return s, err
	}
	link, err := fetch.ParseLink(s.URL)
	if err != nil {
		return s, web.Invalid.Errorf("url is not an address that picdock can read: %s", err)
	}
	if s.Name == "" {
		_, address, _ := strings.Cut(link.String(), "://")
		address, _, _ = strings.Cut(address, "?")
		s.Name = fmt.Sprintf("%.*s", longestName, cmp.Or(s.Query, address))
	}
	if s.Limit < 1 || s.Limit > queuedBatch.urls {
		return s, web.Invalid.Errorf("limit should be from 1 to %d", queuedBatch.urls)
	}
	if _, err := jobs.ParseSchedule(s.Schedule); err != nil && s.Schedule != "" {
		return s, web.Invalid.Errorf("schedule %s", err)
	}
	if s.Width != 0 {
		at, _ := slices.BinarySearch(standardWidths, s.Width)
		if s.Width < 0 || at == len(standardWidths) {
			return s, web.Invalid.Errorf("width should be from 1 to %d, or left out for the originals", slices.Max(standardWidths))
		}
		s.Width = standardWidths[at]
	}
	return s, nil
}

func checkKind(s sources.Settings) error {
	switch {
	case s.Kind != sources.List && s.Kind != sources.MediaWiki:
		return web.Invalid.Errorf("kind should be list or mediawiki")
	case s.Kind == sources.List && s.URL == "":
		return web.Invalid.Errorf("url is required: the address of the list, feed or sitemap")
	case s.Kind == sources.List && (s.Query != "" || s.Width != 0):
		return web.Invalid.Errorf("query and width are for a source of the kind mediawiki")
	case s.Kind == sources.MediaWiki && s.Query == "":
		return web.Invalid.Errorf("query is required: a category, as in Category:Lighthouses, or words to search for")
	case s.Kind == sources.MediaWiki && len(s.Columns)+len(s.Sheet)+len(s.Encoding) > 0:
		return web.Invalid.Errorf("columns, sheet and encoding are for a source of the kind list")
	}
	return nil
}

func checkSourceTexts(s sources.Settings) error {
	if max(len(s.Licenses), len(s.Columns)) > mostChoices {
		return web.Invalid.Errorf("licenses and columns may each have %d entries at most", mostChoices)
	}
	for _, column := range s.Columns {
		if _, err := lists.ParseColumn(column); err != nil {
			return web.Invalid.Errorf("columns has a bad entry: %.400s", err)
		}
	}
	return cmp.Or(
		web.CheckText("name", s.Name, longestName), web.CheckText("url", s.URL, longestURL), web.CheckText("query", s.Query, longestWords),
		web.CheckText("licenses", strings.Join(s.Licenses, ""), longestURL), web.CheckText("columns", strings.Join(s.Columns, ""), longestURL),
		web.CheckText("schedule", s.Schedule, longestName), web.CheckText("sheet", s.Sheet, longestName), web.CheckText("encoding", s.Encoding, longestName),
	)
}

func withoutBlanks(texts []string) []string {
	kept := []string{}
	for _, text := range texts {
		if text = strings.TrimSpace(text); text != "" {
			kept = append(kept, text)
		}
	}
	return kept
}

func orZero[T any](value *T) (zero T) {
	if value == nil {
		return zero
	}
	return *value
}
