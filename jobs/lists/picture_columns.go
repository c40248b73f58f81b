package lists

import (
	"slices"
	"strings"
)

// planURLs picks the columns of pictures, and warns where another might have been meant.
func (t *table) planURLs() {
	picked := t.pictureColumns()
	if len(picked) == 0 {
		picked = t.likeliestColumn()
	}
	for _, c := range picked {
		c.field = URL
	}
	for _, c := range t.open((*column).awaitsPictures) {
		c.field = URL
	}
	if len(picked) == 0 {
		return
	}
	for _, c := range t.open(func(c *column) bool { return c.urls > 0 }) {
		switch {
		case c.key == "url":
			t.warn(0, "%s seems to hold pages, so the pictures are taken from %s; if not, give --column url=%s", excerpt(c.header), headers(picked), c.header)
		case c.holdsPictures() && c.pictureURLs > 0 && (c.lesser <= originalRank || picked[0].pictureURLs == 0):
			t.warn(0, "%s seems to hold pictures too, but only %s is fetched; --column url=HEADER names each column to fetch", excerpt(c.header), headers(picked))
		}
	}
}

// pictureColumns gives the columns that hold pictures, without those that are a lesser copy.
func (t *table) pictureColumns() []*column {
	found := withoutCrops(t.open((*column).holdsPictures))
	if len(found) == 0 {
		return nil
	}
	best := slices.MinFunc(found, func(a, b *column) int { return a.lesser - b.lesser }).lesser
	if best > largeRank && len(t.open(func(c *column) bool { return c.key == "url" && c.urls > 2*c.otherURLs })) > 0 {
		return nil // beside a thumbnail, a URL with no extension is the original
	}
	hasURL := slices.ContainsFunc(found, func(c *column) bool { return c.key == "url" })
	hasPhotoImage := slices.ContainsFunc(found, func(c *column) bool { return c.pictures > 1 && !c.page && c.plain })
	return slices.DeleteFunc(found, func(c *column) bool {
		// Beside photo_image_url, photo_url is the photo's page.
		isPage := hasPhotoImage && c.pictures == 1 && c.plain && c.pictureURLs == 0
		return c.lesser > best || isPage || hasURL && c.pictures == 0 && !c.plain
	})
}

// withoutCrops drops what stands beside an original in one JSON object, as src.portrait does beside src.original.
func withoutCrops(columns []*column) []*column {
	for _, original := range slices.Clone(columns) {
		if dot := strings.LastIndexByte(original.header, '.'); dot > 0 && parseHeading(original.header[dot:]).lesser == originalRank {
			columns = slices.DeleteFunc(columns, func(c *column) bool { return c.lesser == 0 && strings.HasPrefix(c.header, original.header[:dot+1]) })
		}
	}
	return columns
}

// likeliestColumn picks one column where none is plainly of pictures.
func (t *table) likeliestColumn() []*column {
	if named := t.open(func(c *column) bool { return c.key == "url" && c.urls > 0 }); len(named) > 0 {
		return named
	}
	for _, test := range []func(*column) bool{
		func(c *column) bool { return c.pictureURLs > 0 },
		func(c *column) bool { return c.urls > 0 && !c.page && !c.hasUsualName() },
		func(c *column) bool { return c.key == "url" },
		func(c *column) bool { return c.urls > 0 && usualNames[c.key].field != License },
		func(c *column) bool { return c.link && c.pictures > 0 },
	} {
		found := t.open(test)
		if len(found) == 0 {
			continue
		}
		if c := found[0]; c.urls > 0 && (len(found) > 1 || c.pictureURLs == 0 && !c.unnamed) {
			t.warn(0, "no column is plainly of pictures, so %s is fetched; --column url=HEADER names another", excerpt(c.header))
		}
		return found[:1]
	}
	return nil
}

// warnOfLatePictures tells of a column that was empty in the sample, at its first cell.
func (t *table) warnOfLatePictures(line int, c *column, first cell) {
	c.observe(first)
	if c.pictureURLs > 0 && c.lesser == 0 && !c.chosen && !t.urlsChosen() {
		t.warn(line, "%s has its first picture here, too far down to be fetched; --column url=HEADER names each column to fetch", excerpt(c.header))
	}
}
