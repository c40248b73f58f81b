package console

import (
	"errors"
	"fmt"
	"strings"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/db"
)

const mostSimilar = 24

type picturePage struct {
	pictureView
	whereabouts
	Admin, Editable bool
	Similar         []pictureView
}

// SourcePageIsLink tells an address from other text, which a list may also give.
func (p picturePage) SourcePageIsLink() bool {
	return strings.HasPrefix(p.SourcePage, "https://") || strings.HasPrefix(p.SourcePage, "http://")
}

// whereabouts are the links from a picture to the list that it was opened from.
type whereabouts struct {
	Back, BackLabel string
	Previous, Next  string // empty at either end
}

func (c *Console) picture(v visit) (picturePage, error) {
	ctx, id := v.Context(), web.PathID(v.Request, "id")
	picture, err := c.library.Picture(ctx, v.actor(), id)
	if err != nil {
		return picturePage{}, err
	}
	_, err = c.library.ManagedPicture(ctx, v.actor(), id)
	if err != nil && !errors.Is(err, db.ErrNotFound) {
		return picturePage{}, err
	}
	page := picturePage{pictureView: c.pictureViews(v)(picture), Admin: v.actor().Admin, Editable: err == nil}
	if page.whereabouts, err = c.whereabouts(v, id, picture.SpaceID); err != nil {
		return page, err
	}
	similar, err := c.library.SimilarPictures(ctx, v.actor(), id, imaging.SimilarDistance, mostSimilar)
	page.Similar = web.Views(similar, c.pictureViews(v))
	return page, err
}

func (c *Console) whereabouts(v visit, id, spaceID int64) (whereabouts, error) {
	sel, err := readSelection(v)
	if err != nil {
		return whereabouts{}, err
	}
	if sel.BatchID == 0 {
		sel.SpaceID = spaceID
	}
	place, err := c.library.PlaceOf(v.Context(), v.actor(), sel.Selection, id)
	neighbour := func(id int64) string {
		if id == 0 {
			return ""
		}
		return withQuery(fmt.Sprint("/gallery/", id), sel.query().Encode())
	}
	links := whereabouts{
		Back: sel.listPath(1 + place.Before/tilesPerPage), BackLabel: "Gallery", Previous: neighbour(place.Newer), Next: neighbour(place.Older),
	}
	switch {
	case sel.BatchID != 0:
		links.BackLabel = fmt.Sprint("Pictures of batch ", sel.BatchID)
	case sel.Narrowed():
		links.BackLabel = "Search results"
	case sel.SpaceID != 0:
		links.BackLabel = "Its space"
	}
	return links, err
}
