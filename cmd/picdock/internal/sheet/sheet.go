// Package sheet writes CSV whose last columns are known only once every row has come.
package sheet

import (
	"bufio"
	"cmp"
	"encoding/json"
	"io"
	"maps"
	"slices"

	"github.com/picdock/picdock/jobs/lists"
	"github.com/picdock/picdock/storage/spool"
)

// mostKeys keeps rows that each have keys of their own from growing the sheet as their square.
const mostKeys = 1000

// Sheet keeps its rows on the disk until they are written.
type Sheet struct {
	header   []string
	keys     map[string]bool
	overflow bool // some keys have no column
	rows     spool.File
}

type row struct {
	Cells []string
	Meta  map[string]string
}

// New returns a Sheet whose first columns are these.
func New(header []string) *Sheet { return &Sheet{header: header, keys: map[string]bool{}} }

// Add appends a row. Each key of meta gets a column.
func (s *Sheet) Add(cells []string, meta map[string]string) error {
	for key := range meta {
		if len(s.keys) < mostKeys {
			s.keys[key] = true
		}
		s.overflow = s.overflow || !s.keys[key]
	}
	return json.NewEncoder(&s.rows).Encode(row{cells, meta})
}

// Write writes the sheet, with no cell that a spreadsheet would run. Past a thousand keys,
// a last column has the others as JSON.
func (s *Sheet) Write(w io.Writer) error {
	keys := slices.Sorted(maps.Keys(s.keys))
	header := lists.MetaHeader(s.header, keys)
	if s.overflow {
		header = lists.MetaHeader(header, []string{"meta"})
	}
	table := bufio.NewWriter(w)
	if _, err := table.Write(lists.AppendRow(nil, header)); err != nil {
		return err
	}
	for rows := json.NewDecoder(bufio.NewReader(s.rows.Reader())); rows.More(); {
		var r row
		if err := rows.Decode(&r); err != nil {
			return err
		}
		for _, key := range keys {
			r.Cells = append(r.Cells, r.Meta[key])
			delete(r.Meta, key)
		}
		var err error
		if s.overflow {
			var others []byte
			if len(r.Meta) > 0 {
				others, err = json.Marshal(r.Meta)
			}
			r.Cells = append(r.Cells, string(others))
		}
		_, writeErr := table.Write(lists.AppendRow(table.AvailableBuffer(), r.Cells))
		if err := cmp.Or(err, writeErr); err != nil {
			return err
		}
	}
	return table.Flush()
}

// Close frees the sheet.
func (s *Sheet) Close() { s.rows.Close() }
