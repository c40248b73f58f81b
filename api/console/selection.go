package console

import (
	"encoding/json"
	"maps"
	"net/url"
	"strconv"
	"strings"

	"github.com/picdock/picdock/api/pictures"
	"github.com/picdock/picdock/storage/library"
)

// selection is a search as the pages hand it on, in links and to scripts.
type selection struct{ library.Selection }

// readSelection reads a search of the live pictures from the page's query.
func readSelection(v visit) (selection, error) {
	sel, err := pictures.ReadSelection(v.URL.Query())
	sel.Trashed = false
	return selection{sel}, err
}

// query has only the parameters that are set.
func (s selection) query() url.Values {
	id := func(n int64) string {
		if n == 0 {
			return ""
		}
		return strconv.FormatInt(n, 10)
	}
	query := url.Values{
		"q": {strings.TrimSpace(s.Query)}, "tag": s.Tags, "category": {s.Category}, "spaceId": {id(s.SpaceID)}, "batchId": {id(s.BatchID)},
		"externalId": {s.ExternalID}, "sourceUrl": {s.SourceURL},
	}
	maps.DeleteFunc(query, func(_ string, values []string) bool { return len(values) == 0 || values[0] == "" })
	return query
}

// Narrowed reports whether it says more than where to look.
func (s selection) Narrowed() bool {
	s.SpaceID = 0
	return len(s.query()) > 0
}

// Filter is the search as the filter of a bulk change.
func (s selection) Filter() (string, error) {
	filter, err := json.Marshal(s.query())
	return string(filter), err
}

// listPath is the address of one page of the pictures found.
func (s selection) listPath(page int) string {
	query := s.query()
	if page > 1 {
		query.Set("page", strconv.Itoa(page))
	}
	return withQuery("/gallery", query.Encode())
}

func withQuery(path, query string) string {
	if query == "" {
		return path
	}
	return path + "?" + query
}
