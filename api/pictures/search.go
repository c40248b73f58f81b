package pictures

import (
	"cmp"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/jobs/fetch"
	"github.com/picdock/picdock/storage/library"
)

const (
	longestQuery = 255
	mostSimilar  = 100
	mostLabels   = 1000
)

// selectionParameters are those that ReadSelection reads.
var selectionParameters = []string{"q", "tag", "category", "spaceId", "trashed", "batchId", "externalId", "sourceUrl"}

// ReadSelection reads what a list of pictures is narrowed by.
func ReadSelection(query url.Values) (library.Selection, error) {
	spaceID, spaceErr := web.ValueID(query, "spaceId")
	batchID, batchErr := web.ValueID(query, "batchId")
	sel := library.Selection{
		SpaceID: spaceID, BatchID: batchID, Trashed: web.IsSet(query, "trashed"),
		Query: web.Value(query, "q"), Category: web.Value(query, "category"),
		ExternalID: web.Value(query, "externalId"), SourceURL: web.Value(query, "sourceUrl"),
	}
	err := cmp.Or(spaceErr, batchErr,
		web.CheckText("q", sel.Query, longestQuery),
		web.CheckText("category", sel.Category, longestCategory),
		web.CheckText("externalId", sel.ExternalID, longestExternalID),
		web.CheckText("sourceUrl", sel.SourceURL, longestURL))
	if source, err := fetch.ParseLink(sel.SourceURL); err == nil {
		sel.SourceURL = source.Source() // as a worker stores it
	}
	for _, tag := range web.Values(query, "tag") {
		if err = cmp.Or(err, web.CheckText("tag", tag, longestTag)); tag != "" {
			sel.Tags = append(sel.Tags, cmp.Or(strings.TrimSpace(tag), tag))
		}
	}
	if len(sel.Tags) > maxTags {
		return sel, web.Invalid.Errorf("tag may be given %d times at most", maxTags)
	}
	return sel, err
}

// picturePage is a web.Page with a cursor. One that a cursor chose has no total and no number.
type picturePage struct {
	Records []View  `json:"records"`
	Total   *int    `json:"total,omitempty"`
	Current int     `json:"current,omitempty"`
	Size    int     `json:"size"`
	Next    *string `json:"next"`
}

func (h *handlers) listPictures(r *http.Request) (picturePage, error) {
	query := r.URL.Query()
	web.WarnUnknown(r, "the query", web.UnknownParameters(query, slices.Concat(selectionParameters, []string{"current", "pageSize", "after", "sort"})...))
	sel, selErr := ReadSelection(query)
	page, pageErr := web.ReadPage(r)
	if err := cmp.Or(selErr, pageErr); err != nil {
		return picturePage{}, err
	}
	switch order := web.Value(query, "sort"); order {
	case "taken":
		return h.listByTaken(r, sel, page)
	case "", "added":
	default:
		web.WarnUnknown(r, "the query", []string{"sort=" + order})
	}
	if query.Has("after") {
		return h.listAfter(r, sel, page.Limit)
	}
	pictures, total, err := h.library.FindPictures(r.Context(), actorOf(r), sel, page)
	numbered := web.NewPage(page, pictures, total, h.view(r))
	answer := picturePage{Records: numbered.Records, Total: &total, Current: numbered.Current, Size: numbered.Size}
	if len(pictures) > 0 && page.Offset+len(pictures) < total {
		answer.Next = new(web.ID(pictures[len(pictures)-1].ID).String())
	}
	return answer, err
}

func (h *handlers) listAfter(r *http.Request, sel library.Selection, size int) (picturePage, error) {
	after, err := web.QueryID(r, "after")
	if err != nil {
		return picturePage{}, web.Invalid.Errorf("after should be a page's next, or empty for the first page")
	}
	// One more tells whether there is a next page.
	pictures, err := h.library.PicturesBefore(r.Context(), actorOf(r), sel, after, size+1)
	answer := picturePage{Records: web.Views(pictures[:min(len(pictures), size)], h.view(r)), Size: size}
	if len(pictures) > size {
		answer.Next = new(answer.Records[size-1].ID.String())
	}
	return answer, err
}

func (h *handlers) listLabels(kind library.LabelKind) func(*http.Request) ([]library.Label, error) {
	return func(r *http.Request) ([]library.Label, error) {
		spaceID, err := web.QueryID(r, "spaceId")
		if err != nil {
			return nil, err
		}
		return h.library.Labels(r.Context(), actorOf(r), kind, spaceID, mostLabels)
	}
}

func (h *handlers) listSimilar(r *http.Request) ([]View, error) {
	id, err := web.QueryID(r, "pictureId")
	if err != nil || id == 0 {
		return nil, web.Invalid.Errorf("pictureId should be the id of a picture")
	}
	pictures, err := h.library.SimilarPictures(r.Context(), actorOf(r), id, imaging.SimilarDistance, mostSimilar)
	return web.Views(pictures, h.view(r)), err
}
