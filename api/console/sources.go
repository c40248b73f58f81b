package console

import (
	"github.com/picdock/picdock/storage/db"
	"github.com/picdock/picdock/storage/library"
	"github.com/picdock/picdock/storage/sources"
)

type sourcesPage struct {
	Sources list[sources.Source]
	Spaces  []library.Space
}

func (c *Console) listSources(v visit) (page sourcesPage, err error) {
	page.Sources, err = readList(v, "page", rowsPerPage, sources.Source.Shown, func(part db.Page) ([]sources.Source, int, error) {
		return c.sources.FindSources(v.Context(), v.actor(), part)
	})
	if err == nil {
		page.Spaces, err = c.library.Spaces(v.Context(), v.actor())
	}
	return page, err
}
