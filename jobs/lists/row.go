package lists

import (
	"cmp"
	"slices"
	"strings"
)

type row struct {
	line  int
	cells []cell // those that are not empty
	// meta is what a JSON entry gives under that name.
	meta map[string]string
}

type cell struct {
	column int
	text   string
	// list is set instead of text where the form itself has lists. Its items are never split.
	list []string
	// link is where a workbook's cell leads.
	link string
}

// urls gives the URLs that the cell holds.
func (c cell) urls() []string {
	if c.list != nil {
		if slices.ContainsFunc(c.list, isURL) {
			return c.list
		}
		return nil
	}
	if urls := urlsIn(c.text); len(urls) > 0 || !isURL(c.link) {
		return urls
	}
	return []string{c.link}
}

func (c cell) String() string {
	switch len(c.list) {
	case 0:
		return cmp.Or(c.text, c.link)
	case 1:
		return c.list[0]
	}
	return strings.Join(c.list, ", ")
}

func (r row) size() (bytes int) {
	for _, c := range r.cells {
		bytes += len(c.text) + len(c.link)
		for _, item := range c.list {
			bytes += len(item) + 1
		}
	}
	return bytes
}
