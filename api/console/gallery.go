package console

import (
	"cmp"
	"errors"
	"fmt"
	"html/template"
	"maps"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/internal/web"
	"github.com/picdock/picdock/api/pictures"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

const (
	mostTags    = 16
	mostSimilar = 24
)

// pictureView has links of its own, which work by whatever name the browser reached the front.
type pictureView struct {
	pictures.View
	Thumb, Preview, Original    string
	PreviewWidth, PreviewHeight int
	fleeting                    bool // its tile is about to be pushed off the page, and is not worth a variant
}

// pictureViews shows pictures to the visitor.
func (c *Console) pictureViews(v visit) func(library.Picture) pictureView {
	local := func(link string) string { return strings.TrimPrefix(link, c.signer.URL("")) }
	return func(picture library.Picture) pictureView {
		view := c.viewer.For(v.actor())(picture)
		shown := pictureView{View: view, Thumb: local(view.ThumbnailURL), Preview: local(view.URL), Original: local(view.OriginalURL)}
		shown.PreviewWidth, shown.PreviewHeight = imaging.PreviewSize(view.Width, view.Height)
		return shown
	}
}

// TileSources is the srcset of a tile. Only a dense screen costs a variant.
func (p pictureView) TileSources() template.Srcset {
	sources := p.Thumb + " 1x"
	if !p.fleeting {
		sources += ", " + p.Preview + "&w=512&h=384&fit=crop&fm=webp 2x"
	}
	return template.Srcset(sources) //nolint:gosec // the links are our own
}

// PreviewSources is the srcset of the picture on its own page.
func (p pictureView) PreviewSources() template.Srcset {
	var sources strings.Builder
	for _, narrower := range []int{480, 960} {
		if narrower < p.PreviewWidth {
			fmt.Fprintf(&sources, "%s&w=%d %[2]dw, ", p.Preview, narrower)
		}
	}
	return template.Srcset(fmt.Sprintf("%s%s %dw", &sources, p.Preview, p.PreviewWidth)) //nolint:gosec // the links are our own
}

type galleryPage struct {
	library.PictureFilter
	Pictures list[pictureView]
	Spaces   []library.Space
	Tags     []string
}

func (c *Console) gallery(v visit) (page galleryPage, err error) {
	if page.PictureFilter, err = pictures.ReadFilter(v.Request); err != nil {
		return page, err
	}
	page.Trashed = false
	if page.Pictures, err = c.findPictures(v, page.PictureFilter); err != nil {
		return page, err
	}
	page.Tags = commonTags(page.Pictures.Rows)
	page.Spaces, err = c.library.Spaces(v.Context(), v.actor())
	// An admin can be in a space without being a member.
	if page.SpaceID != 0 && !slices.ContainsFunc(page.Spaces, func(space library.Space) bool { return space.ID == page.SpaceID }) {
		page.Spaces = append(page.Spaces, library.Space{ID: page.SpaceID, Name: fmt.Sprint("Space ", page.SpaceID)})
	}
	return page, err
}

func (c *Console) findPictures(v visit, filter library.PictureFilter) (list[pictureView], error) {
	return readList(v, "page", tilesPerPage, c.pictureViews(v), func(page db.Page) ([]library.Picture, int, error) {
		return c.library.Pictures(v.Context(), v.actor(), filter, page)
	})
}

// commonTags looks only at the pictures shown, so it costs the same in any library.
func commonTags(shown []pictureView) []string {
	uses := map[string]int{}
	for _, picture := range shown {
		for _, tag := range picture.Tags {
			uses[tag]++
		}
	}
	tags := slices.SortedFunc(maps.Keys(uses), func(a, b string) int { return cmp.Or(uses[b]-uses[a], cmp.Compare(a, b)) })
	return tags[:min(len(tags), mostTags)]
}

type picturePage struct {
	pictureView
	Editable bool
	Similar  []pictureView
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
	page := picturePage{pictureView: c.pictureViews(v)(picture), Editable: err == nil}
	similar, err := c.library.SimilarPictures(ctx, v.actor(), id, imaging.SimilarDistance, mostSimilar)
	page.Similar = web.Views(similar, c.pictureViews(v))
	return page, err
}

type spacesPage struct {
	Spaces []library.Space
	UserID uuid.UUID
}

func (c *Console) spaces(v visit) (spacesPage, error) {
	spaces, err := c.library.Spaces(v.Context(), v.actor())
	return spacesPage{Spaces: spaces, UserID: v.user.ID}, err
}
