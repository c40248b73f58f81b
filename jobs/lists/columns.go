package lists

import (
	"fmt"
	"slices"
	"strconv"
	"strings"
)

// column is one column of a table, with what its first cells showed.
type column struct {
	heading
	header  string // unique in its table
	unnamed bool   // the list has no header for it
	field   Field  // empty until it is decided
	chosen  bool   // by the caller
	used    bool   // some row has a cell in it

	filled, urls, pictureURLs, otherURLs int
	textBytes                            int // in cells that are not numbers
}

func (c *column) observe(cell cell) {
	c.filled++
	urls := cell.urls()
	switch {
	case len(urls) == 0:
		if _, err := strconv.ParseFloat(trim(cell.text), 64); err != nil {
			c.textBytes += len(cell.text)
		}
		return
	case looksLikePicture(urls[0]):
		c.pictureURLs++
	case otherExtensions[extension(urls[0])]:
		c.otherURLs++
	}
	c.urls++
}

func (c *column) hasUsualName() bool { return usualNames[c.key].field != "" }

// holdsPictures goes by the cells or, where URLs have no extension, by the header.
func (c *column) holdsPictures() bool {
	switch {
	case c.urls == 0 || c.page || c.hasUsualName():
		return false
	case c.pictureURLs > 0 && (c.key == "url" || 2*c.pictureURLs >= c.urls):
		return true
	}
	return (c.pictures > 0 || c.lesser == 1) && 2*c.otherURLs < c.urls
}

// awaitsPictures tells a column such as "Image 5", whose first cells are empty.
func (c *column) awaitsPictures() bool {
	return c.urls == 0 && c.link && c.pictures > 0 && !c.page && c.lesser == 0 && c.filled == 0
}

func (t *table) where(test func(*column) bool) (found []*column) {
	for _, c := range t.columns {
		if test(c) {
			found = append(found, c)
		}
	}
	return found
}

func (t *table) open(test func(*column) bool) []*column {
	return t.where(func(c *column) bool { return c.field == "" && test(c) })
}

func (t *table) has(field Field) bool {
	return slices.ContainsFunc(t.columns, func(c *column) bool { return c.field == field })
}

// urlsChosen reports whether the caller has named the columns to fetch.
func (t *table) urlsChosen() bool {
	return slices.ContainsFunc(t.opts.Columns, func(c Column) bool { return c.Field == URL })
}

// plan gives every column a field.
func (t *table) plan() {
	t.planned = true
	for i, c := range t.columns {
		t.applyChoices(c, i)
	}
	t.planOwnOutput()
	if !t.urlsChosen() && !t.has(URL) {
		t.planURLs()
	}
	for _, c := range t.open(func(*column) bool { return true }) {
		t.planByName(c)
	}
	t.planPage()
	t.planCaption()
	t.planProducts()
}

func (t *table) applyChoices(c *column, index int) {
	for _, choice := range t.opts.Columns {
		if t.isChosen(choice, c, index) {
			c.field, c.chosen = choice.Field, true
		}
	}
}

func (t *table) isChosen(choice Column, c *column, index int) bool {
	if exact, ok := t.byHeader[choice.Header]; ok {
		return exact == index
	}
	return strings.EqualFold(trim(choice.Header), c.header) || choice.Header == strconv.Itoa(index+1)
}

// outcomeHeaders are the columns of picdock's own results and events that say how an item ended.
// Their letter case tells them from the user's columns, such as a shop's "Status".
var outcomeHeaders = setOf(`index status errorCode httpStatus message duplicate pictureId sha256 picWidth picHeight
	previewUrl thumbnailUrl originalUrl finalUrl done batchId`)

// planOwnOutput lets the failed rows of a batch's results be sent again as they are.
func (t *table) planOwnOutput() {
	has := func(header string) bool { _, ok := t.byHeader[header]; return ok }
	t.ownOutput = has("index") && has("url") && has("status") && (has("errorCode") || has("batchId"))
	for _, c := range t.open(func(*column) bool { return true }) {
		switch {
		case c.header == "line" && (t.ownOutput || t.report.Format == "JSON" && c.textBytes == 0):
			c.field = Line
		case t.ownOutput && c.header == "url":
			c.field = URL
		case t.ownOutput && outcomeHeaders[c.header]:
			c.field = Ignore
		}
	}
}

// planByName gives a column the field that its header names, unless another has a better claim.
func (t *table) planByName(c *column) {
	c.field = Meta
	usual, ok := usualNames[c.key]
	if !ok {
		return
	}
	for _, holder := range t.where(func(holder *column) bool { return holder.field == usual.field }) {
		if holder.chosen || !c.outranks(holder) {
			return
		}
		holder.field = Meta
	}
	c.field = usual.field
}

// outranks prefers the field's own name, then a column that is not empty, then the more usual name.
func (c *column) outranks(other *column) bool {
	rank, otherRank := usualNames[c.key].rank, usualNames[other.key].rank
	if rank > 0 && otherRank > 0 && (c.filled == 0) != (other.filled == 0) {
		return c.filled > 0
	}
	return rank < otherRank
}

// planLateColumn decides on a key that no entry of the sample had.
func (t *table) planLateColumn(c *column, index int, first cell) {
	c.observe(first)
	t.applyChoices(c, index)
	switch {
	case c.field != "":
	case t.ownOutput && outcomeHeaders[c.header]:
		c.field = Ignore
	case !t.urlsChosen() && (c.key == "url" || c.pictures > 0 && c.lesser == 0 && c.holdsPictures()):
		c.field = URL
	default:
		t.planByName(c)
	}
}

// planPage takes a column of links that are not pictures for the pictures' pages.
func (t *table) planPage() {
	if t.has(SourcePage) {
		return
	}
	for _, c := range t.columns {
		namesPage := c.plain || c.key == "page" || c.key == "source" || c.key == "sourceurl" || c.key == "productlink" || c.unnamed
		if c.field == Meta && !c.chosen && namesPage && 2*c.urls > c.filled && c.pictureURLs == 0 {
			c.field = SourcePage
			return
		}
	}
}

// planCaption takes the longest text of a table with no header for its captions.
func (t *table) planCaption() {
	if !t.headless {
		return
	}
	texts := t.where(func(c *column) bool { return c.field == Meta && !c.chosen && c.textBytes > 0 && 2*c.urls < c.filled })
	if len(texts) > 0 && !t.has(Introduction) {
		c := slices.MaxFunc(texts, func(a, b *column) int { return a.textBytes - b.textBytes })
		c.field = Introduction
		t.warn(0, "there is no header, so %s is taken for the introduction; --column FIELD=NUMBER says otherwise", c.header)
	}
}

// planProducts notices Shopify's layout, where only a product's first row describes it.
func (t *table) planProducts() {
	isHandle := func(c *column) bool { return c.key == "handle" || c.key == "urlhandle" }
	isImage := func(c *column) bool { return c.key == "imagesrc" || c.key == "productimageurl" }
	if at := slices.IndexFunc(t.columns, isHandle); at >= 0 && slices.ContainsFunc(t.columns, isImage) {
		t.handle = t.columns[at]
	}
}

// checkChoices fails if the caller named a column that the list does not have.
func (t *table) checkChoices() error {
	for _, choice := range t.opts.Columns {
		found := false
		for i, c := range t.columns {
			found = found || t.isChosen(choice, c, i)
		}
		if !found {
			return fmt.Errorf("there is no column %q; the columns are %s", choice.Header, headers(t.columns))
		}
	}
	return nil
}

func headers(columns []*column) string {
	var quoted []string
	for _, c := range columns {
		quoted = append(quoted, excerpt(c.header))
	}
	return some(quoted)
}
