package pictures

import (
	"encoding/json"
	"net/http"
	"net/url"
	"slices"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

const mostBulkIDs = 10_000

type bulkRequest struct {
	IDs     json.RawMessage            `json:"ids"`
	Filter  map[string]json.RawMessage `json:"filter"`
	Action  string                     `json:"action"`
	Tags    tagList                    `json:"tags"`
	SpaceID json.RawMessage            `json:"spaceId"` // null, for the gallery, is not the same as none
}

type bulkResult struct {
	ChangedCount int `json:"changedCount"`
}

func (h *handlers) changePictures(r *http.Request) (bulkResult, error) {
	request, err := web.Decode[bulkRequest](r)
	if err != nil {
		return bulkResult{}, err
	}
	var full int
	change, err := h.readChange(r, request, func() { full++ })
	if err != nil {
		return bulkResult{}, err
	}
	sel, err := request.selection()
	if err != nil {
		return bulkResult{}, err
	}
	sel.Trashed = sel.Trashed || request.Action == "restore" || request.Action == "delete"
	changed, err := h.library.ChangePictures(r.Context(), actorOf(r), sel, change)
	if full > 0 {
		web.Warn(r, "%d pictures did not get every tag, since a picture may have %d", full, maxTags)
	}
	return bulkResult{changed}, err
}

func (h *handlers) readChange(r *http.Request, request bulkRequest, full func()) (library.Change, error) {
	tags := db.DistinctTags(request.Tags)
	if len(tags) == 0 && (request.Action == "tag" || request.Action == "untag") {
		return nil, web.Invalid.Errorf("tags should have at least one tag")
	}
	var target web.ID
	if request.SpaceID != nil && target.UnmarshalJSON(request.SpaceID) != nil || request.SpaceID == nil && request.Action == "move" {
		return nil, web.Invalid.Errorf("spaceId should be the id of the space to move to, or null for the gallery")
	}
	if target != 0 && request.Action != "move" {
		return nil, web.Invalid.Errorf("spaceId is where move puts pictures; to choose those of a space, put it in filter")
	}
	switch request.Action {
	case "trash":
		return library.Trash, nil
	case "restore":
		return library.Restore, nil
	case "delete":
		return library.Delete(h.queue.SweepBlobs), nil
	case "tag":
		return library.AddTags(tags, full), nil
	case "untag":
		return library.RemoveTags(tags), nil
	case "move":
		return library.MoveTo(actorOf(r), int64(target)), h.ingests.CheckUpload(r.Context(), actorOf(r), int64(target))
	}
	return nil, web.Invalid.Errorf("action should be trash, restore, tag, untag, move or delete")
}

func (b bulkRequest) selection() (library.Selection, error) {
	ids, err := decodeList[web.ID](b.IDs, "ids", mostBulkIDs)
	switch {
	case err != nil:
		return library.Selection{}, err
	case (ids == nil) == (b.Filter == nil):
		return library.Selection{}, web.Invalid.Errorf("give either ids or filter; the filter {} chooses the whole gallery, or the whole trash")
	case ids != nil:
		return library.Selection{IDs: web.Views(ids, func(id web.ID) int64 { return int64(id) })}, nil
	}
	query, err := filterQuery(b.Filter)
	if err != nil {
		return library.Selection{}, err
	}
	return ReadSelection(query)
}

// filterQuery turns a filter into the list's query. What the list would pass over
// is refused here, since a filter that is ignored would choose every picture.
func filterQuery(filter map[string]json.RawMessage) (url.Values, error) {
	query := url.Values{}
	for name, raw := range filter {
		var values []cell
		if json.Unmarshal(raw, &values) != nil {
			values = make([]cell, 1)
			if err := values[0].UnmarshalJSON(raw); err != nil {
				return nil, err
			}
		}
		query[name] = web.Views(values, func(value cell) string { return string(value) })
		isBlank := func(value string) bool { return strings.TrimSpace(value) == "" }
		switch inGallery := name == "spaceId" && values == nil; {
		case !inGallery && (len(values) == 0 || slices.ContainsFunc(query[name], isBlank)):
			return nil, web.Invalid.Errorf("filter has an empty %.40q; leave it out to choose pictures with any", name)
		case len(values) > 1 && name != "tag":
			return nil, web.Invalid.Errorf("filter may have one value for %.40q", name)
		}
	}
	if unknown := web.UnknownParameters(query, selectionParameters...); len(unknown) > 0 {
		return nil, web.Invalid.Errorf("filter has no %.40q; it takes %s", slices.Min(unknown), strings.Join(selectionParameters, ", "))
	}
	return query, nil
}
