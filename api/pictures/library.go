package pictures

import (
	"cmp"
	"net/http"
	"strings"
	"time"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/storage/library"
)

const mostDays = 36500

func (h *handlers) getPicture(r *http.Request) (View, error) {
	picture, err := h.library.Picture(r.Context(), actorOf(r), web.PathID(r, "id"))
	return h.view(r)(picture), err
}

// updateRequest leaves alone what it does not mention.
type updateRequest struct {
	ID           web.ID  `json:"id"`
	Name         *string `json:"name"`
	Introduction *string `json:"introduction"`
	Category     *string `json:"category"`
	Tags         tagList `json:"tags"`

	ExternalID *cell           `json:"externalId"`
	Creator    *cell           `json:"creator"`
	License    *cell           `json:"license"`
	SourcePage *cell           `json:"sourcePage"`
	Meta       map[string]cell `json:"meta"`
}

func (h *handlers) updatePicture(r *http.Request) (View, error) {
	request, err := web.Decode[updateRequest](r)
	if err != nil {
		return View{}, err
	}
	if request.ID == 0 {
		return View{}, web.Invalid.Errorf("id should be the id of a picture")
	}
	if request.Name != nil && strings.TrimSpace(*request.Name) == "" {
		return View{}, web.Invalid.Errorf("name should not be empty")
	}
	change := func(details *library.Details) {
		details.Name = *cmp.Or(request.Name, &details.Name)
		details.Introduction = *cmp.Or(request.Introduction, &details.Introduction)
		details.Category = *cmp.Or(request.Category, &details.Category)
		details.ExternalID = *cmp.Or((*string)(request.ExternalID), &details.ExternalID)
		details.Creator = *cmp.Or((*string)(request.Creator), &details.Creator)
		details.License = *cmp.Or((*string)(request.License), &details.License)
		details.SourcePage = *cmp.Or((*string)(request.SourcePage), &details.SourcePage)
		if request.Meta != nil {
			details.Meta = readMeta(request.Meta)
		}
		if request.Tags != nil {
			details.Tags = request.Tags
		}
	}
	var given library.Details
	change(&given)
	if err := checkDetails(given); err != nil {
		return View{}, err
	}
	picture, err := h.library.UpdatePicture(r.Context(), actorOf(r), int64(request.ID), change)
	view := h.view(r)(picture)
	if actorOf(r).LacksRead { // or an empty update would be a way to read
		view.URL, view.ThumbnailURL, view.OriginalURL, view.SourceURL = "", "", "", nil
	}
	return view, err
}

func (h *handlers) setTrashed(trashed bool) func(*http.Request) (bool, error) {
	return func(r *http.Request) (bool, error) {
		return true, h.library.SetTrashed(r.Context(), actorOf(r), web.PathID(r, "id"), trashed)
	}
}

type purgeResult struct {
	PurgedCount int `json:"purgedCount"`
}

func (h *handlers) purgeTrash(r *http.Request) (purgeResult, error) {
	request, err := web.Decode[struct {
		OlderThanDays *int `json:"olderThanDays"`
	}](r)
	if err != nil {
		return purgeResult{}, err
	}
	// It has no default, since a purge cannot be undone.
	days := request.OlderThanDays
	if days == nil || *days < 0 || *days > mostDays {
		return purgeResult{}, web.Invalid.Errorf("olderThanDays should be from 0 to %d; 0 purges the whole trash", mostDays)
	}
	purged, err := h.library.PurgeTrash(r.Context(), time.Duration(*days)*24*time.Hour, h.queue.SweepBlobs)
	return purgeResult{purged}, err
}
