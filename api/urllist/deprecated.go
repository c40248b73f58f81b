// Package urllist reads lists of picture URLs whole.
//
// Deprecated: Use package lists, which streams, and keeps every column.
package urllist

import (
	"io"

	"github.com/picdock/picdock/jobs/lists"
)

// Entry is one picture, shaped as an entry of a batch's urlList.
type Entry struct {
	URL          string   `json:"url"`
	Name         string   `json:"name,omitempty"`
	Introduction string   `json:"introduction,omitempty"`
	Category     string   `json:"category,omitempty"`
	Tags         []string `json:"tags,omitempty"`
}

// Options settle what a list cannot say for itself.
type Options struct {
	// Encoding is a name such as "windows-1251". Empty means detect it.
	Encoding string
	// URLColumn is the column or key that holds the URL. Empty means find it.
	URLColumn string
}

// List is what a file holds.
type List struct {
	Entries []Entry
	// Warnings tell of each guess and each line left out.
	Warnings []string
}

// Read gathers what lists.Read yields, from at most 256 MiB.
func Read(r io.Reader, opts Options) (List, error) {
	options := lists.Options{Encoding: opts.Encoding, MaxBytes: 256 << 20}
	if opts.URLColumn != "" {
		options.Columns = []lists.Column{{Field: lists.URL, Header: opts.URLColumn}}
	}
	var entries []Entry
	report, err := lists.Read(r, options, func(e lists.Entry) error {
		entries = append(entries, Entry{e.URL, e.Name, e.Introduction, e.Category, append([]string(nil), e.Tags...)})
		return nil
	})
	if err == nil && len(entries) == 0 {
		err = lists.ErrEmpty
	}
	if err != nil {
		return List{}, err
	}
	return List{entries, report.Warnings}, nil
}
