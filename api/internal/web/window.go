package web

import (
	"net/http"

	"github.com/picdock/picdock/storage/db"
)

const defaultLimit = 50

// Window tells which part of a list an answer of the consent API holds.
type Window struct {
	Total  int `json:"total"`
	Limit  int `json:"limit"`
	Offset int `json:"offset"`
}

// ReadWindow reads ?offset= and ?limit=, which is capped.
func ReadWindow(r *http.Request) (db.Page, error) {
	limit, err := QueryInt(r, "limit", defaultLimit, 1)
	if err != nil {
		return db.Page{}, err
	}
	offset, err := QueryInt(r, "offset", 0, 0)
	return db.Page{Limit: min(limit, maxPageSize), Offset: offset}, err
}

// NewWindow describes one page of a list of total rows.
func NewWindow(page db.Page, total int) Window {
	return Window{Total: total, Limit: page.Limit, Offset: page.Offset}
}
