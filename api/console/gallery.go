package console

import (
	"fmt"
	"html/template"
	"slices"
	"strings"

	"github.com/google/uuid"

	"github.com/picdock/picdock/api/pictures"
	"github.com/picdock/picdock/imaging"
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
)

const (
	mostTags       = 24
	mostCategories = 200
)

// pictureView has links of its own, which work by whatever name the browser reached the front.
type pictureView struct {
	pictures.View
	Thumb, Preview, Original    string
	PreviewWidth, PreviewHeight int
	fleeting                    bool   // its tile is about to be pushed off the page, and is not worth a variant
	within                      string // the query of the list that it is shown in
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

// Page is the address of the picture's own page, which knows the way back.
func (p pictureView) Page() string { return withQuery("/gallery/"+p.ID.String(), p.within) }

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
	selection
	Pictures   list[pictureView]
	Spaces     []library.Space
	Chips      []chip
	Categories []library.Label
}

// chip adds a tag to the search, or takes a chosen one out.
type chip struct {
	library.Label
	Chosen bool
	Link   string
}

func (c *Console) gallery(v visit) (page galleryPage, err error) {
	if page.selection, err = readSelection(v); err != nil {
		return page, err
	}
	if page.Pictures, err = c.findPictures(v, page.selection); err != nil {
		return page, err
	}
	tags, err := c.library.Labels(v.Context(), v.actor(), library.TagLabel, page.SpaceID, mostTags)
	if err != nil {
		return page, err
	}
	page.Chips = chipsOf(page.selection, tags)
	if page.Categories, err = c.library.Labels(v.Context(), v.actor(), library.CategoryLabel, page.SpaceID, mostCategories); err != nil {
		return page, err
	}
	page.Categories = slices.DeleteFunc(page.Categories, func(l library.Label) bool { return library.SameLabel(l.Name, page.Category) })
	page.Spaces, err = c.library.Spaces(v.Context(), v.actor())
	// An admin can be in a space without being a member.
	if page.SpaceID != 0 && !slices.ContainsFunc(page.Spaces, func(space library.Space) bool { return space.ID == page.SpaceID }) {
		page.Spaces = append(page.Spaces, library.Space{ID: page.SpaceID, Name: fmt.Sprint("Space ", page.SpaceID)})
	}
	return page, err
}

func (c *Console) findPictures(v visit, sel selection) (list[pictureView], error) {
	found, err := readList(v, "page", tilesPerPage, c.pictureViews(v), func(page db.Page) ([]library.Picture, int, error) {
		return c.library.FindPictures(v.Context(), v.actor(), sel.Selection, page)
	})
	for i := range found.Rows {
		found.Rows[i].within = sel.query().Encode()
	}
	return found, err
}

// chipsOf gives the chosen tags first, and then the most used ones.
func chipsOf(sel selection, used []library.Label) (chips []chip) {
	link := func(tags []string) string {
		other := sel
		other.Tags = tags
		return other.listPath(1)
	}
	for i, tag := range sel.Tags {
		chips = append(chips, chip{Label: library.Label{Name: tag}, Chosen: true, Link: link(slices.Concat(sel.Tags[:i], sel.Tags[i+1:]))})
	}
	for _, label := range used {
		if !slices.ContainsFunc(sel.Tags, func(tag string) bool { return library.SameLabel(tag, label.Name) }) {
			chips = append(chips, chip{Label: label, Link: link(append(slices.Clone(sel.Tags), label.Name))})
		}
	}
	return chips
}

type spacesPage struct {
	Spaces []library.Space
	UserID uuid.UUID
}

func (c *Console) spaces(v visit) (spacesPage, error) {
	spaces, err := c.library.Spaces(v.Context(), v.actor())
	return spacesPage{Spaces: spaces, UserID: v.user.ID}, err
}
