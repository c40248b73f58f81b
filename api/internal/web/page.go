package web

import (
	"net/http"
	"strings"
	"unicode"
	"unicode/utf8"

	"github.com/picdock/picdock/storage/db"
)

const (
	defaultPageSize = 20
	maxPageSize     = 100
)

// Page is one part of a long list.
type Page[T any] struct {
	Records []T `json:"records"`
	Total   int `json:"total"`
	Current int `json:"current"`
	Size    int `json:"size"`
}

// ReadPage reads ?current= and ?pageSize=, which is capped.
func ReadPage(r *http.Request) (db.Page, error) {
	current, err := QueryInt(r, "current", 1, 1)
	if err != nil {
		return db.Page{}, err
	}
	size, err := QueryInt(r, "pageSize", defaultPageSize, 1)
	size = min(size, maxPageSize)
	return db.Page{Limit: size, Offset: (current - 1) * size}, err
}

// NewPage shows the rows of one page through view.
func NewPage[Row, T any](page db.Page, rows []Row, total int, view func(Row) T) Page[T] {
	return Page[T]{Records: Views(rows, view), Total: total, Current: page.Offset/page.Limit + 1, Size: page.Limit}
}

// Views shows each row through view. It is never nil, so its JSON is never null.
func Views[Row, T any](rows []Row, view func(Row) T) []T {
	views := make([]T, len(rows))
	for i, row := range rows {
		views[i] = view(row)
	}
	return views
}

// Sentence dresses a message of the API for a page.
func Sentence(text string) string {
	first, size := utf8.DecodeRuneInString(text)
	if size == 0 {
		return ""
	}
	return string(unicode.ToUpper(first)) + strings.TrimSuffix(text[size:], ".") + "."
}
